"""Sub-problem (SP2): projection on the limits, in the original domain."""

import math

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, vector_kernel
from symmpc_ros.solvers.linear.workspace import Workspace


@kernel
def reflect(work: Workspace) -> None:
    """Write the target r = 2Π(z) − z of each row that is awake, and its mean."""
    for k in range(len(work.rows)):
        threshold = 0.0
        if work.budgeted:
            first = work.rows[k, 0]
            span = work.z[first.start : first.start + work.budgeted * first.width]
            threshold = first.threshold = ball_threshold(span, work.budget, first.threshold)
        for j in range(work.rows.shape[1]):
            row = work.rows[k, j]
            if row.penalty == 0.0:
                continue
            z = work.z[row.start : row.start + row.width]
            target = work.memory[row.target : row.target + row.width]
            if j < work.budgeted:
                total = blend(target, z, -threshold, threshold, 1.0, -2.0)
            else:
                # A soft bound lets this share of the excess through.
                leak = row.penalty / (row.penalty + row.soft_weight)
                total = blend(target, z, row.lower, row.upper, 2 * leak - 1, 2 - 2 * leak)
            work.memory[row.mean_target] = total / row.width


@vector_kernel
def blend(target: Array, z: Array, lower: float, upper: float, a: float, b: float) -> float:
    """target = a · z + b · clip(z). Returns its sum."""
    total = 0.0
    for i in range(len(z)):
        target[i] = value = a * z[i] + b * min(max(z[i], lower), upper)
        total += value
    return total


@kernel
def ball_threshold(z: Array, radius: float, guess: float) -> float:
    """The θ ≥ 0 for which shrinking each |zᵢ| by θ projects z on the 1-norm ball.

    Newton's method on the convex, piecewise linear Σ max(|zᵢ| − θ, 0) = radius. After one step it
    rises to the root and ends there exactly, in two passes if the guess has the right support.
    """
    count, total = _above(z, guess)
    if count == 0:
        count, total = _above(z, 0.0)
    threshold = 0.0
    for attempt in range(len(z) + 2):
        threshold = max((total - radius) / count, 0.0) if count else threshold
        previous = count
        count, total = _above(z, threshold)
        if count == previous or count == 0 or (attempt > 0 and count > previous):
            break
    return threshold if math.isfinite(threshold) else 0.0


@vector_kernel
def _above(z: Array, threshold: float) -> tuple[int, float]:
    count, total = 0, 0.0
    for i in range(len(z)):
        size = abs(z[i])
        count += size > threshold
        total += size if size > threshold else 0.0
    return count, total


def multipliers(work: Workspace) -> Array:
    """z − Π(z), which is −γ: each row's multipliers over its penalty. Zero where it is asleep."""
    result = np.zeros_like(work.z)
    _write_multipliers(work, result)
    return result


@kernel
def _write_multipliers(work: Workspace, result: Array) -> None:
    reflect(work)
    for k in range(len(work.rows)):
        for j in range(work.rows.shape[1]):
            row = work.rows[k, j]
            for i in range(row.width if row.penalty > 0.0 else 0):
                result[row.start + i] = 0.5 * (work.z[row.start + i] - work.memory[row.target + i])
