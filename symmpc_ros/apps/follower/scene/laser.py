"""What the laser has seen. A point stays until a later beam passes through it."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.scene.movers import Movers, is_on_a_mover
from symmpc_ros.apps.follower.scene.points import MOST_POINTS, Points, add_point, from_outline
from symmpc_ros.apps.follower.scene.view import View, note_gap
from symmpc_ros.kernels import Float, Struct, entry, kernel

LASER = -1.0
"""As the source of a point."""
_CELL, _RADIUS = 0.03, 0.005
_MOST_CELLS = 1000
# A remembered point is gone if the beams round it reach further than this short of it.
_SAME_SURFACE = 0.06


@dataclass(eq=False)
class Sightings(Struct):
    """One point at most for each cell of a grid that wraps round."""

    kept: Array
    fresh: Array
    marks: np.ndarray
    """For each cell, the number of the last scan for which it has a point."""
    count = Float()
    scans = Float()
    distance = Float()
    cell = Float()

    @classmethod
    def within(cls, distance: float) -> "Sightings":
        side = min(math.ceil(2 * distance / _CELL) + 2, _MOST_CELLS)
        kept, fresh = np.zeros((2, MOST_POINTS // 2, 2))
        made = cls(kept, fresh, np.zeros((side, side), np.int32))
        made.distance, made.cell = distance, 2 * distance / (side - 2)
        return made


@entry
def take_scan(
    seen: Sightings,
    view: View,
    ranges: Array,
    numbers: Array,
    mount: Array,
    robot: Array,
    outline: Array,
) -> None:
    """`numbers` are the first angle, its step, and the shortest and the longest range.

    `mount` is (2, 3), from the laser's plane to the robot's. `robot` has its pose at the first beam
    and its change from each beam to the next. A return from within the outline is the robot itself.
    """
    first, step, shortest, longest = numbers[0], numbers[1], numbers[2], numbers[3]
    seen.scans += 1
    cos, sin = math.cos(robot[0, 2]), math.sin(robot[0, 2])
    view.x = robot[0, 0] + cos * mount[0, 2] - sin * mount[1, 2]
    view.y = robot[0, 1] + sin * mount[0, 2] + cos * mount[1, 2]
    view.reaches[:] = 0.0
    count, last_beam, last_bearing, last_reach = 0, -2, 0.0, 0.0
    for beam in range(len(ranges)):
        length = shortest if ranges[beam] == -math.inf else ranges[beam]
        if not (length > 0 and length >= shortest):
            continue
        is_return, length = length < longest, min(length, longest, 2 * seen.distance)
        along, across = (
            length * math.cos(first + beam * step),
            length * math.sin(first + beam * step),
        )
        x = mount[0, 0] * along + mount[0, 1] * across + mount[0, 2]
        y = mount[1, 0] * along + mount[1, 1] * across + mount[1, 2]
        if from_outline(outline, x, y)[0] <= 0:
            continue
        yaw = robot[0, 2] + beam * robot[1, 2]
        end_x = robot[0, 0] + beam * robot[1, 0] + math.cos(yaw) * x - math.sin(yaw) * y
        end_y = robot[0, 1] + beam * robot[1, 1] + math.sin(yaw) * x + math.cos(yaw) * y
        if is_return and math.hypot(x, y) < seen.distance:
            count = _keep(seen, count, end_x, end_y)
        bearing = math.atan2(end_y - view.y, end_x - view.x)
        reach = math.hypot(end_x - view.x, end_y - view.y)
        if beam == last_beam + 1:
            note_gap(view, last_bearing, bearing, max(last_reach, reach))
        last_beam, last_bearing, last_reach = beam, bearing, reach
    turned = mount[0, 0] * mount[1, 1] - mount[0, 1] * mount[1, 0]
    for i in range(int(seen.count)):
        to_x, to_y = seen.kept[i, 0] - robot[0, 0], seen.kept[i, 1] - robot[0, 1]
        x, y = cos * to_x + sin * to_y, cos * to_y - sin * to_x
        if x**2 + y**2 >= seen.distance**2:
            continue
        off_x, off_y = x - mount[0, 2], y - mount[1, 2]
        along = (mount[1, 1] * off_x - mount[0, 1] * off_y) / turned
        across = (mount[0, 0] * off_y - mount[1, 0] * off_x) / turned
        is_gone = _is_seen_through(ranges, numbers, along, across)
        if not is_gone and from_outline(outline, x, y)[0] > 0:
            count = _keep(seen, count, seen.kept[i, 0], seen.kept[i, 1])
    for i in range(count):
        seen.kept[i, 0], seen.kept[i, 1] = seen.fresh[i, 0], seen.fresh[i, 1]
    seen.count = count


@kernel
def _is_seen_through(ranges: Array, numbers: Array, along: float, across: float) -> bool:
    """By the beams on both sides. One that says nothing clears nothing."""
    length, per_turn = math.hypot(along, across), 2 * math.pi / abs(numbers[1])
    place = ((math.atan2(across, along) - numbers[0]) / numbers[1]) % per_turn
    before, after = int(place), int(place) + 1
    if after >= len(ranges) and per_turn < len(ranges) + 1.5:
        before, after = min(before, len(ranges) - 1), 0
    if after >= len(ranges) or not numbers[2] < length < numbers[3]:
        return False
    reach = max(length - _SAME_SURFACE, numbers[2])
    return bool(ranges[before] > reach and ranges[after] > reach)


@kernel
def _keep(seen: Sightings, count: int, x: float, y: float) -> int:
    side = len(seen.marks)
    column, row = math.floor(x / seen.cell) % side, math.floor(y / seen.cell) % side
    mark = int(seen.scans) % 2**31
    if seen.marks[row, column] == mark or count == len(seen.fresh):
        return count
    seen.marks[row, column], seen.fresh[count, 0], seen.fresh[count, 1] = mark, x, y
    return count + 1


@entry
def add_sightings(points: Points, seen: Sightings, movers: Movers) -> None:
    """Those on a tracked obstacle are left to its prediction."""
    radius = _RADIUS + max(seen.cell - _CELL, 0.0)
    for i in range(int(seen.count)):
        if not is_on_a_mover(movers, seen.kept[i, 0], seen.kept[i, 1]):
            add_point(points, seen.kept[i, 0], seen.kept[i, 1], radius, LASER)
