"""What the paper proves."""

import tracemalloc

import numpy as np
import pytest

from support.random_mpc import GROUPS, random_problem, shuffled
from symmpc_ros.solvers import (
    AdmmSolver,
    Coupling,
    Status,
    UnitMpc,
    inverse_symmetric_transform,
    symmetric_transform,
)
from symmpc_ros.solvers.linear import basis, decomposition


def phi(m):
    """Equation (7)."""
    matrix = np.triu(np.ones((m, m))) - np.diag(np.arange(1.0, m), -1)
    return matrix / np.linalg.norm(matrix, axis=0)


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (50, 3)])
def test_algorithm_3_and_its_inverse_apply_phi(shape):
    z, matrix = np.random.default_rng(0).normal(size=shape), phi(shape[0])
    np.testing.assert_allclose(symmetric_transform(z), matrix.T @ z, atol=1e-12)
    np.testing.assert_allclose(inverse_symmetric_transform(z), matrix @ z, atol=1e-12)


def test_algorithm_3_needs_no_matrix():
    z = np.random.default_rng(0).normal(size=1_000_000)
    np.testing.assert_allclose(inverse_symmetric_transform(symmetric_transform(z)), z, atol=1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("group", "kind"),
    [(group, basis.CENTRED) for group in GROUPS[:4]] + [("symmetric", basis.RUNNING_SUM)],
)
def test_theorem_1_the_iterates_and_their_number_are_the_baselines(group, kind, monkeypatch):
    monkeypatch.setitem(decomposition.BASES, "symmetric", kind)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        problem, x0, _ = shuffled(rng, *random_problem(rng, group), signs=True)
        baseline, symmetric = AdmmSolver(problem, "none"), AdmmSolver(problem, "auto")
        assert baseline.symmetry.group == "none" != symmetric.symmetry.group
        for limit in (1, 2, 5, 13, 20, None):
            baseline.reset()
            symmetric.reset()
            expected, solution = baseline.solve(x0, None, limit), symmetric.solve(x0, None, limit)
            assert solution.iterations == expected.iterations
            np.testing.assert_allclose(solution.inputs, expected.inputs, atol=1e-7)
        assert solution.status is Status.SOLVED
        warm = [solver.solve(expected.states[1]).iterations for solver in (baseline, symmetric)]
        assert warm[0] == warm[1]


def rooms(units):
    A = Coupling(
        own=[[0.8, 0.1], [0.05, 0.9]],
        mean=0.05 * np.eye(2),
        from_shared=[[0.05], [0]],
        shared=[[0.9]],
    )
    D = Coupling(own=[[0], [1]], mean_to_shared=[[1]])
    return UnitMpc(
        units=units, A=A, B=[[1], [0]], C=[[1, 0], [0, 0]], D=D, Q=np.eye(2), R=[[1]], P="riccati",
        y_min=[-2, 0, 0], y_max=[2, 1, 0.2], horizon=10, x_ref=[1, 1, 0],
    )  # fmt: skip


def test_theorem_3_the_problem_data_does_not_grow_with_the_units():
    small, large = AdmmSolver(rooms(10)), AdmmSolver(rooms(10_000))
    assert small._admm.problem_bytes == large._admm.problem_bytes < 30_000
    assert (
        AdmmSolver(rooms(100), "none")._admm.problem_bytes
        > 50 * AdmmSolver(rooms(10), "none")._admm.problem_bytes
    )
    np.testing.assert_allclose(
        large.solve(np.zeros(20_001)).inputs[:, :10], small.solve(np.zeros(21)).inputs, atol=1e-5
    )


def test_a_problem_stated_by_units_never_builds_a_large_matrix():
    AdmmSolver(rooms(2))
    tracemalloc.start()
    AdmmSolver(rooms(10_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * 10_000**2
