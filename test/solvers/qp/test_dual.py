import numpy as np
import pytest
import qpsolvers
from scipy.io import loadmat
from scipy.linalg import block_diag

from support import public_data
from support.public_qps import MAROS_MESZAROS
from symmpc_ros.solvers.qp import dual, outcomes
from symmpc_ros.solvers.qp.problem import StageQp


def random_stages(rng, stages=8, nx=3, nu=2):
    """Stages differ in their inputs, and the last pattern repeats the one before it."""
    patterns = np.vstack([np.eye(nx + nu)[nx:], *[rng.normal(size=nx + nu)] * 2])
    inputs = np.r_[nu, rng.integers(1, nu + 1, stages - 2), 0]
    qp = StageQp.zeros(
        nx, inputs, patterns, *np.divmod(range(stages * len(patterns)), len(patterns))
    )
    root = rng.normal(size=qp.hessian.shape)
    qp.hessian[:] = root @ root.swapaxes(1, 2)
    for array in (qp.x0, qp.dynamics, qp.drift, qp.gradient, qp.centre):
        array[:] = 0.5 * rng.normal(size=array.shape)
    qp.centre[np.arange(nx + nu) >= nx + inputs[:, None]] = 0
    qp.lower[:], qp.upper[:] = -rng.uniform(0, 1, len(qp.lower)), rng.uniform(0, 1, len(qp.lower))
    return qp


def by_clarabel(qp):
    stages, nx, nz = qp.dynamics.shape
    z, H, c = (
        np.eye(stages * nz).reshape(stages, nz, -1),
        block_diag(*qp.hessian),
        qp.centre.ravel(),
    )
    unused = np.vstack([z[k, nx + used :] for k, used in enumerate(qp.inputs)])
    A = np.vstack([z[0, :nx], *(z[1:, :nx] - qp.dynamics[:-1] @ z[:-1]), unused])
    b = np.r_[qp.x0, qp.drift[:-1].ravel(), np.zeros(len(unused))]
    G = np.einsum("ri,rij->rj", qp.patterns[qp.row_pattern], z[qp.row_stage])
    x = qpsolvers.solve_qp(
        H, qp.gradient.ravel() - H @ c, np.vstack([G, -G]), np.r_[qp.upper, -qp.lower], A, b,
        solver="clarabel", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11,
    )  # fmt: skip
    return None if x is None else (x, 0.5 * (x - c) @ H @ (x - c) + qp.gradient.ravel() @ (x - c))


@pytest.mark.filterwarnings("ignore:::qpsolvers")
def test_cold_and_hot_solves_agree_with_an_interior_point_method():
    rng, active, infeasible = np.random.default_rng(0), 0, 0
    for _ in range(45):
        solver = dual.DualSolver.of(qp := random_stages(rng))
        for _ in range(4):
            expected, outcome = by_clarabel(qp), dual.solve_qp(solver, np.inf)
            if expected is None:
                assert outcome == outcomes.INFEASIBLE
                infeasible += 1
            else:
                assert outcome == outcomes.OPTIMAL
                np.testing.assert_allclose(solver.z.ravel(), expected[0], atol=1e-5)
                assert solver.cost[0] == pytest.approx(expected[1], abs=1e-7)
                active += solver.working.size[0]
                assert dual.solve_qp(solver, expected[1] - 0.01) == outcomes.CUT_OFF
                assert solver.cost[0] <= expected[1] + 1e-7
            qp.dynamics[:] += 0.1 * rng.normal(size=qp.dynamics.shape)
            qp.x0[:] *= rng.uniform(-1, 1)
    assert active > 200
    assert infeasible > 5


def dense(P, q, A, lower, upper):
    qp = StageQp.zeros(0, [len(q)], A, np.zeros(len(A), int), np.arange(len(A)))
    qp.hessian[0], qp.gradient[0], qp.lower[:], qp.upper[:] = P, q, lower, upper
    return dual.DualSolver.of(qp)


@pytest.mark.parametrize(("name", "optimum"), MAROS_MESZAROS.items())
def test_a_dense_qp_is_one_stage(name, optimum):
    data = loadmat(public_data("maros_meszaros") / f"{name}.mat")
    q, lower, upper, offset = (data[key].astype(float).ravel() for key in "qlur")
    solver = dense(data["P"].toarray(), q, data["A"].toarray(), lower, upper)
    assert dual.solve_qp(solver, np.inf) == outcomes.OPTIMAL
    assert solver.cost[0] + offset[0] == pytest.approx(optimum, rel=1e-6)


def test_a_nan_fails_one_solve_alone():
    solver = dense(np.eye(2), [-1, -1], np.ones((1, 2)), -np.inf, 1)
    solver.qp.gradient[0, 0] = np.nan
    assert dual.solve_qp(solver, np.inf) == outcomes.FAILED
    solver.qp.gradient[0, 0] = -1
    assert dual.solve_qp(solver, np.inf) == outcomes.OPTIMAL
    np.testing.assert_allclose(solver.z[0], [0.5, 0.5])
