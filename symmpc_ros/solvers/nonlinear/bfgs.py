"""Block BFGS: each stage's Hessian learns from the change in its own part of the Lagrangian."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import add, copy, short_dot
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.qp.sweeps import add_row

# Powell's: an update keeps at least this share of the curvature along its step.
_LEAST_CURVATURE = 0.2
# A shorter step's change in the gradient is mostly rounding.
_SHORTEST_STEP = 1e-9


def make_definite(hessian: Array) -> None:
    """The first blocks, from those of the cost."""
    if np.isfinite(hessian).all():
        values, vectors = np.linalg.eigh(hessian)
        values = np.maximum(np.abs(values), 1e-6 * np.abs(values).max() or 1.0)
        hessian[:] = vectors * values[:, None] @ vectors.swapaxes(1, 2)


@routine
def remember_gradient(t: Iterate) -> None:
    """The Lagrangian's at the last linearisation, with today's multipliers."""
    _add_constraints(t, t.anchor[1])


@routine
def update_hessian(t: Iterate) -> None:
    qp, change = t.qp, t.scratch
    for k in range(len(change)):
        copy(change[k], qp.gradient[k])
    _add_constraints(t, change)
    for k in range(len(change)):
        n, step, pushed = len(qp.x0) + qp.inputs[k], t.anchor[0, k], t.anchor[2, k]
        for j in range(len(step)):
            step[j] = t.point[k, j] - step[j]
            change[k, j] -= t.anchor[1, k, j]
        for j in range(n):
            pushed[j] = short_dot(qp.hessian[k, j], step, n)
        before, seen = short_dot(step, pushed, n), short_dot(step, change[k], n)
        if short_dot(step, step, n) > _SHORTEST_STEP**2 and before > 0:
            if seen < _LEAST_CURVATURE * before:
                share = (1 - _LEAST_CURVATURE) * before / (before - seen)
                for j in range(n):
                    change[k, j] = share * change[k, j] + (1 - share) * pushed[j]
                seen = _LEAST_CURVATURE * before
            for i in range(n):
                add(qp.hessian[k, i, :n], change[k, i] / seen, change[k])
                add(qp.hessian[k, i, :n], -pushed[i] / before, pushed)


@routine
def _add_constraints(t: Iterate, gradient: Array) -> None:
    """Their terms that are linear are left out, as they do not change."""
    for k in range(len(gradient) - 1):
        multiply(gradient[k : k + 1], t.costates[k + 1 : k + 2], t.qp.dynamics[k], True)
    for row in range(len(t.multipliers)):
        if t.picks[row] < 0:
            add_row(t.qp, row, -t.multipliers[row], gradient)
