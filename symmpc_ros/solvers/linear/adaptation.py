"""The next penalties, from what the iteration has done. The clock never steers these choices.

An output wakes when it is broken. A review then raises the penalty of a channel whose multipliers
move, and lowers that of one whose values move. For single rows this tends to an active-set method;
the units of a channel share a penalty, as symmetry demands, and get the one that balances them.
"""

import math

from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.vectors import copy, larger
from symmpc_ros.solvers.linear.penalty import LEAST, least_penalty, scale_multipliers, usual_penalty
from symmpc_ros.solvers.linear.projection import reflect
from symmpc_ros.solvers.linear.workspace import NO_BUDGET, Workspace, bounds_at

# Multiples of the usual penalty.
_GREATEST = 3000.0
_WARM_GREATEST = 4.0
# What one review may multiply a penalty by: if all of a channel's rows agree, and if not.
_PURE_STEP = 30.0
_MIXED_STEP = 2.5
_COMMON_SHARE = 0.65
"""How far a mixed channel follows the balance of all channels, and not its own."""
# A change is worth a factorisation if it is this large, in channels that hold this much residual.
_NOTABLE_STEP = 2.3
_NOTABLE_SHARE = 0.05
_ROUNDING = 1e-14


@routine
def choose_warm(work: Workspace, shift: int) -> None:
    """Move z on by `shift` steps. Keep the outputs awake that bind, with milder penalties."""
    horizon = len(work.channels)
    for k in range(horizon):
        source = min(k + shift, horizon - 1)
        copy(work.z[k], work.z[source])
        copy(work.y[k], work.y[source])
        work.steps[k].price = work.steps[source].price
        _measure(work, k, False)
        for c in range(work.channels.shape[1]):
            channel, usual = work.channels[k, c], usual_penalty(work, k, c)
            penalty = work.penalties[source, c]
            ratio = penalty / usual_penalty(work, source, c) if penalty > 0.0 else 0.0
            if work.channels[k, channel.twin].excess > 0.0 and penalty > 0.0:
                channel.next_penalty = usual * min(ratio, _WARM_GREATEST)
            else:
                channel.next_penalty = least_penalty(work, k, c) * (c < work.fixed.nu)
            # `adopt` keeps the multipliers for the penalty of this step, not of the source.
            assumed = work.penalties[k, c] or channel.next_penalty
            if assumed > 0.0 and assumed != penalty:
                scale_multipliers(work, k, c, penalty / assumed)


@routine
def choose_after_plan(work: Workspace, tolerance: float) -> bool:
    """Wake the outputs that the plan breaks. Returns whether any was asleep."""
    woke = False
    for k in range(len(work.channels)):
        for c in range(work.fixed.nu, work.channels.shape[1]):
            twin = work.channels[k, work.channels[k, c].twin]
            twin.excess = max(twin.excess, work.channels[k, c].excess)
        for c in range(work.channels.shape[1]):
            woke |= _keep_or_wake(work, k, c, tolerance)
    return woke


@routine
def choose_at_review(work: Workspace, tolerance: float, balance: bool) -> bool:
    """After a thorough iteration. Returns whether the next penalties are worth adopting."""
    primal = dual = 1e-300
    woke = False
    for k in range(len(work.channels)):
        _measure(work, k, balance)
        for c in range(work.channels.shape[1]):
            woke |= _keep_or_wake(work, k, c, tolerance)
            if work.channels[k, c].twin == c:
                primal += work.penalties[k, c] * work.channels[k, c].primal
                dual += work.penalties[k, c] * work.channels[k, c].dual
    notable = 0.0
    for k in range(len(work.channels) if balance else 0):
        for c in range(work.channels.shape[1]):
            channel, penalty = work.channels[k, c], work.penalties[k, c]
            if penalty > 0.0:
                channel.next_penalty = _balanced(work, k, c, dual / primal, tolerance)
                change = max(channel.next_penalty / penalty, penalty / channel.next_penalty)
                if change > _NOTABLE_STEP and channel.twin == c:
                    notable += penalty * (channel.primal + channel.dual)
    return woke or notable > _NOTABLE_SHARE * (primal + dual)


@routine
def rounding_floor(work: Workspace) -> float:
    """The residual that rounding leaves, by the last review."""
    floor = 0.0
    for k in range(len(work.channels)):
        for c in range(work.channels.shape[1]):
            if work.penalties[k, c] > 0.0:
                floor = max(floor, work.channels[k, c].size * work.channels[k, c].sensitivity)
    return _ROUNDING * floor


@kernel
def _keep_or_wake(work: Workspace, k: int, c: int, tolerance: float) -> bool:
    channel = work.channels[k, c]
    channel.next_penalty = work.penalties[k, c]
    if channel.next_penalty > 0.0 or not work.channels[k, channel.twin].excess > tolerance:
        return False
    channel.next_penalty = usual_penalty(work, k, c)
    return bool(channel.next_penalty > 0.0)


@kernel
def _balanced(work: Workspace, k: int, c: int, common_ratio: float, tolerance: float) -> float:
    seen, usual = work.channels[k, work.channels[k, c].twin], usual_penalty(work, k, c)
    ratio = (seen.dual + 1e-300) / (seen.primal + 1e-300)
    if seen.excess == 0.0 and not ratio > 1e-9:
        step = 1 / _PURE_STEP
    elif ratio > 1e9:
        step = _PURE_STEP
    elif seen.primal + seen.dual > 0.0:
        step = math.sqrt(ratio ** (1 - _COMMON_SHARE) * common_ratio**_COMMON_SHARE)
        step = min(max(step, 1 / _MIXED_STEP), _MIXED_STEP)
    else:
        step = 1.0 if seen.excess > 0.0 else 1 / _PURE_STEP
    # A larger penalty would ask for a residual that rounding does not allow.
    resolved = tolerance * seen.reach / (10 * _ROUNDING * seen.size * seen.compliance)
    penalty = min(work.penalties[k, c] * step, max(min(usual * _GREATEST, resolved), usual))
    if penalty > usual * LEAST and seen.limited:
        return float(penalty)
    return least_penalty(work, k, c) if c < work.fixed.nu or seen.excess > 0.0 else 0.0


@vector_kernel
def _measure(work: Workspace, k: int, with_steps: bool) -> None:
    """Each channel's `excess` and `size`, and the steps that the last iteration took."""
    (lower, upper), before = bounds_at(work, k), work.scratch[0]
    z, y, gap = work.z[k], work.y[k], work.gap[k]
    if with_steps:
        copy(before[: len(y)], y)
        reflect(work, k)
    for c in range(work.channels.shape[1]):
        channel, awake = work.channels[k, c], work.penalties[k, c] > 0.0
        excess, size, primal, dual = -math.inf, 0.0, 0.0, 0.0
        for i in range(channel.start, channel.end):
            excess = larger(excess, max(lower[i] - z[i], z[i] - upper[i]))
            size = larger(size, abs(z[i]))
        if c < work.fixed.nu and work.flags[0].budget != NO_BUDGET:
            excess = max(excess, _ROUNDING * (work.steps[k].price != 0.0))
        relaxation = channel.relaxation
        for i in range(channel.start, channel.end if with_steps and awake else channel.start):
            primal += (y[i] - before[i]) ** 2
            dual += (relaxation * gap[i] - (y[i] - before[i])) ** 2
        channel.excess = channel.limited = channel.size = channel.primal = channel.dual = 0.0
        twin = work.channels[k, channel.twin]
        twin.excess, twin.size = max(twin.excess, excess / channel.reach), max(twin.size, size)
        twin.limited = 1.0 if excess > -math.inf else twin.limited
        twin.primal, twin.dual = twin.primal + primal, twin.dual + dual
