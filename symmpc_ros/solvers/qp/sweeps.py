"""A QP's vectors on a finished Riccati recursion: nothing here factorises.

These are for a QP with no centre, whose rows are sorted by stage and have a pattern each.
"""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import copy, dot, short_dot
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.riccati import Riccati

# From this length on, a call to a SIMD loop pays.
_LONG = 12


@kernel
def any_dot(a: Array, b: Array, count: int) -> float:
    return dot(a[:count], b) if count >= _LONG else short_dot(a, b, count)


@routine
def roll(qp: StageQp, r: Riccati, start: Array, v: Array, drifting: bool, z: Array) -> None:
    """The trajectory under u = Kx + L⁻ᵀv. An empty `start` or `v` is zero."""
    nx = len(qp.x0)
    for k in range(len(qp.inputs)):
        nu, now = qp.inputs[k], z[k]
        for i in range(nx):
            if k:
                now[i] = any_dot(qp.dynamics[k - 1, i], z[k - 1], nx + qp.inputs[k - 1])
                now[i] += qp.drift[k - 1, i] if drifting else 0.0
            else:
                now[i] = start[i] if len(start) else 0.0
        for i in range(nu):
            now[nx + i] = any_dot(r.feedback[k, i], now, nx)
            if len(v):
                now[nx + i] += any_dot(r.feedback[k, i, nx:], v[r.starts[k] :], nu)


@routine
def roll_free(qp: StageQp, r: Riccati, z: Array) -> None:
    """The unconstrained minimiser from x₀ = 0, for the vectors that the recursion was given."""
    nx = len(qp.x0)
    for i in range(nx):
        z[0, i] = 0.0
    for k in range(len(qp.inputs)):
        n = nx + qp.inputs[k]
        for i in range(n - nx):
            z[k, nx + i] = r.feedback[k, i, n] + any_dot(r.feedback[k, i], z[k], nx)
        for i in range(nx if k + 1 < len(z) else 0):
            z[k + 1, i] = qp.drift[k, i] + any_dot(qp.dynamics[k, i], z[k], n)


@routine
def descend(qp: StageQp, r: Riccati, gradient: Array, v: Array) -> None:
    """The v of the Newton step from a trajectory at which the cost has this gradient."""
    nx, stages = len(qp.x0), len(qp.inputs)
    whole, costate = r.adjoint[:1], r.adjoint[1:]
    for k in range(stages - 1, -1, -1):
        nu = qp.inputs[k]
        copy(whole[0], gradient[k])
        if k < stages - 1:
            multiply(whole, costate[:, :nx], qp.dynamics[k], True)
        for j in range(nx + nu):
            costate[0, j] = whole[0, j] if j < nx else 0.0
        multiply(costate, whole[:, nx : nx + nu], r.feedback[k, :nu, : nx + nu], True)
        for j in range(nu):
            v[r.starts[k] + j] = -costate[0, nx + j]


@routine
def gradient_at(qp: StageQp, z: Array, gradient: Array) -> None:
    for k in range(len(z)):
        copy(gradient[k], qp.gradient[k])
        multiply(gradient[k : k + 1], z[k : k + 1], qp.hessian[k], True)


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
