"""What the status of a search, or of agents at rest, promises."""

import numpy as np
import pytest

from symmpc_ros import solvers
from symmpc_ros.solvers import Mode, Status

A, B, WEIGHTS = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]]), (np.eye(2), [[1]], None)


def piecewise(**limits):
    modes = [Mode(A, gain * B, H=[[0, side]], h=[side]) for gain, side in ((0.5, 1), (1, -1))]
    return solvers.BranchAndBoundSolver(solvers.PwaMpc(modes, *WEIGHTS, 12, -1, 1, **limits))


def switched(**limits):
    problem = solvers.SwitchedMpc([A, A], [B, 0.5 * B], *WEIGHTS, 12, -1, 1, **limits)
    return solvers.TreeSearchSolver(problem, exact=True)


@pytest.mark.parametrize("make", [piecewise, switched])
def test_the_first_limit_that_no_modes_can_keep_is_named(make):
    """At full braking the cart is at 0.195, 0.38 and 0.555."""
    failed = make(x_max=[0.5, 5]).solve([0, 2])
    assert failed.status is Status.INFEASIBLE
    assert (failed.violation.constraint, failed.violation.step) == ("x_max[0]", 3)
    assert failed.violation.amount == pytest.approx(0.055, rel=1e-3)


@pytest.mark.parametrize("make", [piecewise, switched])
def test_a_solved_plan_carries_its_residuals(make):
    solution = make(x_max=[1.9, 5]).solve([0, 2])
    assert solution.status is Status.SOLVED
    assert solution.residuals.optimality == pytest.approx(solution.cost - solution.lower_bound)
    assert max(solution.residuals) < 1e-6 * solution.cost


def test_input_limits_alone_are_never_infeasible():
    problem = solvers.SwitchedMpc([[[1.5]], [[1.4]]], [[[1]], [[0.5]]], [1], [1], None, 90, -1, 1)
    solution = solvers.TreeSearchSolver(problem).solve([10], iteration_limit=3000)
    assert solution.status in (Status.FEASIBLE, Status.ITERATION_LIMIT)
    assert solution.violation is None


def test_a_path_round_obstacles_is_checked_and_a_blocked_one_is_a_local_verdict():
    problem = solvers.AvoidanceProblem(A, B, *WEIGHTS[:2], [0, 0], [1, 0], 40, -1, 1, [0])
    solver = solvers.HomotopySolver(problem)
    free = solver.solve([0, 0])
    assert (free.status, max(free.residuals) < 1e-8) == (Status.SOLVED, True)
    solver.reset()
    blocked = solver.solve([0, 0], obstacles=[[([[1], [-1]], [0.6, -0.4])]])
    assert (blocked.status, blocked.local) == (Status.INFEASIBLE, True)


def test_agents_whose_steps_have_shrunk_before_the_optimum_have_not_solved_it():
    agents = [solvers.LocalQp(q=[-aim], P=[[1]], shared=1) for aim in (99, 101)]
    far = [
        solvers.LocalQp(q=[-1e-4], lb=0, ub=1e3, shared=1),
        solvers.LocalQp(q=[0], P=[[1e-9]], shared=1),
    ]
    graph = solvers.CommunicationGraph(2, [(0, 1)])
    solution = solvers.ConsensusSolver(agents, graph).solve()
    assert (solution.status, solution.residuals.optimality < 1e-3) == (Status.SOLVED, True)
    crawling = solvers.ConsensusSolver(far, graph, method="proximal", tolerance=1e-4).solve()
    assert crawling.cost > -0.09
    assert crawling.status is Status.FEASIBLE
