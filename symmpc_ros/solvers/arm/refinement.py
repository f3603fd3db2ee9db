"""Random changes to a free path, of which those are kept that leave it free and make it quicker."""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.arm.motion import Drive
from symmpc_ros.solvers.arm.movers import Movers
from symmpc_ros.solvers.arm.space import Space, is_free
from symmpc_ros.solvers.arm.timing import Timing, duration, leg_time

DRAWS = 4
"""A change takes so many random numbers, and one more for each joint."""
_LEAST_GAIN = 2e-3
_NUDGE = 0.5


@entry
def refine(
    drive: Drive, timing: Timing, space: Space, movers: Movers, paths: Array, count: int,
    draws: Array,
) -> int:  # fmt: skip
    """`paths[0]` holds the path, and `paths[1]` is room to work in. Returns its new length."""
    path, trial = paths[0], paths[1]
    best = duration(timing, space, movers, path[:count], 1e300)
    for index in range(len(draws)):
        if count < 3:
            break
        draw = draws[index]
        first = int(draw[1] * (count - 2))
        last = first + 2 + (int(draw[2] ** 2 * (count - 2 - first)) if draw[0] < 0.55 else 0)
        added = _change(drive, timing, len(movers.seen) > 0, path, first, last, draw, trial)
        total = first + 1 + added + count - last
        if total > len(trial):
            continue
        for k in range(first + 1):
            copy(trial[k], path[k])
        for k in range(last, count):
            copy(trial[total - count + k], path[k])
        taken = duration(timing, space, movers, trial[:total], best)
        if taken < best - _LEAST_GAIN and is_free(space, trial[first : first + added + 2]):
            best, count = taken, total
            for k in range(first, count):
                copy(path[k], trial[k])
    return count


@routine
def _change(
    drive: Drive, timing: Timing, is_crowded: bool, path: Array, first: int, last: int, draw: Array,
    trial: Array,
) -> int:  # fmt: skip
    """Write the points that replace those between `first` and `last`, and return their number."""
    if draw[0] < 0.3:
        return 0
    before, corner, after, new = path[first], path[first + 1], path[last], trial[first + 1]
    if draw[0] < 0.55:
        for j in range(len(new)):
            new[j] = before[j] + draw[3] * (corner[j] - before[j])
            trial[first + 2, j] = after[j] + draw[DRAWS] * (path[last - 1, j] - after[j])
        return 2
    near, far = leg_time(timing, before, corner), leg_time(timing, corner, after)
    for j in range(len(new)):
        if is_crowded and draw[0] > 0.8:
            moved = corner[j] + _NUDGE * draw[3] * (2 * draw[DRAWS + j] - 1)
            new[j] = min(max(moved, drive.lower[j]), drive.upper[j])
        else:
            # Only some joints are straightened, as the others may be what keeps the arm clear.
            straight = before[j] + near / (near + far + 1e-300) * (after[j] - before[j])
            pull = min(1.5 * draw[3], 1.0) if draw[DRAWS + j] < draw[2] + 0.2 else 0.0
            new[j] = corner[j] + pull * (straight - corner[j])
    return 1
