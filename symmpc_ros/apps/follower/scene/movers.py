"""Moving obstacles as convex polygons, each of which holds for a span of time."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.scene.points import from_outline
from symmpc_ros.apps.follower.scene.shadows import MOST_CORNERS
from symmpc_ros.kernels import Float, Struct, kernel, routine

MOST_PIECES = 1024
_ON_IT = 0.03
START, END, SPEED_X, SPEED_Y, AGE, CORNERS, CENTRE_X, CENTRE_Y, RADIUS = range(9)


@dataclass(eq=False)
class Movers(Struct):
    """Times count from the tick. A polygon is where it is at its START, and then moves on."""

    polygons: Array
    facts: Array
    """For each polygon, START to RADIUS. AGE is that of its sighting."""
    count = Float()
    acceleration = Float()
    speed_error = Float()

    @classmethod
    def empty(cls) -> "Movers":
        return cls(np.zeros((MOST_PIECES, MOST_CORNERS, 2)), np.zeros((MOST_PIECES, 9)))


@kernel
def doubt(movers: Movers, seconds: float) -> float:
    """How far an obstacle may be from its prediction, so long after it was seen."""
    return seconds * (movers.speed_error + movers.acceleration * seconds / 2)


@kernel
def is_on_a_mover(movers: Movers, x: float, y: float) -> bool:
    for piece in range(int(movers.count)):
        facts = movers.facts[piece]
        at_x, at_y = x + facts[SPEED_X] * facts[START], y + facts[SPEED_Y] * facts[START]
        apart = (at_x - facts[CENTRE_X]) ** 2 + (at_y - facts[CENTRE_Y]) ** 2
        if facts[START] <= 0 <= facts[END] and apart < (facts[RADIUS] + _ON_IT) ** 2:
            polygon = movers.polygons[piece, : int(facts[CORNERS])]
            if from_outline(polygon, at_x, at_y)[0] < _ON_IT:
                return True
    return False


@routine
def separation(
    movers: Movers, piece: int, time: float, hull: Array, pose: Array, farthest: float
) -> tuple[float, float, float, float]:
    """The widest gap along any side's normal, and its slopes in the robot's x, y and yaw.

    It is infinite if the piece does not hold then, or is over `farthest` from the robot's origin.
    """
    facts = movers.facts[piece]
    shift_x = facts[SPEED_X] * (time - facts[START]) - pose[0]
    shift_y = facts[SPEED_Y] * (time - facts[START]) - pose[1]
    apart = math.hypot(facts[CENTRE_X] + shift_x, facts[CENTRE_Y] + shift_y) - facts[RADIUS]
    if not facts[START] <= time <= facts[END] or apart > farthest:
        return math.inf, 0.0, 0.0, 0.0
    polygon, cos, sin = (
        movers.polygons[piece, : int(facts[CORNERS])],
        math.cos(pose[2]),
        math.sin(pose[2]),
    )
    widest, way_x, way_y, at_x, at_y = -math.inf, 0.0, 0.0, 0.0, 0.0
    for side in range(len(hull)):
        own_x, own_y = _normal(hull, side)
        x, y = cos * own_x - sin * own_y, sin * own_x + cos * own_y
        least, corner = _lowest(polygon, x, y)
        gap = least + x * shift_x + y * shift_y - own_x * hull[side, 0] - own_y * hull[side, 1]
        if gap > widest:
            widest, way_x, way_y = gap, -x, -y
            at_x, at_y = polygon[corner, 0] + shift_x, polygon[corner, 1] + shift_y
    for side in range(len(polygon)):
        x, y = _normal(polygon, side)
        least, corner = _lowest(hull, cos * x + sin * y, cos * y - sin * x)
        gap = least - x * (polygon[side, 0] + shift_x) - y * (polygon[side, 1] + shift_y)
        if gap > widest:
            widest, way_x, way_y = gap, x, y
            at_x = cos * hull[corner, 0] - sin * hull[corner, 1]
            at_y = sin * hull[corner, 0] + cos * hull[corner, 1]
    return widest, way_x, way_y, at_x * way_y - at_y * way_x


@kernel
def _normal(polygon: Array, side: int) -> tuple[float, float]:
    x, y = polygon[side, 0] - polygon[side - 1, 0], polygon[side, 1] - polygon[side - 1, 1]
    length = math.sqrt(x**2 + y**2)
    return y / length, -x / length


@kernel
def _lowest(polygon: Array, x: float, y: float) -> tuple[float, int]:
    least, lowest = math.inf, 0
    for corner in range(len(polygon)):
        value = x * polygon[corner, 0] + y * polygon[corner, 1]
        if value < least:
            least, lowest = value, corner
    return least, lowest
