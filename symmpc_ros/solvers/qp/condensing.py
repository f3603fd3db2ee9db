"""Condensing in O(N²): every row as a function of x₀ and of the Riccati recursion's variables v.

In those the condensed Hessian is the identity, so it needs no factorisation of its own, and the
products are of the closed loop's matrices, which do not grow for an unstable plant.
"""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.blocks import weighted_rows
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, padded, store, zeros
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.riccati import Riccati

_FEW_ROWS = 8


@routine
def condense(qp: StageQp, r: Riccati, effects: Array, matrix: Array) -> None:
    """`matrix` is (rows, nx + variables), and `effects` is (2, nz, that). Both are padded."""
    nx, row = len(qp.x0), 0
    for i in range(nx):
        for j in range(nx):
            effects[0, i, j] = i == j
    for k in range(len(qp.inputs)):
        nu, known, here = qp.inputs[k], nx + r.starts[k], effects[k % 2]
        width = padded(known + nu)
        for i in range(nx):
            for j in range(known, width):
                here[i, j] = 0.0
        for i in range(nu):
            _combine(here[nx + i], r.feedback[k, i], here, nx, width)
            for j in range(nu):
                here[nx + i, known + j] = r.feedback[k, i, nx + j]
        first = row
        while row < len(matrix) and qp.row_stage[row] == k:
            row += 1
        if row - first > _FEW_ROWS:
            multiply(matrix[first:row], qp.patterns[first:row], here[: nx + nu, :width], False)
        for own in range(first, row if row - first <= _FEW_ROWS else first):
            _combine(matrix[own], qp.patterns[own], here, nx + nu, width)
        for i in range(nx if k < len(qp.inputs) - 1 else 0):
            _combine(effects[1 - k % 2, i], qp.dynamics[k, i], here, nx + nu, width)


@kernel
def _combine(out: Array, weights: Array, rows: Array, terms: int, width: int) -> None:
    wide = width & -16
    for at in range(0, wide, 16):
        store(out, at, weighted_rows(weights, rows, terms, at, zeros(16)))
    for at in range(wide, width, LANES):
        store(out, at, weighted_rows(weights, rows, terms, at, zeros(4)))
