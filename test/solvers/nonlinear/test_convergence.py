"""What the iterations converge to, against IPOPT."""

from functools import cache

import numpy as np
import pytest

from benchmarks.nonlinear_models import pendulum
from support.ipopt import solve_with_ipopt
from support.nonlinear_problems import NAMES, function, oscillator, problem_named, x
from symmpc_ros.solvers import Constraint, MultiLevelSolver, Status
from symmpc_ros.solvers.qp.methods import METHODS

MILD = [name for name in NAMES if name != "swing-up"]


@cache
def optimum(name):
    """The swing-up has several local optima, so there IPOPT starts from a rough one of ours."""
    problem, x0 = problem_named(name)
    guess = MultiLevelSolver(problem).converge(x0, tolerance=1e-2) if name == "swing-up" else None
    return solve_with_ipopt(problem, x0, guess)


def assert_optimal(solution, name):
    inputs, states, cost = optimum(name)
    assert solution.status is Status.SOLVED
    np.testing.assert_allclose(solution.inputs, inputs, atol=1e-6, rtol=0)
    np.testing.assert_allclose(solution.states, states, atol=1e-6, rtol=0)
    assert solution.cost == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize("qp", METHODS)
@pytest.mark.parametrize("name", NAMES)
def test_a_converged_solution_is_ipopts(name, qp):
    problem, x0 = problem_named(name)
    solver = MultiLevelSolver(problem, qp=qp)
    assert_optimal(solver.converge(x0), name)
    assert solver._level.hot.path.sides.any()


@pytest.mark.parametrize("name", ["state limit", "path limits", "dae"])
def test_bfgs_gets_there_too(name):
    problem, x0 = problem_named(name)
    assert_optimal(MultiLevelSolver(problem, hessian="bfgs").converge(x0), name)


def with_stale_jacobians(name, schedule, iterations):
    """They are those of the optimum for another state."""
    problem, x0 = problem_named(name)
    solver = MultiLevelSolver(problem, schedule, hessian="gauss-newton")
    assert solver.converge(0.95 * x0 + 0.05 * problem.x_ref[0]).status is Status.SOLVED
    stale = solver._level.iterate.qp.dynamics.copy()
    solutions = [solver.solve(x0) for _ in range(iterations)]
    np.testing.assert_array_equal(solver._level.iterate.qp.dynamics, stale)
    return solver, solutions[-1]


@pytest.mark.parametrize("name", MILD)
def test_mode_c_reaches_the_kkt_point(name):
    assert_optimal(with_stale_jacobians(name, "C", 150)[1], name)


@pytest.mark.parametrize("name", MILD)
def test_mode_b_reaches_a_feasible_point_that_is_not_the_best(name):
    solver, solution = with_stale_jacobians(name, "B", 60)
    solver.prepare(mode="D")
    t = solver._level.iterate
    assert np.abs(t.qp.drift).max() < 1e-8
    assert (np.maximum(t.qp.lower, -t.qp.upper)[t.softness == 0] < 1e-8).all()
    assert np.abs(solution.inputs - optimum(name)[0]).max() > 1e-5
    assert solution.cost == pytest.approx(optimum(name)[2], rel=0.02)


@pytest.mark.parametrize(
    "options", [{"schedule": "DAABAAC"}, {"schedule": "AB", "background": "DC"}], ids=str
)
def test_a_mixed_schedule_converges(options):
    problem, x0 = problem_named("path limits")
    solver = MultiLevelSolver(problem, **options)
    for _ in range(250):
        solution = solver.solve(x0)
        solver.wait_for_background()
    assert_optimal(solution, "path limits")


def test_an_unstable_plant_over_a_long_horizon():
    problem, x0 = pendulum(horizon=400, u_min=-5, u_max=5), np.array([1.0, 0.1, 0, 0])
    solver = MultiLevelSolver(problem, "C")
    solution = solver.converge(x0)
    assert (solver.qp, solution.status, solution.iterations < 30) == ("block", Status.SOLVED, True)
    for _ in range(5):
        np.testing.assert_allclose(solver.solve(x0).inputs, solution.inputs, atol=1e-6)


def test_limits_that_the_first_linearisation_cannot_keep():
    ring = Constraint(function([x], x[0] ** 2 + 4 * x[1] ** 2), 0.2, 0.2)
    problem = oscillator(terminal_constraints=[ring], u_min=-0.2, u_max=0.2)
    solver = MultiLevelSolver(problem)
    assert solver.solve([0.01, 0]).status is Status.INFEASIBLE
    solution = solver.converge([0.01, 0])
    assert solution.status is Status.SOLVED
    np.testing.assert_allclose(
        solution.inputs, solve_with_ipopt(problem, [0.01, 0], solution)[0], atol=1e-6
    )
