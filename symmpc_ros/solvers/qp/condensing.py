"""Condensing in O(N²): every row as a function of x₀ and of the Riccati recursion's variables v.

In those the condensed Hessian is the identity, so it needs no factorisation of its own, and the
products are of the closed loop's matrices, which do not grow for an unstable plant.
"""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.riccati import Riccati


@routine
def condense(qp: StageQp, r: Riccati, effects: Array, matrix: Array) -> None:
    """`matrix` is (rows, nx + variables). `effects`, (2, nz, nx + variables), is scratch."""
    nx, row = len(qp.x0), 0
    for i in range(nx):
        for j in range(nx):
            effects[0, i, j] = i == j
    for k in range(len(qp.inputs)):
        nu, known, here = qp.inputs[k], nx + r.starts[k], effects[k % 2]
        multiply(here[nx:], r.feedback[k, :nu, :nx], here[:nx, :known], False)
        for i in range(nx + nu):
            for j in range(nu):
                here[i, known + j] = r.feedback[k, i - nx, nx + j] if i >= nx else 0.0
        first = row
        while row < len(matrix) and qp.row_stage[row] == k:
            row += 1
        so_far = here[: nx + nu, : known + nu]
        multiply(matrix[first:row], qp.patterns[first:row], so_far, False)
        if k < len(qp.inputs) - 1:
            multiply(effects[1 - k % 2], qp.dynamics[k], so_far, False)
