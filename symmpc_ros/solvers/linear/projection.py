"""Sub-problem (SP2): projection on the limits, in the original domain."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers.linear.workspace import NO_BUDGET, ONE_NORM, Workspace, bounds_at

_MOST_PASSES = 200
_NEARLY = 1e-3


@routine
def reflect(work: Workspace, k: int) -> None:
    """Set y = Π(z) at step k, and the signal to the weighted targets ρ(2y − z)."""
    first = 0
    if work.flags[0].budget != NO_BUDGET:
        project_inputs(work, k, work.z[k], work.y[k])
        first = work.fixed.nu
    _reflect_boxes(work, k, first, work.fixed.nu + work.steps[k].outputs)


@vector_kernel
def _reflect_boxes(work: Workspace, k: int, first: int, last: int) -> None:
    (lower, upper), z, y, target = bounds_at(work, k), work.z[k], work.y[k], work.signal
    for c in range(first, last):
        channel, penalty = work.channels[k, c], work.penalties[k, c]
        leak = channel.leak
        for i in range(channel.start, channel.end):
            clipped = min(max(z[i], lower[i]), upper[i])
            y[i] = projected = clipped + leak * (z[i] - clipped)
            target[i] = penalty * (2 * projected - z[i])


@routine
def project_inputs(work: Workspace, k: int, z: Array, y: Array) -> float:
    """Project on the inputs' bounds and their budget together. Returns what they spend of it.

    What they spend falls with the budget's price, piecewise linearly. Newton's method, kept inside
    a bracket, ends exactly: in two passes if the same inputs stay at their bounds.
    """
    step = work.steps[k]
    price, low, high, stride, spent = step.price, -math.inf, math.inf, 0.0, 0.0
    # A pass that only reads is cheaper, so y is written once the price has all but settled.
    write = price == 0.0
    for _ in range(_MOST_PASSES):
        spent, slope, size = _spend(work, k, z, y, price, write)
        if price == 0.0:
            excess = spent - min(max(spent, step.budget_min), step.budget_max)
        else:
            excess = spent - (step.budget_max if price > 0.0 else step.budget_min)
        if not abs(excess) > 1e-14 * size:
            break
        low, high = (price, high) if excess > 0.0 else (low, price)
        if slope > 0.0:
            guess = price + excess / slope
        else:
            stride = max(4 * stride, abs(price), abs(excess) * work.penalties[k, 0])
            guess = price + math.copysign(stride, excess)
        if low < 0.0 < high and guess * price < 0.0:
            guess = 0.0
        if abs(guess - price) <= 4e-16 * abs(price):
            break
        if not low < guess < high:
            guess = 0.5 * (low + high)
        if not low < guess < high:
            break
        price, write = guess, abs(excess) < _NEARLY * size
    if not write:
        spent = _spend(work, k, z, y, price, True)[0]
    step.price = price if math.isfinite(spent) else 0.0
    return spent


@kernel
def _spend(
    work: Workspace, k: int, z: Array, y: Array, price: float, write: bool
) -> tuple[float, float, float]:
    """The spending at one price, its slope and its magnitude. May write y and the targets."""
    spent = slope = size = 0.0
    lower, upper = bounds_at(work, k)
    for c in range(work.fixed.nu):
        channel, penalty = work.channels[k, c], work.penalties[k, c]
        rows = (channel.start, channel.end)
        if work.flags[0].budget == ONE_NORM:
            total, free, magnitude = _shrink(
                work.signal, y, z, rows, price / penalty, penalty, write
            )
        else:
            total, free, magnitude = _push(
                work.signal,
                y,
                z,
                rows,
                price / penalty,
                penalty,
                write,
                work.budget_weights,
                lower,
                upper,
            )
        spent, slope, size = spent + total, slope + free / penalty, size + magnitude
    return spent, slope, size


@vector_kernel
def _shrink(
    target: Array,
    y: Array,
    z: Array,
    rows: tuple[int, int],
    threshold: float,
    penalty: float,
    write: bool,
) -> tuple[float, float, float]:
    total = free = 0.0
    for i in range(rows[0], rows[1]):
        size = max(abs(z[i]) - threshold, 0.0)
        if write:
            value = np.copysign(size, z[i])
            target[i], y[i] = penalty * (2 * value - z[i]), value
        total += size
        free += 1.0 if size > 0.0 else 0.0
    return total, free, total


@vector_kernel
def _push(
    target: Array, y: Array, z: Array, rows: tuple[int, int], shift: float, penalty: float,
    write: bool, weights: Array, lower: Array, upper: Array,
) -> tuple[float, float, float]:  # fmt: skip
    total = free = size = 0.0
    for i in range(rows[0], rows[1]):
        weight = weights[i]
        pushed = z[i] - shift * weight
        value = min(max(pushed, lower[i]), upper[i])
        if write:
            target[i], y[i] = penalty * (2 * value - z[i]), value
        total += weight * value
        size += abs(weight * value)
        free += weight * weight if value == pushed else 0.0
    return total, free, size
