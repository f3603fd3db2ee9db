import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from qpsolvers import Problem

from benchmarks.qp_speed import read_sequence
from support import public_data
from support.public_qps import MAROS_MESZAROS, read_maros_meszaros
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import ActiveSetSolver, Status
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.qp.methods import METHODS, HotSolver
from symmpc_ros.solvers.qp.problem import StageQp

pytestmark = pytest.mark.filterwarnings("ignore:::qpsolvers")


def by_clarabel(problem):
    tight = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
    found = qpsolvers.solve_problem(problem, "clarabel", **tight)
    return found.x if found.found else None


def assert_optimal(solution, tolerance=1e-7):
    assert (solution.status, solution.tau) == (Status.SOLVED, 1)
    assert max(solution.primal_residual(), solution.dual_residual()) < tolerance
    assert solution.duality_gap() < 10 * tolerance
    assert solution.z.min(initial=0) > -1e-9


def random_qp(rng, n=8):
    root, x = rng.normal(size=(n, n)), 0.3 * rng.normal(size=n)
    G, A = rng.normal(size=(2 * n, n)), rng.normal(size=(2, n))
    h = G @ x + rng.uniform(-0.1, 1, len(G))
    return Problem(
        root @ root.T + 0.01 * np.eye(n), 3 * rng.normal(size=n), G, h, A, A @ x, x - 1, x + 0.5
    )


def test_hot_starts_across_new_vectors_and_matrices_agree_with_an_interior_point_method():
    rng, solver, outcomes = np.random.default_rng(0), ActiveSetSolver(), []
    for _ in range(40):
        problem = random_qp(rng, rng.choice([3, 8]))
        for change in ("q", "h", "G", "b", "A", "q"):
            solution, expected = solver.solve(problem), by_clarabel(problem)
            outcomes.append(solution.status)
            if expected is None:
                assert solution.status is Status.INFEASIBLE
            else:
                assert_optimal(solution)
                np.testing.assert_allclose(solution.x, expected, atol=1e-5)
                assert solver.solve(problem).iterations == 0
            part = getattr(problem, change)
            part += 0.1 * rng.normal(size=part.shape)
    assert min(outcomes.count(Status.SOLVED), 10 * outcomes.count(Status.INFEASIBLE)) > 100


@pytest.mark.parametrize("seed", range(20))
def test_a_degenerate_vertex_with_repeated_rows(seed):
    rng, solver = np.random.default_rng(seed), ActiveSetSolver()
    G = rng.integers(-1, 2, (40, 6)).astype(float)
    G[:, 0], A = -1, np.tile(rng.integers(-1, 2, 6) * [0, 1, 1, 1, 1, 1], (2, 1))
    for _ in range(5):
        q = rng.integers(-3, 4, 6) + 4 * np.eye(6)[0]
        assert_optimal(solver.solve(Problem(np.eye(6), q, G, np.zeros(40), A, np.zeros(2))))


@pytest.mark.parametrize("size", [1e-7, 1e7])
def test_the_size_of_x_and_of_a_row_does_not_matter(size):
    rng = np.random.default_rng(0)
    for _ in range(30):
        G, vertex, q = rng.integers(-3, 4, (20, 8)), rng.integers(-5, 6, 8), 9 * rng.normal(size=8)
        h, lengths = G @ vertex + rng.integers(2, size=20), 2.0 ** rng.integers(-30, 30, 20)
        plain = ActiveSetSolver().solve(Problem(np.eye(8), q, G, h))
        scaled = ActiveSetSolver().solve(
            Problem(np.eye(8), size * q, G * lengths[:, None], size * h * lengths)
        )
        assert_optimal(plain)
        assert scaled.status is Status.SOLVED
        np.testing.assert_allclose(scaled.x / size, plain.x, atol=1e-6)


def test_what_rounding_has_spoilt_is_not_called_solved():
    problem = Problem(1e-10 * np.eye(2), np.array([1e7, -3e6]), lb=-np.ones(2), ub=np.ones(2))
    solution = ActiveSetSolver().solve(problem)
    assert solution.status is Status.NUMERICAL_ERROR or solution.x == pytest.approx([-1, 1])


def test_an_early_stop_is_the_optimum_of_a_qp_on_the_way():
    rng, solver = np.random.default_rng(1), ActiveSetSolver()
    P, G = np.diag(rng.uniform(1, 3, 10)), rng.normal(size=(30, 10))
    q, h = 5 * rng.normal(size=(2, 10)), rng.uniform(0.1, 1, (2, 30))
    solver.solve(Problem(P, q[0], G, h[0]))
    cut = solver.solve(last := Problem(P, q[1], G, h[1]), iteration_limit=4)
    assert (cut.status, cut.iterations) == (Status.ITERATION_LIMIT, 4)
    assert 0.01 < cut.tau < 0.99
    shares = np.array([1 - cut.tau, cut.tau])
    np.testing.assert_allclose(
        cut.x, qpsolvers.solve_qp(P, shares @ q, G, shares @ h, solver="daqp"), atol=1e-8
    )
    assert solver.solve(last, time_limit=0).status is Status.TIME_LIMIT
    assert_optimal(solver.solve(last))


@pytest.mark.parametrize("name", MAROS_MESZAROS)
def test_maros_meszaros(name):
    problem, offset = read_maros_meszaros(public_data("maros_meszaros") / f"{name}.mat")
    solution = ActiveSetSolver().solve(problem)
    assert_optimal(solution, 1e-6)
    assert solution.cost + offset == pytest.approx(MAROS_MESZAROS[name], rel=1e-6)


@pytest.mark.parametrize("name", ["LIPMWALK", "WHLIPBAL"])
def test_the_sequences_from_robots(name):
    solver = ActiveSetSolver()
    for problem in read_sequence(public_data("mpc_qp"), name):
        assert_optimal(solver.solve(problem))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_each_method_for_stages_solves_the_public_qps_as_one_stage(method):
    problems = [
        read_maros_meszaros(public_data("maros_meszaros") / f"{n}.mat")[0] for n in MAROS_MESZAROS
    ]
    problems += [
        p for n in ("LIPMWALK", "WHLIPBAL") for p in read_sequence(public_data("mpc_qp"), n)
    ]
    for problem in problems:
        A, b = (problem.G[:0], problem.h[:0]) if problem.A is None else (problem.A, problem.b)
        rows = np.arange(len(problem.h) + len(b))
        qp = StageQp.zeros(0, [len(problem.q)], np.vstack([problem.G, A]), 0 * rows, rows)
        qp.hessian[0], qp.gradient[0], qp.upper[:] = problem.P, problem.q, np.r_[problem.h, b]
        qp.lower[len(problem.h) :] = b
        solver = HotSolver(qp, np.zeros(len(rows)), method)
        solver.prepare(True)
        assert solver.solve(np.inf, np.inf) == outcomes.OPTIMAL
        np.testing.assert_allclose(solver.path.z[0], ActiveSetSolver().solve(problem).x, atol=1e-5)


def test_sparse_integer_and_unconstrained_problems_and_bounds_that_come_and_go():
    solver, P, q = ActiveSetSolver(), np.diag([1, 2]), np.array([-2, -2])
    np.testing.assert_allclose(solver.solve(Problem(P, q)).x, [2, 1])
    np.testing.assert_allclose(
        solver.solve(Problem(sp.csc_matrix(P), q, lb=np.array([3, 0]))).x, [3, 1]
    )
    for limit in (1.0, np.inf, 0.0, 1e20):
        x = solver.solve(Problem(P, q, ub=np.array([limit, np.inf]))).x
        np.testing.assert_allclose(x, [min(limit, 2), 1], atol=1e-12)


def test_an_infeasible_qp_names_a_row_and_spoils_nothing():
    solver, G = ActiveSetSolver(), np.array([[1.0, 0], [-1, 0]])
    failed = solver.solve(Problem(np.eye(2), np.ones(2), G, np.array([1.0, -3])))
    assert (failed.status, failed.violation.constraint[-4:]) == (Status.INFEASIBLE, "of G")
    assert failed.violation.amount == pytest.approx(2)
    assert_optimal(solver.solve(Problem(np.eye(2), np.ones(2), G, np.array([3.0, -1]))))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("P", np.diag([1.0, -1]), "P must be positive semidefinite"),
        ("P", np.array([[1.0, 0.5], [0, 1]]), "P must be symmetric"),
        ("q", np.array([0, np.nan]), r"q\[1\] must be finite"),
        ("G", np.array([[np.inf, 0]]), r"G\[0, 0\] must be finite"),
        ("h", np.array([np.nan]), r"h\[0\] must be finite"),
        ("h", np.ones(2), r"h must have shape \(1,\)"),
        ("h", None, "G and h must be given together"),
    ],
)
def test_a_bad_qp_is_refused_by_name_and_spoils_nothing(name, value, message):
    good, bad = (Problem(np.eye(2), -np.ones(2), np.ones((1, 2)), np.ones(1)) for _ in range(2))
    solver = ActiveSetSolver()
    solver.solve(good)
    setattr(bad, name, value)
    with pytest.raises(InputError, match=message):
        solver.solve(bad)
    np.testing.assert_allclose(solver.solve(good).x, [0.5, 0.5])
