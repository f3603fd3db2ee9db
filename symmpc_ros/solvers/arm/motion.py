"""The next control point of the joints' motion: on the way to rest, or on the way to a target.

The motion is a uniform cubic B-spline with one control point in each period. Its speed,
acceleration and jerk keep their limits if the points' first, second and third differences do. Each
law needs only the last three points, so any fallback can go on from the last command.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import short_dot

# Shares of the limits. A turn needs the rest, and a stop must be able to end short of the target.
_ALONG, _ACROSS, _CRUISE = 0.75, 0.6, 0.99
_ROUNDING = 1e-13


@dataclass(eq=False)
class Drive(Struct):
    """The limits are those of the differences."""

    lower: Array
    upper: Array
    speed: Array
    acceleration: Array
    jerk: Array
    step: Array
    bend: Array
    wanted: Array
    heading: Array
    across: Array
    period = Float()
    tool_speed = Float()
    tool_turn = Float()
    """These two are for each second."""
    is_slowing = Float()
    """Whether the last step of an approach was held back by its target."""

    @classmethod
    def of(cls, ranges: Array, limits: Array, period: float) -> "Drive":
        """`limits` are three rows: of speed, acceleration and jerk."""
        each = (1 - 1e-6) * limits * period ** np.arange(1, 4)[:, None]
        drive = cls(*ranges.T.copy(), *each, *np.zeros((5, len(ranges))))
        drive.period, drive.tool_speed, drive.tool_turn = period, math.inf, math.inf
        return drive

    def periods_to_stop(self) -> int:
        """No stop that is accepted takes longer."""
        slowing, easing = self.speed / self.acceleration, self.acceleration / self.jerk
        return math.ceil(float(1.2 * slowing.max() + 3 * easing.max())) + 6


@routine
def brake(drive: Drive, points: Array, last: int) -> None:
    """Write the point after `last`. All joints stop together, so a straight motion stays so."""
    _differences(drive, points, last)
    _undo(drive, drive.step, 1.0, drive.wanted)
    _advance(drive, points, last)


@routine
def approach(
    drive: Drive, points: Array, last: int, target: Array, top: float, zeal: float
) -> None:
    """Write the point after `last`, of a motion that ends at rest on the target.

    `top` is the longest step, and `zeal` the share of the acceleration to speed up with.
    """
    _differences(drive, points, last)
    count, heading, across = len(target), drive.heading, drive.across
    for j in range(count):
        heading[j] = target[j] - points[last, j]
    drive.is_slowing = 1
    if _lands(drive):
        for j in range(count):
            points[last + 1, j] = target[j]
        return
    distance = math.sqrt(short_dot(heading, heading, count))
    if distance < _ROUNDING:
        brake(drive, points, last)
        return
    for j in range(count):
        heading[j] /= distance
    step, bend = short_dot(drive.step, heading, count), short_dot(drive.bend, heading, count)
    for j in range(count):
        across[j] = drive.step[j] - step * heading[j]
    _undo(drive, across, _ACROSS, drive.wanted)
    for j in range(count):
        across[j] = drive.wanted[j] - (drive.bend[j] - bend * heading[j])
    share = min(_ACROSS * fit(across, drive.jerk), 1.0)
    top = min(top, _CRUISE * fit(heading, drive.speed))
    along = _along(drive, distance, step, bend, top, zeal)
    for j in range(count):
        drive.wanted[j] += (share - 1) * across[j] + along * heading[j]
    share = min(fit(drive.wanted, drive.acceleration), 1.0)
    for j in range(count):
        drive.wanted[j] *= share
    _advance(drive, points, last)


@routine
def is_at_rest(points: Array, last: int) -> bool:
    for j in range(points.shape[1]):
        if not points[last, j] == points[last - 1, j] == points[last - 2, j]:
            return False
    return True


@routine
def fit(vector: Array, limits: Array) -> float:
    """The largest multiple of a vector that keeps the limits."""
    worst = 1e-300
    for j in range(len(vector)):
        worst = max(worst, abs(vector[j]) / limits[j])
    return 1 / worst


@routine
def _along(
    drive: Drive, distance: float, step: float, bend: float, top: float, zeal: float
) -> float:
    """The greatest second difference from which the motion can still end on the target."""
    most = _ALONG * fit(drive.heading, drive.acceleration)
    jerk = _ALONG * fit(drive.heading, drive.jerk)
    high = _toward(top - step, bend, most * (zeal if top > step else 1.0), jerk)
    over = _run_out(step, high, most, jerk) - distance
    if over <= 0:
        drive.is_slowing = 0
        return high
    low = bend - jerk if bend - jerk > -most else min(-most, bend + jerk)
    if step > 0:
        low = _toward(-step, bend, most, jerk)
    low = min(low, high)
    under = _run_out(step, low, most, jerk) - distance
    for attempt in range(30):
        if under > -_ROUNDING:
            break
        middle = (
            (low + high) / 2 if attempt % 3 == 2 else low + (high - low) * under / (under - over)
        )
        miss = _run_out(step, middle, most, jerk) - distance
        if miss > _ROUNDING:
            high, over = middle, miss
        else:
            low, under = middle, miss
    return low


@routine
def _run_out(step: float, bend: float, most: float, jerk: float) -> float:
    """How far one coordinate goes, if it takes this second difference and then stops."""
    distance = 0.0
    for _ in range(100_000):
        step += bend
        distance += step
        if abs(step) < _ROUNDING and abs(bend) <= jerk * (1 + 1e-9):
            break
        bend = _toward(-step, bend, most, jerk)
    return distance


@kernel
def _toward(change: float, bend: float, most: float, jerk: float) -> float:
    wanted = math.copysign(_first_of_ramp(abs(change), most, jerk), change)
    return min(max(wanted, bend - jerk), bend + jerk)


@kernel
def _first_of_ramp(total: float, most: float, jerk: float) -> float:
    """The a for which a + (a − jerk) + (a − 2 jerk) + … is the total, while those are positive."""
    later = math.floor((math.sqrt(1 + 8 * total / jerk) - 1) / 2)
    return min(most, total / (later + 1) + jerk * later / 2)


@routine
def _undo(drive: Drive, step: Array, share: float, result: Array) -> None:
    most, jerk = share * fit(step, drive.acceleration), share * fit(step, drive.jerk)
    factor = _first_of_ramp(1.0, most, jerk)
    for j in range(len(step)):
        result[j] = -factor * step[j]


@kernel
def _lands(drive: Drive) -> bool:
    """Whether the target can be the next point, and all those after it."""
    for j in range(len(drive.heading)):
        step = drive.heading[j]
        bend = step - drive.step[j]
        jerk = max(abs(bend - drive.bend[j]), abs(step + bend), abs(step))
        if jerk > drive.jerk[j] or max(abs(bend), abs(step)) > drive.acceleration[j]:
            return False
    return True


@kernel
def _differences(drive: Drive, points: Array, last: int) -> None:
    for j in range(len(drive.step)):
        drive.step[j] = points[last, j] - points[last - 1, j]
        drive.bend[j] = drive.step[j] - (points[last - 1, j] - points[last - 2, j])


@routine
def _advance(drive: Drive, points: Array, last: int) -> None:
    """Move the second difference towards the `wanted` one, as far as the jerk allows."""
    for j in range(len(drive.step)):
        drive.wanted[j] -= drive.bend[j]
    share = min(fit(drive.wanted, drive.jerk), 1.0)
    for j in range(len(drive.step)):
        step = drive.step[j] + drive.bend[j] + share * drive.wanted[j]
        points[last + 1, j] = points[last, j] + (step if abs(step) > _ROUNDING else 0.0)
