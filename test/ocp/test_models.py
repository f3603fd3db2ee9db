"""Each way to state a model, and each kind of state."""

import math
import subprocess
import sys

import casadi as ca
import control
import numpy as np
import pytest
from scipy import signal
from scipy.linalg import solve_discrete_are
from scipy.spatial.transform import Rotation

from support.named import ByHand, cart, cart_rates, unicycle
from symmpc_ros.errors import InputError
from symmpc_ros.ocp import (
    L1,
    L2,
    Bounds,
    Constraint,
    Effort,
    Model,
    Moves,
    Problem,
    RateLimit,
    Track,
)
from symmpc_ros.solvers import LinearSolver, Status

NUMERATOR, DENOMINATOR = [1.0, 2.0], [1.0, 0.6, 4.0]


def step_response(model, inputs, steps=15):
    """Read from a plan whose inputs are pinned."""
    names = list(model.equations().inputs)
    terms = {"effort": Effort(dict.fromkeys(names, 1)), "pin": Bounds({names[0]: (inputs, inputs)})}
    plan = Problem(model, steps, terms).solver().solve(np.zeros(model.equations().nx))
    return plan[next(iter(model.equations().outputs))]


@pytest.mark.parametrize(
    "system",
    [
        signal.TransferFunction(NUMERATOR, DENOMINATOR),
        signal.TransferFunction(NUMERATOR, DENOMINATOR).to_zpk(),
        signal.TransferFunction(NUMERATOR, DENOMINATOR).to_ss().to_discrete(0.1),
        control.tf(NUMERATOR, DENOMINATOR),
        control.tf(NUMERATOR, DENOMINATOR).sample(0.1),
        control.ss(control.tf(NUMERATOR, DENOMINATOR), inputs="valve", outputs="level"),
    ],
    ids=lambda system: type(system).__name__,
)
def test_a_system_keeps_its_step_response(system):
    expected = signal.step((NUMERATOR, DENOMINATOR), T=0.1 * np.arange(16))[1]
    assert step_response(Model.from_system(system, 0.1), 1) == pytest.approx(expected, abs=1e-6)


def test_a_transfer_matrix_gets_a_minimal_realisation():
    system = control.tf([[[1], [2]], [[3], [0]]], [[[1, 0], [1, 0]], [[1, 1], [1]]])
    model, times = Model.from_system(system, 0.1), 0.1 * np.arange(16)
    assert model.equations().nx == 2
    expected = np.column_stack([5 * times, 3 * (1 - np.exp(-times))])
    assert step_response(model, [1, 2]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_the_riccati_cost_gives_the_regulator_and_matrices_need_no_casadi():
    program = """
import sys; sys.modules["casadi"] = None
from symmpc_ros.estimation import Kalman
from symmpc_ros.ocp import *
model = Model.from_matrices([[1, .1], [0, 1]], [[0], [.1]], [[1, 0]], dt=.1, continuous=False)
terms = {"x": Track({"x": [[2, .5], [.5, 1]]}, terminal="riccati"), "u": Effort({"u": .3})}
kalman = Kalman(model, noise={"y": .1}, initial={"x": [1, 0]})
kalman.measure(0, {"y": 1})
print(Problem(model, 3, terms).solver().solve(kalman.estimate().state).command["u"])
"""
    A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0], [0.1]])
    P = solve_discrete_are(A, B, [[2, 0.5], [0.5, 1]], 0.3)
    printed = subprocess.check_output([sys.executable, "-c", program])
    assert float(printed) == pytest.approx(-(B.T @ P @ A)[0, 0] / (0.3 + B.T @ P @ B).item())


@pytest.mark.parametrize("soft", [None, L2(50), L1(50)])
@pytest.mark.sweep
def test_a_linear_problem_keeps_its_symmetry(soft):
    m, rng = 24, np.random.default_rng(0)
    A = 0.8 * np.eye(m) + 0.05 * (np.roll(np.eye(m), 1, 0) + np.roll(np.eye(m), -1, 0))
    problem = Problem(Model.from_matrices(A, np.eye(m), dt=1, continuous=False), 8, {
        "goal": Track({"x": 1}, reference={"x": rng.uniform(-2, 2, m)}),
        "smooth": Moves({"u": 0.1}),
        "room": Bounds({"x": (-1, 1)}, soft=soft),
        "slew": RateLimit({"u": 0.3}),
    })  # fmt: skip
    solver, x0 = problem.solver(), rng.uniform(-0.5, 0.5, m)
    plan = solver.solve(x0)
    assert (solver.lowered.symmetry.group, solver.lowered.symmetry.units) == ("cyclic", m)
    plain = problem.solver(symmetry="none", method="interior-point").solve(x0)
    assert plan.status is plain.status is Status.SOLVED
    assert plan.inputs == pytest.approx(plain.inputs, abs=1e-4)
    assert {limit.name for limit in plan.active} == {"room", "slew"}


def test_a_jump_is_not_taken_for_linear_though_it_has_no_slope():
    model = Model(0.1)
    model.rates(v=model.input("u") - 0.2 * ca.sign(model.state("v")))
    solver = Problem(model, 5, {"u": Effort({"u": 1})}).solver()
    assert not isinstance(solver.lowered, LinearSolver)
    assert solver.solve([1.0])["v"][-1] == pytest.approx(0.9)


@pytest.mark.parametrize("steps", [[0.1] * 4, [0.1, 0.1, 0.3, 0.2]])
def test_a_discrete_model_from_a_function(steps):
    x, u, p = (ca.SX.sym(name) for name in "xup")
    f = ca.Function("f", [x, u, p], [p * x * (1 - x) + u])
    model = Model.from_function(f, dt=0.1, continuous=False, parameters={"growth": 2.5})
    terms = {"goal": Track({"x": 1}, reference={"x": 0.3}), "slew": RateLimit({"u": 0.2})}
    plan, state = Problem(model, steps=steps, terms=terms).solver().solve({"x": 0.5}), 0.5
    for seconds, force, planned in zip(steps, plan["u"], plan["x"][1:], strict=True):
        for _ in range(round(seconds / 0.1)):
            state = 2.5 * state * (1 - state) + force
        assert planned == pytest.approx(state, abs=1e-7)
    assert plan["u"][0] == pytest.approx(-0.02)


def test_a_dae_with_a_limit_on_its_algebraic_variable_and_a_dead_time():
    """The spring's force is the root of z + z³ = x + x³, which is x."""
    model = Model(0.1, substeps=2)
    x, v, u, z = model.state("x"), model.state("v"), model.input("u"), model.algebraic("pull")
    model.rates(x=v, v=u - z)
    model.balance(z + z**3 - x - x**3)
    terms = {
        "goal": Track({"x": 10}, reference={"x": 1}), "smooth": Moves({"u": 0.1}),
        "spring": Bounds({"pull": (None, 0.7)}),
    }  # fmt: skip
    plan = Problem(model, 10, terms, delay=0.15).solver().solve([0, 0.2], [0.5])
    start = [
        0.5 - 0.5 * math.cos(0.15) + 0.2 * math.sin(0.15),
        0.5 * math.sin(0.15) + 0.2 * math.cos(0.15),
    ]
    hand = ByHand(cart_rates(0.0), start, 1, [0.1] * 10, last=0.5)
    hand.cost = 10 * ca.sumsqr(hand.X[0, :] - 1) + 0.1 * ca.sumsqr(hand.moves)
    hand.keep(hand.X[0, 1:], None, 0.7)
    hand.assert_agrees(plan)
    assert plan["pull"].max() == pytest.approx(0.7)


@pytest.mark.parametrize("steps", [[0.1] * 10, [0.1] * 5 + [0.2] * 5])
def test_an_angle_turns_the_short_way(steps):
    terms = {
        "face": Track({"heading": 1}, reference={"heading": -3}),
        "effort": Effort({"speed": 1, "turn": 0.01}),
    }
    plan = Problem(unicycle(), steps=steps, terms=terms).solver().solve([0, 0, 3])
    assert plan["turn"] @ steps == pytest.approx(2 * math.pi - 6, abs=1e-3)


def test_bounds_on_an_angle_hold_whichever_turn_it_is_measured_on():
    terms = {
        "face": Track({"heading": 1}, reference={"heading": 1}),
        "effort": Effort({"speed": 1, "turn": 0.01}), "stop": Bounds({"heading": (-0.5, 0.5)}),
    }  # fmt: skip
    plan = Problem(unicycle(), 10, terms).solver().solve([0, 0, 2 * math.pi - 0.2])
    assert (plan["heading"][0], plan["heading"][-1]) == pytest.approx((-0.2, 0.5))


@pytest.mark.parametrize("steps", [[0.1] * 15, [0.1] * 5 + [0.2] * 5])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.sweep
def test_a_quaternion_turns_the_short_way_with_either_sign(steps, sign):
    body = Model(0.1, substeps=2)
    q, spin = body.quaternion("attitude"), body.input("spin", 3)
    body.rates(attitude=0.5 * ca.vertcat(q[3] * spin + ca.cross(q[:3], spin), -ca.dot(q[:3], spin)))
    terms = {"face": Track({"attitude": 10}), "effort": Effort({"spin": 0.01})}
    solver = Problem(body, steps=steps, terms=terms).solver()
    solver.set("face.reference.attitude", sign * Rotation.from_rotvec([0, 0.6, 0]).as_quat())
    plan = solver.solve({"attitude": [0, 0, 0, 1]})
    assert steps @ plan["spin"] == pytest.approx([0, 0.6, 0], abs=1e-3)
    with pytest.raises(InputError, match="unit length"):
        solver.solve({"attitude": [0, 0, 0, 0]})


def unfinished():
    model = Model(0.1)
    model.rates(a=model.state("b") if model.state("a") is not None else 0)
    return model


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: unfinished().equations(), "neither rates nor next is given for b"),
        (lambda: unfinished().input("a"), "already the name of a state"),
        (lambda: unfinished().state("two words"), "letters, digits and _"),
        (lambda: unfinished().rates(c=1), "unknown state 'c'"),
        (lambda: unfinished().rates(b=[1, 2]), "must have 1 entries, got 2"),
        (lambda: unfinished().rates(b=math.nan), "use casadi.sin"),
        (lambda: unfinished().rates(b=ca.MX.sym("m")), "the model's symbols, got MX"),
        (lambda: unfinished().next(b=1), "not two of these"),
        (lambda: Model(0), "dt must be above 0"),
        (lambda: Model.from_system(signal.lti([1], [1, 1])), "dt must be given"),
        (lambda: Model.from_system(control.tf([1], [1, 1], 0.2), 0.1), "own sample time is 0.2"),
        (lambda: Model.from_system(control.tf([1, 0, 0], [1, 1]), 0.1), "not proper"),
        (lambda: Model.from_system("plant", 0.1), "python-control or SciPy"),
        (
            lambda: Model.from_matrices([[1]], [[1], [2]], dt=1, continuous=True),
            "B must have shape",
        ),
        (
            lambda: Model.from_matrices([[1]], [[1]], dt=1, continuous=True, states=["a", "b"]),
            "names cover 2",
        ),
        (lambda: Problem(cart(), 5, {"b": Bounds({"force": (0, 1)})}), "no cost"),
        (lambda: Problem(cart(), 5, {"e": Effort({"force": 1})}, blocks=[3, 3]), "sum of blocks"),
        (lambda: Problem(cart(), 5, {"e": Effort({"force": 1})}).solver(period=0.2), "period"),
        (
            lambda: Problem(cart(), 5, {"e": Effort({"force": 1})}).solver(qp="block"),
            "a linear problem",
        ),
        (
            lambda: Problem(
                Model.from_matrices([[1]], [[1]], dt=1, continuous=False),
                5,
                {"e": Effort({"u": 1})},
                delay=0.5,
            ),
            "a multiple of dt",
        ),
    ],
)
def test_a_bad_model_or_problem_is_refused_with_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def joint():
    model = Model(0.1)
    first, second = model.angle("first"), model.angle("second")
    model.rates(first=model.input("spin"), second=0)
    model.output("hitch", first - second, angle=True)
    return model


@pytest.mark.parametrize("steps", [[0.1] * 20, [0.1] * 10 + [0.2] * 5])
@pytest.mark.parametrize("written", ["bounds", "symbol"])
@pytest.mark.parametrize("turns", [0, 1])
@pytest.mark.sweep
def test_a_bounded_angle_goes_the_long_way_if_its_stop_is_in_the_short_one(steps, written, turns):
    model = joint()
    stop = Bounds({"first": (-3, 3)}) if written == "bounds" else Constraint(model["first"], -3, 3)
    goal = Track({"first": 1}, reference={"first": -2.5 + turns * math.tau})
    terms = {"goal": goal, "effort": Effort({"spin": 0.01}), "stop": stop}
    plan = Problem(model, steps=steps, terms=terms).solver().solve([2.5 - turns * math.tau, 0])
    assert plan["first"][[0, -1]] == pytest.approx([2.5, -2.5], abs=1e-3)


def test_the_angle_between_two_others_is_bounded_across_their_wrap():
    terms = {"goal": Track({"first": 1}, reference={"first": -1}), "effort": Effort({"spin": 0.01})}
    problem = Problem(joint(), 20, terms | {"stop": Bounds({"hitch": (-0.5, 0.5)})})
    assert 0.1 * problem.solver().solve([-3.1, 3.1])["spin"].sum() == pytest.approx(6.7 - math.tau)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda _: Bounds({"first": (-3.5, 3.5)}), "at most a turn apart"),
        (lambda _: Bounds({"first": (0, None)}), "at most a turn apart"),
        (lambda _: Bounds({"hitch": (0, 4)}), "within ±π"),
        (lambda m: Constraint(m["first"] - m["second"], -1, 1), "output with angle=True"),
    ],
)
def test_a_limit_that_leaves_the_turn_of_an_angle_open_is_refused(term, message):
    with pytest.raises(InputError, match=message):
        Problem(model := joint(), 5, {"effort": Effort({"spin": 1}), "stop": term(model)})


@pytest.mark.parametrize("load", [0.0, 0.4])
def test_the_riccati_cost_is_that_of_the_way_to_the_steady_state(load):
    goal = Track({"place": 1, "speed": 0.1}, reference={"place": 1}, terminal="riccati")
    solver = Problem(cart(), 3, {"goal": goal, "smooth": Moves({"force": 1})}).solver()
    solver.set("parameters.load", load)
    assert solver.solve([1, 0], [1 - load])["force"] == pytest.approx(1 - load)


@pytest.mark.parametrize("steps", [[0.1] * 3, [0.1, 0.1, 0.2]])
def test_an_output_with_feedthrough_in_one_entry_keeps_the_last_weight_of_the_others(steps):
    model = Model.from_matrices(
        [[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 0]], [[0], [1]], dt=0.1, continuous=True
    )
    whole, apart = (
        Problem(model, steps=steps, terms={"goal": Track(weights)}).solver().solve([1, 0])
        for weights in ({"y": [10, 0.01]}, {"y[0]": 10, "y[1]": 0.01})
    )
    assert whole["u"] == pytest.approx(apart["u"], abs=1e-6)
    assert abs(whole["u"][-1]) > 0.1


@pytest.mark.parametrize("unit", [1e4, 1e-6])
def test_a_transfer_matrix_keeps_its_gains_whatever_its_time_scale(unit):
    lags = unit * np.array([(3.6, 7.2, 36), (5.4, 18, 72), (4, 9, 50), (6, 20, 100)])
    below = [np.poly(-1 / one) * one.prod() for one in lags]
    model = Model.from_system(
        control.tf([[[1], [2]], [[3], [4]]], [below[:2], below[2:]]), 300 * unit
    )
    assert step_response(model, [1, 10])[-1] == pytest.approx([21, 43])


def test_a_label_that_a_state_and_an_output_share():
    system = control.ss([[-1]], [[1]], [[2]], 0, states="level", inputs="valve", outputs="level")
    assert list(Model.from_system(system, 0.1).equations().outputs) == ["level_output"]


def test_a_stiff_model_is_refused_by_an_explicit_integrator_and_solved_by_an_implicit_one():
    def motor(**options):
        model = Model(0.1, **options)
        i, w, u = model.state("current"), model.state("speed"), model.input("volts")
        model.rates(current=100 * (u - i - w), speed=i - 0.1 * w**3)
        terms = {
            "goal": Track({"speed": 1}, reference={"speed": 1}),
            "effort": Effort({"volts": 0.01}),
        }
        return Problem(model, 10, terms | {"supply": Bounds({"volts": (-2, 2)})}).solver()

    with pytest.raises(InputError, match=r"a mode of 0.0101 s here, too quick for rk4"):
        motor().solve([0, 0])
    assert motor(integrator="radau5").solve([0, 0])["volts"][0] == pytest.approx(2)


def test_an_l1_price_in_large_units_with_the_bound_inside_the_expression():
    model = Model(1.0)
    pressure = model.state("pressure")
    model.rates(pressure=1e5 * model.input("u"))
    terms = {
        "effort": Effort({"u": 1e5}),
        "vessel": Constraint(pressure - 1e6, upper=0, soft=L1(1)),
    }
    assert Problem(model, 1, terms).solver().solve([2e6])["u"] == pytest.approx([-0.5], abs=1e-5)
