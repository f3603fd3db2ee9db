"""Weighted sums of a table's rows: one kernel for dense, sparse and gathered products."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import Pack, load_like, store, zeros
from symmpc_ros.solvers._jit.structs import Struct


@dataclass(eq=False)
class Sparse(Struct):
    """A matrix by its rows' entries that are not zero."""

    starts: np.ndarray
    columns: np.ndarray
    values: Array

    @classmethod
    def of(cls, matrix: Array) -> "Sparse":
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        return cls(starts.astype(np.uintp), columns.astype(np.uintp), matrix[rows, columns])


@kernel
def mix(out: Array, weights: Array, rows: np.ndarray, table: Array, keep: bool) -> None:
    """out (+)= Σ weights[t] · table[rows[t]]. The length of `out` must fill whole packs."""
    whole = len(out) - len(out) % 32
    for at in range(0, whole, 32):
        _tile(out, weights, rows, table, keep, at, zeros(32))
    if len(out) & 16:
        _tile(out, weights, rows, table, keep, whole, zeros(16))
        whole += 16
    if len(out) - whole == 12:
        _tile(out, weights, rows, table, keep, whole, zeros(12))
    elif len(out) - whole == 8:
        _tile(out, weights, rows, table, keep, whole, zeros(8))
    elif len(out) - whole == 4:
        _tile(out, weights, rows, table, keep, whole, zeros(4))


@kernel
def _tile(
    out: Array, weights: Array, rows: np.ndarray, table: Array, keep: bool, at: int, sums: Pack
) -> None:
    if keep:
        sums = load_like(out, at, sums)
    for t in range(len(rows)):
        sums += weights[t] * load_like(table, np.intp(rows[t]) * table.shape[1] + at, sums)
    store(out, at, sums)


@routine
def multiply_sparse(out: Array, left: Sparse, right: Array) -> None:
    for i in range(len(out)):
        first, end = left.starts[i], left.starts[i + 1]
        mix(out[i], left.values[first:end], left.columns[first:end], right, False)
