"""The phases of an iteration, in closed loop and when things go wrong."""

import math

import casadi as ca
import numpy as np
import pytest

from benchmarks.nonlinear_dynamics import cart_pendulum
from benchmarks.nonlinear_models import HANGING, pendulum, simulator
from support.nonlinear_problems import (
    NAMES,
    OSCILLATOR,
    function,
    oscillator,
    p,
    problem_named,
    u,
    x,
)
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import Constraint, MultiLevelSolver, Status
from symmpc_ros.solvers.nonlinear.schedules import ByTime
from symmpc_ros.solvers.qp.methods import METHODS

EACH_QP = pytest.mark.parametrize("qp", METHODS)
START = np.array([0.0, 1.0])


def converged(problem, x0=START, *arguments, **options):
    solver = MultiLevelSolver(problem, *arguments, **options)
    assert solver.converge(x0).status is Status.SOLVED
    return solver


def wrapped(state):
    return np.r_[state[0], (state[1] + np.pi) % (2 * np.pi) - np.pi, state[2:]]


@pytest.mark.parametrize("schedule", ["D", "DC", "DBDA", "auto"])
def test_a_heavier_pendulum_swings_up_though_its_angle_wraps(schedule):
    plant, state = simulator(cart_pendulum(pole_mass=0.13), 0.025), HANGING - [0, 0.01, 0, 0]
    solver = converged(pendulum(angles=[1]), state, schedule)
    for _ in range(200):
        solver.prepare()
        solution = solver.feedback(wrapped(state) + 2 * HANGING * (state[0] > 0))
        assert solution.status is Status.SOLVED
        state = plant(state, solution.inputs[0])
    assert np.abs(wrapped(state)).max() < 0.02


def closed_loop_cost(problem, step):
    plant, state, cost = simulator(cart_pendulum(pole_mass=0.12), problem.dt), HANGING, 0.0
    for _ in range(80):
        force = step(state).inputs[0]
        state, cost = plant(state, force), cost + state @ problem.Q @ state + 0.01 * force[0] ** 2
    return cost


@EACH_QP
def test_one_iteration_a_step_is_as_good_as_converging_if_the_plan_is_shifted(qp):
    problem = pendulum()
    best = closed_loop_cost(problem, MultiLevelSolver(problem).converge)
    assert closed_loop_cost(problem, converged(problem, HANGING, qp=qp).solve) < 1.02 * best
    assert (
        closed_loop_cost(problem, converged(problem, HANGING, qp=qp, shift=False).solve) > 2 * best
    )


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_the_qp_solvers_agree_at_every_iteration(name):
    (problem, x0), rng = problem_named(name), np.random.default_rng(0)
    solvers = [converged(problem, x0, "DACB", qp=qp, hessian="gauss-newton") for qp in METHODS]
    for _ in range(16):
        state = x0 + 0.01 * rng.normal(size=len(x0))
        first, *others = (solver.solve(state) for solver in solvers)
        for other in others:
            assert other.status is first.status is Status.SOLVED
            np.testing.assert_allclose(other.inputs, first.inputs, atol=2e-5)


def test_solve_is_the_three_phases_and_follows_the_schedule():
    whole, phased = (converged(oscillator(), START, "DAABAAC") for _ in range(2))
    letters = ""
    for share in np.linspace(1, 0.5, 9):
        phased.prepare()
        solution = phased.feedback(share * START)
        phased.transition()
        np.testing.assert_array_equal(whole.solve(share * START).inputs, solution.inputs)
        np.testing.assert_allclose(solution.states[0], share * START, atol=1e-12)
        letters += phased.mode
    assert letters == "DAABAACDA"


@EACH_QP
def test_the_feedback_law_is_the_qps_answer_while_no_limit_comes_or_goes(qp):
    x0 = np.array([0.9, -0.15])
    solver = converged(oscillator(x_min=[-np.inf, -0.25]), x0, qp=qp)
    law, nearby = solver.feedback_law(), x0 + np.array([1e-3, -1e-3])
    free = converged(oscillator(), x0).feedback_law()
    assert np.abs(law.gain - free.gain).max() > 0.1
    np.testing.assert_allclose(law(nearby), solver.feedback(nearby).inputs[0], atol=1e-7)
    assert law([0, -100]) == 1


def test_an_euler_step_is_the_feedback_on_the_expected_state():
    solver, other = converged(oscillator()), converged(oscillator())
    force = solver.feedback(START).inputs[0]
    expected = START + 0.02 * function([x, u, p], OSCILLATOR)(START, force, [1, 0]).full().ravel()
    np.testing.assert_allclose(
        solver.euler_step(0.02).states, other.feedback(expected).states, atol=1e-9
    )
    solver.transition()
    with pytest.raises(InputError, match="must follow a feedback"):
        solver.euler_step(0.02)


@EACH_QP
def test_a_feedback_that_is_cut_short_is_the_optimum_for_a_state_on_the_way(qp):
    cut, whole = (converged(oscillator(), qp=qp) for _ in range(2))
    far = np.array([0.5, -1.5])
    solution = cut.feedback(far, iteration_limit=2)
    assert (solution.status, solution.iterations) == (Status.ITERATION_LIMIT, 2)
    assert 0.01 < cut.tau < 0.99
    between = whole.feedback(START + cut.tau * (far - START))
    np.testing.assert_allclose(solution.inputs, between.inputs, atol=1e-4)
    assert cut.feedback(far, time_limit=0).status is Status.TIME_LIMIT
    np.testing.assert_allclose(cut.feedback(far).inputs, whole.feedback(far).inputs, atol=1e-7)


def test_new_references_count_at_once_and_parameters_from_the_next_evaluation():
    changes = {"x_ref": [0.3, 0], "u_ref": [0.3], "parameters": [0.5, 0]}
    solver = converged(oscillator(), START, "A")
    before = solver.solve(START)
    solver.prepare()
    solver.update(**changes)
    assert solver.feedback(START).states[-1, 0] > before.states[-1, 0] + 0.1
    expected = MultiLevelSolver(oscillator(**changes)).converge(START)
    np.testing.assert_allclose(solver.converge(START).inputs, expected.inputs, atol=1e-7)


@EACH_QP
@pytest.mark.parametrize("integrator", ["rk4", "radau3"])
def test_a_nan_from_the_model_is_a_status_and_spoils_nothing(qp, integrator):
    root = function([x, u, p], OSCILLATOR + 0.01 * ca.sqrt(x[0] + 5))
    problem = oscillator(dynamics=root, integrator=integrator)
    solver = MultiLevelSolver(problem, qp=qp)
    for attempt in (solver.solve, solver.converge):
        solver.reset()
        failed = attempt([-6.0, 0])
        assert failed.status is Status.NUMERICAL_ERROR
        assert np.isfinite(failed.inputs).all()
        np.testing.assert_array_equal(
            solver.solve(START).inputs, MultiLevelSolver(problem, qp=qp).solve(START).inputs
        )


@EACH_QP
def test_an_infeasible_problem_names_its_limit_and_spoils_nothing(qp):
    problem = oscillator(x_max=[1.0, np.inf])
    solver = converged(problem, qp=qp)
    for attempt in (solver.solve, solver.converge):
        failed = attempt([0.99, 1.0])
        assert (failed.status, failed.violation.constraint) == (
            Status.INFEASIBLE,
            "the limit on x[0]",
        )
        assert failed.violation.amount > 0.01
    np.testing.assert_array_equal(
        solver.solve(START).inputs, MultiLevelSolver(problem, qp=qp).solve(START).inputs
    )
    soft = MultiLevelSolver(oscillator(x_max=[0.8, np.inf], soft_weight=100), qp=qp).converge(
        [0.9, 1.0]
    )
    assert (soft.status, soft.violation.soft, soft.inputs[0, 0]) == (
        Status.SOLVED,
        True,
        pytest.approx(-0.75),
    )


def test_auto_takes_the_highest_mode_that_fits_and_forgives_one_slow_run():
    schedule = ByTime()
    for mode, seconds in ((3, 10.0), (2, 5.0), (1, 2.0), (0, 1.0)):
        schedule.took(mode, seconds)
    assert [schedule.next(seconds) for seconds in (np.inf, 11, 4.9, 0)] == [3, 2, 1, 0]
    schedule.took(3, 100.0)
    chosen = [schedule.next(15) for _ in range(60)]
    assert (chosen[0], chosen[-1]) == (2, 3)
    solver = converged(oscillator(), START, "auto")
    assert [(solver.solve(START, limit), solver.mode)[1] for limit in (None, 0)] == ["D", "A"]


def test_the_model_is_cached_by_content_and_interpreted_without_a_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    problem, x0 = problem_named("path limits")
    expected = MultiLevelSolver(problem, "DC")
    assert MultiLevelSolver(
        oscillator(constraints=problem.constraints, substeps=2, horizon=9)
    ).compiled
    assert len(list(tmp_path.rglob("*.so"))) == 1
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(RuntimeWarning, match="runs interpreted.*no-such-compiler"):
        solver = MultiLevelSolver(problem, "DC")
    assert not solver.compiled
    for _ in range(4):
        np.testing.assert_allclose(solver.solve(x0).inputs, expected.solve(x0).inputs, atol=1e-12)


def test_a_model_with_a_table():
    state, force, grid = ca.MX.sym("x", 2), ca.MX.sym("u"), np.linspace(-4, 4, 81)
    spring = ca.interpolant("spring", "bspline", [grid], grid)
    rates = ca.vertcat(state[1], (1 - state[0] ** 2) * state[1] - spring(state[0]) + force)
    tabled = MultiLevelSolver(oscillator(dynamics=function([state, force], rates))).converge(START)
    np.testing.assert_allclose(
        tabled.inputs, MultiLevelSolver(oscillator()).converge(START).inputs, atol=1e-6
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dynamics": lambda x, u: x}, "must be a casadi.Function, got function"),
        ({"dynamics": function([x, u], x[0])}, r"dynamics must give \[2\]"),
        ({"parameters": [1.0]}, "and then perhaps the 1 of `parameters`; it takes"),
        ({"R": [[0]]}, "R must be positive definite"),
        ({"dynamics": function([u, x], x)}, "or take the state first"),
        ({"dynamics": function([x, u], x * math.sin(u))}, "dynamics holds a NaN"),
        ({"R": None}, "the inputs need a cost"),
        ({"integrator": "rk5"}, "unknown integrator 'rk5'"),
        ({"u_min": 2}, "are crossed"),
        ({"angles": [2]}, "an index in angles must be in 0..1"),
        ({"stage_cost": function([x, u], x)}, r"stage_cost must give \[1\]"),
        ({"constraints": [Constraint(function([x], x))]}, r"constraints\[0\] must take"),
        ({"constraints": [Constraint(function([x, u], x), [0, 0, 0])]}, r"constraints\[0\].lower"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        oscillator(**changes)


def test_bad_options_and_states_are_refused():
    for options in (
        {"schedule": "DE"},
        {"background": "A"},
        {"qp": "dense"},
        {"hessian": "newton"},
    ):
        with pytest.raises(InputError, match=next(iter(options))):
            MultiLevelSolver(oscillator(), **options)
    with pytest.raises(InputError, match=r"x0\[1\] must be finite"):
        MultiLevelSolver(oscillator()).solve(np.array([0, np.nan]))


@pytest.mark.parametrize("moves", [True, False])
def test_a_guess_at_the_start_of_a_motion_saves_a_preparation_and_changes_no_plan(moves):
    plans, preparations = [], []
    for guesses in (True, False):
        solver = MultiLevelSolver(pendulum())
        solver.converge(HANGING)
        first = solver.solve(HANGING)
        assert solver.expects_motion
        solver.expects_motion = guesses
        solver.prepare()
        prepare, again = solver._level.prepare, []
        solver._level.prepare = lambda *a, p=prepare, n=again, **k: n.append(p(*a, **k))
        plans.append(solver.feedback(first.states[int(moves)]).inputs)
        preparations.append(len(again))
    np.testing.assert_allclose(*plans, atol=1e-9)
    assert preparations == ([0, 1] if moves else [1, 0])


def test_a_damaged_library_of_a_model_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    expected = MultiLevelSolver(pendulum()).solve(HANGING).inputs
    (library,) = tmp_path.rglob("*.so")
    half = library.read_bytes()[: library.stat().st_size // 2]
    library.unlink()  # This process has the whole one mapped.
    library.write_bytes(half)
    with pytest.warns(RuntimeWarning, match="is damaged"):
        solver = MultiLevelSolver(pendulum())
    assert solver.compiled
    np.testing.assert_array_equal(solver.solve(HANGING).inputs, expected)
