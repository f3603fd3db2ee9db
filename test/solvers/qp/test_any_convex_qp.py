"""Mixed units, singular and linear costs, and rows that say nothing."""

import numpy as np
import pytest
from qpsolvers import Problem, solve_problem
from scipy.optimize import linprog

from symmpc_ros.solvers import ActiveSetSolver, Status
from symmpc_ros.solvers.qp.interior import settling

pytestmark = pytest.mark.filterwarnings("ignore:::qpsolvers")


def test_a_qp_in_mixed_units_keeps_its_limits():
    P = np.array([[3.44, -0.25, -2.41], [-0.25, 5.04, -0.4], [-2.41, -0.4, 3.61]])
    G = np.array(
        [[-1.08, 0.64, -0.18], [0.62, 0.81, 0.78], [-0.24, -1.89, -1.17], [0.84, 1.01, 1.29]]
    )
    q, h, S = (
        np.array([5.42, -0.93, 0.07]),
        np.array([0.18, 0.32, 0.89, 0.08]),
        np.diag([1e-7, 1, 1e4]),
    )
    solution = ActiveSetSolver().solve(Problem(S @ P @ S, S @ q, G @ S, h))
    assert solution.status is Status.SOLVED
    np.testing.assert_allclose(S @ solution.x, [-0.3670155, -0.3650190, -0.0957525], atol=1e-6)


@pytest.mark.parametrize("rank", [0, 2, 6])
def test_any_rank_in_any_units_is_solved_or_shown_to_have_no_minimum(rank):
    rng, solver, seen = np.random.default_rng(rank), ActiveSetSolver(), set()
    for _ in range(60):
        root, q, G = rng.normal(size=(rank, 6)), rng.normal(size=6), rng.normal(size=(12, 6))
        h, x_units, row_units = (
            rng.normal(size=12) + 0.6,
            *(10 ** rng.uniform(-6, 7, n) for n in (6, 12)),
        )
        scaled = root * x_units
        solution = solver.solve(
            Problem(scaled.T @ scaled, q * x_units, row_units[:, None] * G * x_units, row_units * h)
        )
        seen.add(solution.status)
        feasible = linprog(0 * q, G, h, bounds=(None, None)).success
        endless = linprog(q, G, 0 * h, root, np.zeros(rank), bounds=(-1, 1)).fun < -1e-9
        assert solution.status is (
            Status.INFEASIBLE if not feasible else Status.UNBOUNDED if endless else Status.SOLVED
        )
        if solution.status is Status.SOLVED:
            best = solve_problem(
                Problem(root.T @ root, q, G, h), "clarabel", tol_gap_rel=1e-10, tol_gap_abs=1e-10
            )
            assert solution.cost == pytest.approx(best.obj, rel=1e-5)
            assert (G @ (x_units * solution.x) - h).max() < 1e-6
    assert len(seen) == 2 + (rank < 6)


def test_residuals_take_empty_and_infinite_rows():
    nothing, G = np.zeros((0, 2)), np.array([[1.0, 1], [1, 0], [0, 0]])
    for problem in (
        Problem(np.eye(2), -np.ones(2), nothing, np.zeros(0), nothing, np.zeros(0)),
        Problem(np.eye(2), -np.ones(2), G, np.array([1, np.inf, 0]), lb=np.full(2, -np.inf)),
        Problem(np.zeros((2, 2)), -np.ones(2), G, np.array([1, 1e30, -1e-17]), lb=np.zeros(2)),
    ):
        solution = ActiveSetSolver().solve(problem)
        assert solution.status is Status.SOLVED
        figures = solution.primal_residual(), solution.dual_residual(), solution.duality_gap()
        assert max(*figures, *solution.residuals) < 1e-6


def test_a_nearly_linear_cost_needs_no_other_method():
    """The agents' LPs are such QPs, and the interior-point method takes a hundred times longer."""
    rng, solver, box = np.random.default_rng(0), ActiveSetSolver(), np.ones(6)
    for _ in range(20):
        q, G = rng.normal(size=6), rng.normal(size=(4, 6))
        solution = solver.solve(Problem(3e-6 * np.eye(6), q, G, np.ones(4), lb=-box, ub=box))
        assert solution.status is Status.SOLVED
        assert solution.method != settling.METHOD
        assert solution.x == pytest.approx(linprog(q, G, np.ones(4), bounds=(-1, 1)).x, abs=1e-9)
