"""What one iteration promises about the problem itself, and not about its linearisation."""

import math
import pickle

import casadi as ca
import numpy as np
import pytest

from support.literature import cold_starts, problem_named
from support.nonlinear_problems import OSCILLATOR, function, oscillator, p, u, x
from symmpc_ros.solvers import Constraint, MultiLevelSolver, NonlinearMpc, Status
from symmpc_ros.solvers.qp.methods import METHODS

STATE, PUSH = ca.SX.sym("x", 4), ca.SX.sym("u", 2)


def mass():
    squares = function([STATE, PUSH], ca.vertcat(ca.sumsqr(STATE[2:]), ca.sumsqr(PUSH)))
    return NonlinearMpc(
        function([STATE, PUSH], ca.vertcat(STATE[2:], PUSH)), 0.1, 50, [100, 100, 0, 0], [0.5, 0.5],
        x_ref=[100, -50, 0, 0], constraints=[Constraint(squares, upper=[100, 1])],
    )  # fmt: skip


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"hessian": "gauss-newton"},
        {"hessian": "bfgs"},
        {"hessian": "exact"},
        {"schedule": "DAB"},
    ],
    ids=str,
)
def test_every_plan_keeps_a_nonlinear_limit_on_the_input(options):
    solver, state = MultiLevelSolver(mass(), **options), np.zeros(4)
    for _ in range(200 if not options else 25):
        solution = solver.solve(state)
        assert solution.status is Status.SOLVED
        assert np.linalg.norm(solution.inputs, axis=1).max() < 1 + 1e-6
        assert np.linalg.norm(solution.states[:, 2:], axis=1).max() < 10 + 1e-5
        push = solution.inputs[0]
        state = state + 0.1 * np.r_[state[2:] + 0.05 * push, push]
    assert np.linalg.norm(state[:2]) > (50 if not options else 2)


def test_so_do_the_first_input_of_a_solve_that_is_cut_short_and_the_feedback_law():
    for limit in (0, 1, 3):
        for attempt in ("solve", "converge"):
            solver = MultiLevelSolver(mass())
            cut = getattr(solver, attempt)(np.zeros(4), None, limit + (attempt == "converge"))
            assert cut.status is Status.ITERATION_LIMIT
            assert np.linalg.norm(cut.inputs[0]) < 1 + 1e-6
            assert cut.violation is None or cut.violation.step > 0
    solver.converge(np.zeros(4))
    law = pickle.loads(pickle.dumps(solver.feedback_law()))
    assert np.linalg.norm(law([90, 70, 0, 0])) == pytest.approx(1, abs=1e-6)


def test_the_true_next_state_keeps_its_limit_after_a_jump():
    problem = oscillator(dt=0.4, u_min=-9, u_max=9, x_min=[-np.inf, -0.25])
    solver, start = MultiLevelSolver(problem), np.array([1.6, 0.5])
    solver.converge([0.5, -0.2])
    solution = solver.solve(start)
    rates = ca.substitute(OSCILLATOR, p, ca.DM([1, 0]))
    step = ca.integrator(
        "step", "rk", {"x": x, "p": u, "ode": rates}, 0, 0.4, {"number_of_finite_elements": 1}
    )
    reached = step(x0=start, p=solution.inputs[0])["xf"].full().ravel()
    assert solution.status is Status.SOLVED
    assert reached[1] == pytest.approx(-0.25, abs=1e-6)
    np.testing.assert_allclose(solution.states[1], reached, atol=1e-12)


def test_the_residuals_show_how_far_the_iterations_have_come():
    solver = MultiLevelSolver(oscillator())
    solutions = [solver.solve([0, 1]) for _ in range(60)]
    solver.update(x_ref=[5, 5])
    assert solutions[0].residuals.dynamics > 0.01
    assert max(solutions[-1].residuals) < 1e-6


@pytest.mark.parametrize("qp", METHODS)
@pytest.mark.parametrize("weight", [1e-6, 1e6, 1e12])
def test_soft_limits_never_make_it_infeasible(qp, weight):
    apart = [
        Constraint(function([x, u], x[0] + x[1] ** 2), *sides, weight)
        for sides in ((2, 3), (-3, -2))
    ]
    solver = MultiLevelSolver(oscillator(constraints=apart, x_max=-5, soft_weight=weight), qp=qp)
    for solution in (solver.solve([0, 1]), solver.solve([0, 1]), solver.converge([0, 1])):
        assert (solution.status, solution.violation.soft) == (Status.SOLVED, True)


def test_an_infeasible_problem_names_the_first_step_and_says_that_this_is_local():
    """At full braking the mass is at 0.195, 0.38 and 0.555."""
    wall = Constraint(function([x, u], x[0] + 0.01 * x[0] ** 3), upper=0.5)
    problem = NonlinearMpc(
        function([x, u], ca.vertcat(x[1], u)), 0.1, 20, [1, 1], [1], None, -1, 1, constraints=[wall]
    )
    for attempt in (MultiLevelSolver(problem).solve, MultiLevelSolver(problem).converge):
        failed = attempt([0, 2])
        assert (failed.status, failed.local) == (Status.INFEASIBLE, True)
        assert (failed.violation.constraint, failed.violation.step) == ("constraints[0][0]", 3)


ROOT = ca.sqrt(p[1] + 0 * u) * (1 + x[0])


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"dynamics": function([x, u, p], OSCILLATOR + ROOT)}, "dynamics"),
        (
            {"dynamics": function([x, u, p], OSCILLATOR + ROOT), "integrator": "radau3"},
            "dynamics, or its implicit step,",
        ),
        ({"residual": function([x, u, p], ROOT)}, "residual"),
        ({"stage_cost": function([x, u, p], ROOT)}, "stage_cost"),
        (
            {"constraints": [Constraint(function([x, u, p], ca.vertcat(u, ROOT)), upper=9)]},
            "constraints[0][1]",
        ),
    ],
)
def test_a_nan_is_traced_to_its_function_and_step(changes, name):
    parameters = np.column_stack([np.ones(16), np.where(np.arange(16) < 7, 0.01, -1)])
    solver = MultiLevelSolver(oscillator(parameters=parameters, **changes))
    for failed in (solver.solve([0, 1]), solver.converge([0, 1])):
        assert failed.status is Status.NUMERICAL_ERROR
        assert str(failed.violation) == f"{name} is not finite at step 7"
        assert math.isnan(failed.violation.amount)


def test_a_quaternion_and_its_negative_give_the_same_commands():
    problem, start = problem_named("quadrotor"), cold_starts("quadrotor", 1)[0]
    assert problem.attitudes == (3,)
    turn = np.where(np.isin(np.arange(13), [3, 4, 5, 6]), -1, 1)

    def commands(rng):
        def either(vector):
            return vector * turn if rng and rng.random() < 0.5 else vector

        solver, sent = MultiLevelSolver(problem), []
        solver.update(x_ref=either(problem.x_ref[0]))
        solution = solver.converge(either(start))
        for _ in range(12):
            solver.update(x_ref=[either(row) for row in problem.x_ref])
            solution = solver.solve(state := either(solution.states[1]))
            sent.append([solution.inputs[0], solver.feedback_law()(either(state + 0.01 * state))])
        return sent

    expected = commands(None)
    for seed in range(4):
        np.testing.assert_allclose(commands(np.random.default_rng(seed)), expected, atol=1e-7)


def test_a_half_turn_goes_the_same_way_for_either_sign_of_the_reference():
    solver, torques = MultiLevelSolver(problem_named("satellite")), []
    for sign in (1, -1):
        solver.reset()
        solver.update(x_ref=sign * np.eye(7)[0])
        torques.append(solver.solve(np.eye(7)[3]).inputs[0])
    np.testing.assert_allclose(*torques, atol=1e-9)
    assert abs(torques[0][2]) > 0.4


def test_a_satellite_turns_the_short_way_and_oscillators_are_no_quaternion():
    nearly_there = np.array([-0.995, 0.0998749, 0, 0, 0, 0, 0])
    assert MultiLevelSolver(problem_named("satellite")).converge(nearly_there).cost < 1
    state = ca.SX.sym("x", 5)
    waves = ca.vertcat(state[1], -state[0], state[3], -state[2], u)
    assert NonlinearMpc(function([state, u], waves), 0.1, 5, R=[1]).attitudes == ()
