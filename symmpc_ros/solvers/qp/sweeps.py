"""A QP's vectors on a finished Riccati recursion: nothing here factorises.

These are for a QP with no centre, whose rows are sorted by stage and have a pattern each.
"""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.blocks import add_rows, copy_row, row_dots
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.vectors import dot, short_dot
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.riccati import Riccati, step_back

# From this length on, a call to a SIMD loop pays.
_LONG = 12


@kernel
def any_dot(a: Array, b: Array, count: int) -> float:
    return dot(a[:count], b) if count >= _LONG else short_dot(a, b, count)


@routine
def roll(qp: StageQp, r: Riccati, start: Array, v: Array, drifting: bool, z: Array) -> None:
    """The trajectory under u = Kx + L⁻ᵀv. An empty `start` or `v` is zero."""
    nx, inputs = len(qp.x0), r.adjoint[0]
    for i in range(nx):
        z[0, i] = start[i] if len(start) else 0.0
    for k in range(len(qp.inputs)):
        nu, now = qp.inputs[k], z[k]
        if k:
            row_dots(now, qp.dynamics[k - 1], z[k - 1], nx, nx + qp.inputs[k - 1])
        for i in range(nx if k and drifting else 0):
            now[i] += qp.drift[k - 1, i]
        for i in range(nu if len(v) else 0):
            now[nx + i] = v[r.starts[k] + i]
        row_dots(inputs, r.feedback[k], now, nu, nx + nu if len(v) else nx)
        for i in range(nu):
            now[nx + i] = inputs[i]


@routine
def roll_free(qp: StageQp, r: Riccati, z: Array) -> None:
    """The unconstrained minimiser from x₀ = 0, for the vectors that the recursion was given."""
    nx = len(qp.x0)
    for i in range(nx):
        z[0, i] = 0.0
    for k in range(len(qp.inputs)):
        n = nx + qp.inputs[k]
        row_dots(z[k, nx:], r.feedback[k], z[k], n - nx, nx)
        for i in range(n - nx):
            z[k, nx + i] += r.feedback[k, i, n]
        if k + 1 < len(z):
            row_dots(z[k + 1], qp.dynamics[k], z[k], nx, n)
            for i in range(nx):
                z[k + 1, i] += qp.drift[k, i]


@routine
def descend(qp: StageQp, r: Riccati, gradient: Array, v: Array) -> None:
    """The v of the Newton step from a trajectory at which the cost has this gradient."""
    nx, last = len(qp.x0), len(qp.inputs) - 1
    for k in range(last, -1, -1):
        slope = r.adjoint[k & 1]
        copy_row(slope, gradient[k], len(slope))
        step_back(qp, r, k, slope, r.adjoint[~k & 1, : nx * (k < last)])
        for j in range(qp.inputs[k]):
            v[r.starts[k] + j] = -slope[nx + j]


@routine
def gradient_at(qp: StageQp, z: Array, gradient: Array) -> None:
    for k in range(len(z)):
        copy_row(gradient[k], qp.gradient[k], z.shape[1])
        add_rows(gradient[k], z[k], qp.hessian[k], z.shape[1], z.shape[1])


@kernel
def row_value(qp: StageQp, row: int, z: Array) -> float:
    first, end = qp.spans[row, 0], qp.spans[row, 1]
    return any_dot(qp.patterns[row, first:], z[qp.row_stage[row], first:], end - first)


@routine
def row_values(qp: StageQp, z: Array, values: Array) -> None:
    for row in range(len(values)):
        values[row] = row_value(qp, row, z)


@kernel
def add_row(qp: StageQp, row: int, factor: float, gradient: Array) -> None:
    for j in range(qp.spans[row, 0], qp.spans[row, 1]):
        gradient[qp.row_stage[row], j] += factor * qp.patterns[row, j]
