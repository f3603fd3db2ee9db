"""The dual method's answers, held against the QP's own arrays. Its factors have no say."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers._jit.compiled import routine, vector_kernel
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.verdict import limit_tolerance


@routine
def refutes(qp: StageQp, pulls: Array, margin: float, sizes: Array) -> bool:
    """Whether Σ force · (value − bound), which no plan within the rows makes negative, always is.

    Args:
        pulls: (2, stages, nz): the sum's gradient, and what that would be if no terms cancelled.
        margin: Σ force · bound.
    """
    nx, loose = len(qp.x0), 0.0
    for k in range(len(qp.inputs) - 1, -1, -1):
        used = nx + qp.inputs[k]
        for i in range(nx if k + 1 < len(qp.inputs) else 0):
            costate, size = pulls[0, k + 1, i], pulls[1, k + 1, i]
            margin -= costate * qp.drift[k, i]
            for j in range(used if size else 0):
                pulls[0, k, j] += costate * qp.dynamics[k, i, j]
                pulls[1, k, j] += size * abs(qp.dynamics[k, i, j])
        for j in range(nx, used):
            loose += max(abs(pulls[0, k, j]) - 1e-12 * pulls[1, k, j], 0.0) * sizes[j]
    return margin - short_dot(pulls[0, 0], qp.x0, nx) > 100 * loose


@routine
def is_sound(qp: StageQp, z: Array, bound: float, floors: Array, sizes: Array) -> bool:
    """Whether z keeps the dynamics and the rows, and costs what the method's lower bound says."""
    nx, cost, magnitude = len(qp.x0), 0.0, 0.0
    for j in range(len(sizes)):
        sizes[j] = 1e-4 * floors[j]
        for k in range(len(qp.inputs)):
            sizes[j] = max(sizes[j], abs(z[k, j]))
    for k in range(len(qp.inputs)):
        used = nx + qp.inputs[k]
        for i in range(nx if k + 1 < len(qp.inputs) else 0):
            error = abs(qp.drift[k, i] + short_dot(qp.dynamics[k, i], z[k], used) - z[k + 1, i])
            if not error <= verdict.DYNAMICS * sizes[i]:
                return False
        for i in range(used):
            slope = qp.gradient[k, i]
            for j in range(used):
                slope += 0.5 * qp.hessian[k, i, j] * (z[k, j] - qp.centre[k, j])
            cost += slope * (z[k, i] - qp.centre[k, i])
            magnitude += abs(slope * (z[k, i] - qp.centre[k, i]))
            magnitude += 1e-12 * qp.hessian[k, i, i] * sizes[i] ** 2
    for row in range(len(qp.lower)):
        if qp.lower[row] > -math.inf or qp.upper[row] < math.inf:
            pattern = qp.patterns[qp.row_pattern[row]]
            value = short_dot(pattern, z[qp.row_stage[row]], len(sizes))
            nearest = min(max(value, qp.lower[row]), qp.upper[row])
            if value != nearest:
                allowed = limit_tolerance(nearest, 10 * terms_of(pattern, sizes))
                # A plan at rest near a bound of zero has no size of its own.
                expected = terms_of(pattern, floors)
                allowed += 1e-7 * expected * (abs(nearest) < 1e-6 * expected)
                if not abs(value - nearest) <= allowed:
                    return False
    return abs(cost - bound) <= verdict.GAP * magnitude


@vector_kernel
def terms_of(pattern: Array, sizes: Array) -> float:
    total = 0.0
    for j in range(len(sizes)):
        total += abs(pattern[j]) * sizes[j]
    return total
