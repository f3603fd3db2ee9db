"""The general solver: units with several states, inputs and outputs, beside shared ones."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from support.dense_qp import solve_mpc
from symmpc_ros.errors import InputError
from symmpc_ros.solvers import Status
from symmpc_ros.solvers.linear.symmetric_admm import SymmetricAdmm
from symmpc_ros.solvers.linear.symmetric_problem import Block, Limit, SymmetricMpc


def random_block(rng, nx, nu, ny):
    A = rng.normal(size=(nx, nx))
    A *= rng.uniform(0.6, 1.1) / np.abs(np.linalg.eigvals(A)).max()
    root = rng.normal(size=(nx + nu, nx + nu))
    W = root @ root.T + 0.1 * np.eye(nx + nu)
    D = rng.normal(size=(ny, nu))
    D[0] = 0  # The first output is on the state alone.
    return Block(
        A=A, B=rng.normal(size=(nx, nu)), C=rng.normal(size=(ny, nx)), D=D,
        Q=W[:nx, :nx], S=W[:nx, nx:], R=W[nx:, nx:], P=np.eye(nx),
    )  # fmt: skip


def whole(problem, name):
    """One matrix of the whole problem, from its two blocks."""
    m, unit, mean = problem.units, getattr(problem.deviation, name), getattr(problem.mean, name)

    def spread(owned, size):
        return block_diag(np.tile(np.eye(owned), (m, 1)), np.eye(size - owned))

    def average(owned, size):
        return np.linalg.pinv(spread(owned, size))

    rows, columns = zip(unit.shape, mean.shape, strict=True)
    left = m * average(*rows).T if name in "QSRP" else spread(*rows)
    result = left @ mean @ average(*columns)
    result[: m * rows[0], : m * columns[0]] += np.kron(np.eye(m) - 1 / m, unit)
    return result


def random_case(seed):
    rng = np.random.default_rng(seed)
    m, (nx, nu, ny), shared = rng.integers(2, 7), rng.integers(1, 4, 3), rng.integers(0, 3, 3)
    budget, soft = seed % 3 == 0, 5.0 if seed % 4 == 1 else None
    mean = random_block(rng, *np.add([nx, nu, ny], shared))
    u_max = np.where(budget & (np.arange(mean.nu) < nu), np.inf, rng.uniform(0.3, 1, mean.nu))
    y_max = rng.uniform(0.6, 2, mean.ny)
    problem = SymmetricMpc(
        units=m,
        horizon=rng.integers(1, 9),
        deviation=random_block(rng, nx, nu, ny),
        mean=mean,
        input_limits=tuple(Limit("u", -b, 0.8 * b) for b in u_max),
        output_limits=tuple(Limit("y", -b, b, soft or np.inf) for b in y_max),
        input_budget=1.5 if budget else np.inf,
    )
    x0 = 0.7 * rng.normal(size=problem.nx)
    u_max, y_max = (np.r_[np.tile(b[:n], m), b[n:]] for b, n in ((u_max, nu), (y_max, ny)))
    A, B, C, D, Q, S, R, P = (whole(problem, name) for name in "ABCDQSRP")
    reference = solve_mpc(
        A, B, Q, S, R, P, problem.horizon, x0, u_limits=(-u_max, 0.8 * u_max),
        outputs=(C, D, -y_max, y_max), budget=(range(m * nu), 1.5) if budget else None,
        soft_weight=soft,
    )  # fmt: skip
    return problem, x0, reference, (A, B)


def test_agrees_with_piqp_on_the_whole_problem():
    solved = with_active_outputs = infeasible = 0
    for seed in range(80):
        problem, x0, reference, (A, B) = random_case(seed)
        solver = SymmetricAdmm(problem)
        solution = solver.solve(x0)
        np.testing.assert_allclose(
            solution.states[1:], solution.states[:-1] @ A.T + solution.inputs @ B.T, atol=1e-9
        )
        if reference is None:
            assert solution.status is Status.INFEASIBLE, seed
            assert solution.violation.amount > 0
            infeasible += 1
            continue
        assert solution.status is Status.SOLVED, seed
        np.testing.assert_allclose(solution.inputs, reference[0], atol=2e-5, err_msg=str(seed))
        assert solution.cost == pytest.approx(reference[1], rel=1e-4)
        solved += 1
        with_active_outputs += solver._penalties.outputs_awake
    assert min(solved - with_active_outputs, infeasible) >= 3
    assert with_active_outputs >= 20


def test_problem_data_does_not_grow_with_the_units():
    def data_bytes(units):
        rng = np.random.default_rng(0)
        problem = SymmetricMpc(
            units=units,
            horizon=5,
            deviation=random_block(rng, 2, 1, 1),
            mean=random_block(rng, 3, 1, 1),
            input_limits=(Limit("u", -1, 1),),
            output_limits=(Limit("y"),),
        )
        solver = SymmetricAdmm(problem)
        tables = [table for block in solver._penalties.factors for table in block]
        return sum(array.nbytes for array in [*tables, solver._work.rows, *solver._weights])

    assert data_bytes(10) == data_bytes(10_000)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Q": [[-1]]}, "Q must be positive semidefinite"),
        ({"R": [[0]]}, "R must be positive definite"),
        ({"S": [[5]]}, r"\[Q S; Sᵀ R\] must be positive semidefinite"),
        ({"A": [[1, 0]]}, r"A must have shape \(1, 1\)"),
        ({"B": [[np.nan]]}, r"B\[0, 0\] must be finite"),
    ],
)
def test_a_bad_block_is_refused_by_name(change, cause):
    integers = {name: [[0 if name in "DS" else 1]] for name in "ABCDQSRP"}
    assert Block(**integers).A.dtype == float
    with pytest.raises(InputError, match=cause):
        Block(**integers | change)
