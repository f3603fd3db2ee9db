"""The check of `verdict.py`, compiled, for the answer of an active-set method.

It recomputes every residual from the QP's own arrays. Only the metric in which a slope becomes a
gap is borrowed from the method's factors, so the gap is held to a far lower tolerance.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import add, apply, copy, dot, larger, same_bytes
from symmpc_ros.solvers.qp.dual_checks import terms_of
from symmpc_ros.solvers.qp.reduced import Reduced
from symmpc_ros.solvers.qp.sweeps import add_row, any_dot, descend, row_values
from symmpc_ros.solvers.verdict import limit_tolerance, passes, share_of


@dataclass(eq=False)
class Audit(Struct):
    lengths: Array
    """(rows,): the user's row is this times the QP's."""
    centre: Array
    """(stages, nz). The cost is ½ (z − centre)ᵀH(z − centre) + gradient · z."""
    gradient: Array
    floors: Array
    """(nz,): the least size of each variable."""
    reaches: Array
    """(nz,), for a single stage: the roots of the inverse Hessian's diagonal. They save a sweep."""
    sizes: Array
    error: Array
    dynamics = Float()
    """This and the next two are the residuals."""
    limits = Float()
    gap = Float()
    cost = Float()
    soft_row = Float()
    """The one that is broken most, if its `soft_excess` is not zero."""
    soft_excess = Float()
    soft_upper = Float()

    @classmethod
    def of(cls, s: Reduced, gradient: Array) -> "Audit":
        floors, reaches, sizes, error = np.zeros((4, gradient.shape[1]))
        return cls(np.ones(len(s.values)), 0 * gradient, gradient, floors, reaches, sizes, error)


@routine
def audit(a: Audit, s: Reduced) -> bool:
    """Whether the path's end may be called SOLVED. It uses the solver's scratch."""
    dynamics, magnitude = _check_dynamics(a, s), _weigh(a, s)
    limits, slack, penalty = _check_rows(a, s)
    a.cost += penalty
    allowed, gap = verdict.BORROWED_GAP * (magnitude + penalty), math.inf
    if a.reaches[0]:
        gap = slack + 0.5 * terms_of(s.change[0], a.reaches) ** 2
    if not gap <= allowed:
        descend(s.qp, s.riccati, s.change, s.normal)
        gap = slack + 0.5 * dot(s.normal[: s.riccati.starts[-1]], s.normal)
    a.gap = gap
    if gap > allowed:
        allowed += verdict.COST_AT_ZERO * _cost_of_sizes(a, s)
    return not s.riccati.stiffened[0] and passes(dynamics, limits, share_of(gap, allowed))


@kernel
def _check_dynamics(a: Audit, s: Reduced) -> float:
    """It also finds the sizes."""
    qp, z, nx, share = s.qp, s.path.z, len(s.qp.x0), 0.0
    for j in range(len(a.sizes)):
        a.sizes[j], a.error[j] = a.floors[j], 0.0
    for k in range(len(z)):
        for j in range(len(a.sizes)):
            a.sizes[j] = larger(a.sizes[j], abs(z[k, j]))
        for i in range(nx):
            reached = qp.x0[i]
            if k:
                reached = qp.drift[k - 1, i] + any_dot(qp.dynamics[k - 1, i], z[k - 1], z.shape[1])
            a.error[i] = max(a.error[i], abs(reached - z[k, i]))
    a.dynamics = 0.0
    for i in range(nx):
        size = max(a.sizes[i], terms_of(qp.dynamics[0, i], a.sizes))
        share = max(share, share_of(a.error[i], verdict.DYNAMICS * size))
        a.dynamics = max(a.dynamics, a.error[i])
    return share


@vector_kernel
def _weigh(a: Audit, s: Reduced) -> float:
    """The cost's gradient and its value. Returns what that would be if no terms cancelled."""
    z, square, linear, magnitude = s.path.z, 0.0, 0.0, 0.0
    for k in range(len(z)):
        for j in range(len(a.error)):
            a.error[j] = z[k, j] - a.centre[k, j]
        apply(s.qp.hessian[k], a.error, s.change[k])
        point, gradient, slope = z[k], a.gradient[k], s.change[k]
        square += 0.5 * dot(a.error, slope)
        for j in range(len(point)):
            linear += gradient[j] * point[j]
            magnitude += abs(gradient[j] * point[j])
        add(slope, 1.0, gradient)
    a.cost = square + linear
    return square + magnitude


@kernel
def _check_rows(a: Audit, s: Reduced) -> tuple[float, float, float]:
    """The hard rows' share, the gap that the forces leave, and the soft rows' cost."""
    qp, share, slack, penalty = s.qp, 0.0, 0.0, 0.0
    if len(s.path.z) == 1 and same_bytes(s.path.z, s.free, 8 * s.free.size):
        copy(s.values, s.origin)  # That is this very product.
    elif len(s.path.z) == 1:
        apply(qp.patterns, s.path.z[0], s.values)
    else:
        row_values(qp, s.path.z, s.values)
    a.limits = a.soft_excess = 0.0
    for row in range(len(s.values)):
        value, force, softness = s.values[row], s.path.multipliers[row], s.path.softness[row]
        excess, own = max(qp.lower[row] - value, value - qp.upper[row]), 0.0
        if excess <= 0.0 and not force:
            continue
        if excess > 0.0:
            upper = value > qp.upper[row]
            bound = qp.upper[row] if upper else qp.lower[row]
            broken = share_of(excess, limit_tolerance(bound, terms_of(qp.patterns[row], a.sizes)))
            amount = excess * a.lengths[row]
            if not softness:
                share, a.limits = max(share, broken), max(a.limits, amount)
            else:
                own = 0.5 * excess**2 / softness
                penalty += own
                if broken > 1 and amount > a.soft_excess:
                    a.soft_row, a.soft_upper = row, upper
                    a.soft_excess = amount
        if force:
            bound = qp.lower[row] if force > 0 else qp.upper[row]
            if math.isfinite(bound):
                own += force * (value - bound) + 0.5 * softness * force**2
                add_row(qp, row, -force, s.change)
        slack += abs(own)
    return share, slack, penalty


@routine
def _cost_of_sizes(a: Audit, s: Reduced) -> float:
    total = 0.0
    for k in range(len(a.centre)):
        for j in range(len(a.sizes)):
            total += s.qp.hessian[k, j, j] * max(a.sizes[j], abs(a.centre[k, j])) ** 2
    return total
