"""Implicit Runge-Kutta steps, for stiff models and DAEs, with the derivatives of their roots."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import add, copy
from symmpc_ros.solvers.nonlinear.native import evaluate
from symmpc_ros.solvers.nonlinear.shooting import Shooting, combine, load_jacobian

_NEWTON_STEPS = 60
# Of the last Newton step. What is left after it is about the square of this.
_SETTLED = 1e-7


@routine
def step_implicitly(g: Shooting, step: int, sensitivities: Array) -> None:
    """Where Newton's method fails, the interval ends in NaN."""
    change, worst = math.inf, 0
    for k in range(len(g.ends)):
        g.newton[k, -1] = math.inf
    for _ in range(_NEWTON_STEPS):
        _evaluate(g, step)
        change = 0.0
        for k in range(len(g.ends)):
            own = _newton_step(g, step, k)
            if not own <= change and not math.isnan(change):
                change, worst = own, k
        if not change > _SETTLED:
            break
    _evaluate(g, step)
    for k in range(len(sensitivities)):
        _carry(g, k, sensitivities[k])
    combine(g, g.b, g.unknowns[step], g.ends)
    if not change <= _SETTLED:
        g.ends[worst, 0] = math.nan


@routine
def pull_back_implicitly(g: Shooting, step: int, adjoint: Array) -> None:
    nx, ny, size = g.ends.shape[1], len(g.jacobian), len(g.system)
    for i in range(len(g.b)):
        evaluate(g.forward, g.tape[step, i], g.results[i])
    for k in range(len(g.ends)):
        _build_system(g, k)
        for row in range(size):
            for j in range(row):
                g.system[row, j], g.system[j, row] = g.system[j, row], g.system[row, j]
            g.system[row, size] = -g.b[row // ny] * adjoint[k, row % ny] if row % ny < nx else 0.0
        _solve(g.system, size + 1)
        for i in range(len(g.b)):
            load_jacobian(g, i, k)
            for row in range(ny):
                seed = g.tape[step, i, k, g.tape.shape[3] - ny + row] = g.system[i * ny + row, size]
                add(adjoint[k], seed, g.jacobian[row])


@routine
def _evaluate(g: Shooting, step: int) -> None:
    nx, nz = g.ends.shape[1], len(g.inner)
    for i in range(len(g.b)):
        combine(g, g.a[i], g.unknowns[step], g.tape[step, i])
        for k in range(len(g.ends)):
            for j in range(len(g.jacobian) - nx):
                g.tape[step, i, k, nz + j] = g.unknowns[step, i, k, nx + j]
        evaluate(g.forward, g.tape[step, i], g.results[i])


@routine
def _newton_step(g: Shooting, step: int, k: int) -> float:
    """Or half of the last one back, if that made things worse. Returns its relative size."""
    nx, ny, size, total = g.ends.shape[1], len(g.jacobian), len(g.system), 0.0
    last, residual = g.newton[k], 0.0
    for i in range(len(g.b)):
        for j in range(ny):
            slope = g.unknowns[step, i, k, j] if j < nx else 0.0
            g.system[i * ny + j, size] = slope - g.results[i, k, j]
            residual += abs(g.system[i * ny + j, size])
    # Some growth is usual on the way, and rounding's at the end.
    retreating = last[-1] < math.inf and not residual <= 4 * last[-1] + 1e-6
    if not retreating:
        _build_system(g, k)
        _solve(g.system, size + 1)
        last[-1] = residual
    for i in range(len(g.b)):
        for j in range(ny):
            at = i * ny + j
            last[at] = 0.5 * last[at] if retreating else g.system[at, size]
            g.unknowns[step, i, k, j] += -last[at] if retreating else last[at]
            total += abs(last[at]) / (1 + abs(g.unknowns[step, i, k, j]))
    return total / size


@routine
def _carry(g: Shooting, k: int, sensitivity: Array) -> None:
    nx, nz, ny, size = g.ends.shape[1], len(g.inner), len(g.jacobian), len(g.system)
    _build_system(g, k)
    copy(g.inner_flat, sensitivity)
    for i in range(len(g.b)):
        load_jacobian(g, i, k)
        multiply(g.system[i * ny :, size:], g.jacobian, g.inner, False)
    _solve(g.system, size + nz)
    for i in range(len(g.b)):
        for j in range(nx):
            add(sensitivity[j * nz : (j + 1) * nz], -g.b[i], g.system[i * ny + j, size:])


@routine
def _build_system(g: Shooting, k: int) -> None:
    """The Jacobian of (f − slope, g) of each slope, with respect to the unknowns of each."""
    nx, nz, ny = g.ends.shape[1], len(g.inner), len(g.jacobian)
    for i in range(len(g.b)):
        load_jacobian(g, i, k)
        for row in range(ny):
            for other in range(len(g.b)):
                block = g.system[i * ny + row, other * ny :]
                for j in range(nx):
                    block[j] = g.a[i, other] * g.jacobian[row, j]
                for j in range(ny - nx):
                    block[nx + j] = g.jacobian[row, nz + j] if other == i else 0.0
            g.system[i * ny + row, i * ny + row] -= row < nx


@routine
def _solve(system: Array, columns: int) -> None:
    """Gaussian elimination with row exchanges. The solutions replace the columns on the right."""
    size = len(system)
    for pivot in range(size):
        best = pivot
        for row in range(pivot + 1, size):
            best = row if abs(system[row, pivot]) > abs(system[best, pivot]) else best
        scale = 1.0 / system[best, pivot]
        for j in range(pivot, columns):
            system[best, j], system[pivot, j] = system[pivot, j], scale * system[best, j]
        for row in range(pivot + 1, size):
            if system[row, pivot]:
                add(
                    system[row, pivot + 1 : columns],
                    -system[row, pivot],
                    system[pivot, pivot + 1 :],
                )
    for row in range(size - 2, -1, -1):
        solved = system[row + 1 :, size:columns]
        for j in range(row + 1, size):
            system[row, j] = -system[row, j]
        multiply(system[row : row + 1, size:], system[row : row + 1, row + 1 :], solved, True)
