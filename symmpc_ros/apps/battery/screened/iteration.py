"""The ADMM's loop, with its start and its search for cells that it has left out."""

import math

from symmpc_ros.apps.battery.screened.budget import advance
from symmpc_ros.apps.battery.screened.drift import skip_drift
from symmpc_ros.apps.battery.screened.limits import keep_limits
from symmpc_ros.apps.battery.screened.members import choose, guess_levels, resting_levels
from symmpc_ros.apps.battery.screened.pack import Pack
from symmpc_ros.apps.battery.screened.sweeps import sweep
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, now, vector_kernel
from symmpc_ros.solvers._jit.vectors import larger
from symmpc_ros.solvers.qp.outcomes import FAILED, OPTIMAL, OUT_OF_ITERATIONS, OUT_OF_TIME

_RELAXATION = 1.9
# An active limit makes the cost's side a reflection too, and two of those would swing for long.
_RELAXATION_AT_LIMITS = 1.6
_STALLED = 0.8
_MOST_TO_COME = 30.0
_BETWEEN_SKIPS = 4
_LOOK_FOR_MEMBERS = 1e-2
"""The residual from which the prices tell which cells rest."""


@entry
def begin(p: Pack, x0: Array, warm: bool) -> None:
    total, p.lowest, p.highest = _take(p.charge[: p.cells], x0)
    p.mean, p.level = total / p.cells, x0[-1]
    p.pull = p.stored * p.storage_weight * (p.level - p.target) / (p.gain * p.capacity_ratio)
    below, above = guess_levels(p)
    if not warm:
        p.count[0], p.slopes[:], p.thresholds[:] = 0, 0.0, 0.0
    elif p.was_widened:
        below, above = max(below, p.resting_low), min(above, p.resting_high)
    p.was_widened = warm and p.was_widened
    choose(p, below, above)


@vector_kernel
def _take(charge: Array, x0: Array) -> tuple[float, float, float]:
    total, low, high = 0.0, -x0[0], x0[0]
    for i in range(len(charge)):
        charge[i] = x0[i]
        total, low, high = total + x0[i], larger(low, -x0[i]), larger(high, x0[i])
    return total, -low, high


@entry
def iterate(p: Pack, done: int, limit: int, deadline: float, tolerance: float) -> tuple[int, int]:
    """Returns the outcome, and the iterations with those that were `done`."""
    # A duty that the cost hardly feels is further from its optimum than the residual shows.
    least = p.effort + 0.25 * min(1.0, 1.0 + p.count[0] * p.coupling)
    wanted = tolerance * min(1.0, 2 * least / p.penalties[0])
    residual, skipped = math.inf, done
    while done < limit:
        if deadline < math.inf and now() >= deadline:
            return OUT_OF_TIME, done
        sweep(p)
        done += 1
        if not keep_limits(p):
            return FAILED, done
        before, residual = (
            residual,
            advance(p, _RELAXATION_AT_LIMITS if p.limits.size[0] else _RELAXATION),
        )
        if not math.isfinite(p.total[-1]):
            return FAILED, done
        # Where the residual shrinks slowly, the steps still to come add up to more than it.
        left = residual * min(max(residual / max(before - residual, 1e-300), 1.0), _MOST_TO_COME)
        if left > wanted and residual > _STALLED * before and done >= skipped + _BETWEEN_SKIPS:
            skipped = done
            skip_drift(p)
        if residual < max(_LOOK_FOR_MEMBERS, wanted) and not _widen(p) and left <= wanted:
            return OPTIMAL, done
    return OUT_OF_ITERATIONS, done


@kernel
def _widen(p: Pack) -> bool:
    """Returns whether there are new members."""
    low, high = resting_levels(p)
    spare, before = p.gain * 0.1, p.count[0]
    p.resting_low, p.resting_high = low + spare, high - spare
    if before == p.cells or (low <= max(p.below, p.lowest) and high >= min(p.above, p.highest)):
        return False
    # Prices only rise with more members, so these levels ask for more than will be needed.
    below, above = max(p.below, p.resting_low), min(p.above, p.resting_high)
    choose(p, below, above)
    p.was_widened = 1.0
    return True
