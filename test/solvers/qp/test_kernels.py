"""The SIMD kernels, and the set of rows on a Gram matrix, against NumPy."""

import numpy as np
import pytest

from symmpc_ros.solvers._jit import blocks
from symmpc_ros.solvers._jit.compiled import entry
from symmpc_ros.solvers._jit.mixing import Sparse, multiply_sparse
from symmpc_ros.solvers.qp import gram


@entry
def products(dense, gathered, column, row, left, sparse, right, shape):
    blocks.add_products(dense, left, right, shape, -1.0, False, 0)
    multiply_sparse(gathered, sparse, right)
    blocks.row_dots(column, left, right[0], shape[0], shape[1])
    blocks.add_rows(row, left[0], right, shape[1], shape[2])


@entry
def change(w, row, square, leaving):
    if leaving >= 0:
        gram.remove(w, leaving)
    elif row >= 0:
        gram.append(w, row, 1.0, square)
    gram.solve(w)


def test_products_of_every_small_shape():
    rng = np.random.default_rng(0)
    for rows, terms, columns in rng.integers(1, 45, (150, 3)).tolist():
        left, right = rng.normal(size=(2, 48, 48)) * (rng.random((2, 48, 48)) < 0.7)
        dense, gathered, (column, row) = np.ones((48, 48)), np.ones((rows, 48)), np.ones((2, 48))
        A, B = left[:rows, :terms], right[:terms]
        products(dense, gathered, column, row, left, Sparse.of(A), right, (rows, terms, columns))
        np.testing.assert_allclose(dense[:rows, :columns], 1 - A @ B[:, :columns], atol=1e-12)
        np.testing.assert_allclose(gathered, A @ B, atol=1e-12)
        np.testing.assert_allclose(column[:rows], A @ right[0, :terms], atol=1e-12)
        np.testing.assert_allclose(row[:columns], 1 + A[0] @ B[:, :columns], atol=1e-12)
        assert (column[rows:] == 1).all() and (row[columns:] == 1).all()  # noqa: PT018


@pytest.mark.parametrize("capacity", [7, 24])
def test_the_factor_stays_right_while_rows_come_and_go(capacity):
    rng = np.random.default_rng(capacity)
    normals = rng.normal(size=(40, 30))
    G, w, held, fullest = normals @ normals.T, gram.GramSet.of(capacity, 40), [], 0
    for _ in range(400):
        if held and (len(held) == capacity or rng.random() < 0.4):
            change(w, -1, 0.0, place := int(rng.integers(len(held))))
            del held[place]
        else:
            row = int(rng.choice([r for r in range(40) if r not in held]))
            w.column[: len(held)] = G[row, held]
            change(w, row, G[row, row], -1)
            held.append(row)
        w.column[: len(held)] = given = rng.normal(size=len(held))
        change(w, -1, 0.0, -1)
        assert w.rows[: w.size[0]].tolist() == held
        np.testing.assert_allclose(G[np.ix_(held, held)] @ w.solved[: len(held)], given, atol=1e-9)
        fullest = max(fullest, len(held))
    assert fullest == capacity
