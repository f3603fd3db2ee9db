"""About how long a path takes, as the arm must slow down near what moves."""

import math
from dataclasses import dataclass

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import place
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers.arm.movers import FORESIGHT, Movers, slack_at, speed_of
from symmpc_ros.solvers.arm.space import Space

CRAWL = 0.04
"""The share of its speed that the arm is taken to have where it must wait."""
_CORNER = 0.04
_SPACING, _MOST_LOOKS = 0.2, 12
_BERTH = 0.05


@dataclass(eq=False)
class Timing(Struct):
    speeds: Array
    """Of the joints, in a second."""
    none: Array
    """A zero for each sphere."""
    reaction = Float()
    """Seconds to stop from the lowest speed."""
    braking = Float()
    """And how many more from the highest."""


@entry
def duration_of(timing: Timing, space: Space, movers: Movers, path: Array) -> float:
    return duration(timing, space, movers, path, math.inf)


@entry
def unhindered_duration(timing: Timing, path: Array) -> float:
    return least_duration(timing, path)


@routine
def least_duration(timing: Timing, path: Array) -> float:
    total = _CORNER * (len(path) - 2)
    for leg in range(len(path) - 1):
        total += leg_time(timing, path[leg], path[leg + 1])
    return total


@routine
def leg_time(timing: Timing, start: Array, end: Array) -> float:
    """A Euclidean norm, so that a joint that is not the slowest has no detour for free."""
    total = 0.0
    for j in range(len(start)):
        total += ((end[j] - start[j]) / timing.speeds[j]) ** 2
    return math.sqrt(total)


@routine
def duration(timing: Timing, space: Space, movers: Movers, path: Array, limit: float) -> float:
    """It gives up at `limit`."""
    total, elapsed, body = least_duration(timing, path), 0.0, space.body
    for leg in range(len(path) - 1 if len(movers.seen) else 0):
        start, end, travel = path[leg], path[leg + 1], 0.0
        for k in range(len(start)):
            travel += abs(end[body.order[k]] - start[body.order[k]]) * body.levers[k, -1]
        looks = min(int(travel / _SPACING) + 1, _MOST_LOOKS)
        each = leg_time(timing, start, end) / looks
        for look in range(looks):
            if total >= limit:
                return total
            for j in range(len(start)):
                space.joints[j] = start[j] + (look + 0.5) / looks * (end[j] - start[j])
            place(body, space.joints)
            space.looks += 1
            taken = each / _share_of_speed(timing, space, movers, min(elapsed + each, FORESIGHT))
            total, elapsed = total + taken - each, elapsed + taken
    return total


@routine
def _share_of_speed(timing: Timing, space: Space, movers: Movers, ahead: float) -> float:
    share = 1.0
    for index in range(len(movers.seen)):
        age, growth = movers.now - movers.seen[index], movers.growths[index]
        slack = slack_at(movers, index, space.body, age + ahead, timing.none)
        slack -= growth * (age + timing.reaction)
        share = min(share, slack / ((growth + speed_of(movers, index)) * timing.braking + _BERTH))
    # Less than a crawl where it is deep inside, so that a way that only grazes is preferred.
    return max(share, CRAWL) if share > 0 else CRAWL / (1 - share)
