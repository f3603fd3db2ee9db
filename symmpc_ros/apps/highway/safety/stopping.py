"""The farthest that a vehicle can go before it stands, held against what is ahead.

A *demand* is a row (from, until, level): between these times, counted from now, a command may be
asking the drive for that acceleration, its errors included. Outside all demands the drive brakes.
The *bound* on the acceleration rises to a demand at once, and falls as the slowest drive would.
An *obstacle* is a row (gap, speed, braking): it brakes that hard from now on.
"""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel

_STEP = 0.05
# The most by which a gap can dip between two steps, at 30 m/s² between the vehicles.
_DIP = 30 * _STEP**2 / 8
_HALVINGS = 12


Drive = tuple[float, float, float]
"""Its lag, its jerk limit, and the level of full braking, which is negative."""


@kernel
def _demand(demands: Array, floor: float, time: float) -> tuple[float, float]:
    """The highest level from this time on, and when that can next change."""
    level, change = floor, math.inf
    for row in range(len(demands)):
        if demands[row, 0] > time + 1e-9:
            change = min(change, demands[row, 0])
        elif demands[row, 1] > time + 1e-9:
            level, change = max(level, demands[row, 2]), min(change, demands[row, 1])
    return level, change


@kernel
def _fall(bound: float, level: float, lag: float, jerk: float, seconds: float) -> float:
    limited = min(max((bound - level) / jerk - lag, 0.0), seconds)
    return level + (bound - level - jerk * limited) * math.exp((limited - seconds) / lag)


@entry
def bound_after(drive: Drive, demands: Array, bound: float, seconds: float) -> tuple[float, float]:
    """The bound after this time, and the most speed that is gained meanwhile."""
    (lag, jerk, floor), time, gained = drive, 0.0, 0.0
    while time < seconds - 1e-9:
        level, change = _demand(demands, floor, time)
        step, before = min(_STEP, change - time, seconds - time), max(bound, level)
        bound = _fall(before, level, lag, jerk, step)
        time, gained = time + step, gained + step * (before + bound) / 2
    return bound, gained


@kernel
def _clearance(drive: Drive, demands: Array, bound: float, speed: float, ahead: Array) -> float:
    (lag, jerk, floor), time, travelled, least = drive, 0.0, 0.0, math.inf
    while True:
        for row in range(len(ahead)):
            moving = min(time, ahead[row, 1] / ahead[row, 2])
            made = moving * (ahead[row, 1] - ahead[row, 2] * moving / 2)
            least = min(least, ahead[row, 0] + made - travelled)
        level, change = _demand(demands, floor, time)
        if speed <= 0 and bound <= 0 and change == math.inf:
            return least - _DIP
        step, before = min(_STEP, change - time), max(bound, level)
        bound = _fall(before, level, lag, jerk, step)
        # The bound is convex within a step, so its chord lies above it.
        after = speed + step * (before + bound) / 2
        if after > 0:
            travelled += step * (speed + step * (2 * before + bound) / 6)
        else:
            travelled += step * (speed + step * max(before, 0.0) / 2)
        time, speed = time + step, max(after, 0.0)


@entry
def clearance(drive: Drive, demands: Array, bound: float, speed: float, ahead: Array) -> float:
    """The least gap to any of these obstacles, until the vehicle stands."""
    return _clearance(drive, demands, bound, speed, ahead)


@entry
def highest_level(drive: Drive, demands: Array, bound: float, speed: float, ahead: Array) -> float:
    """Lower the last demand as little as leaves all gaps open, or else to full braking."""
    last = len(demands) - 1
    low, high = drive[2], demands[last, 2]
    if _clearance(drive, demands, bound, speed, ahead) >= 0:
        return float(high)
    for _ in range(_HALVINGS):
        demands[last, 2] = (low + high) / 2
        if _clearance(drive, demands, bound, speed, ahead) >= 0:
            low = demands[last, 2]
        else:
            high = demands[last, 2]
    demands[last, 2] = low
    return low
