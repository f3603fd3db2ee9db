"""The convex polygon that a polytope covers on the floor, up to the robot's height."""

import math

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.kernels import entry, kernel, routine

MOST_CORNERS = 16
_FAR = 200.0
_TIGHT = 1e-7


@entry
def add_corners(planes: Array, faces: int, height: float, corners: Array, count: int) -> int:
    """Adds those of the polytope in the first rows (normal, offset), and returns the new count.

    The origin is on the floor under the robot. Six more rows of `planes` are overwritten.
    """
    for side in range(6):
        planes[faces + side, :] = 0.0
        planes[faces + side, side // 2] = 1.0 - 2 * (side % 2)
        planes[faces + side, 3] = _FAR if side < 4 else height if side == 4 else 0.0
    for i in range(faces + 6):
        for j in range(i):
            count = _add_edge(planes[: faces + 6], planes[i], planes[j], corners, count)
    return count


@routine
def _add_edge(planes: Array, a: Array, b: Array, corners: Array, count: int) -> int:
    """The ends of what the other planes leave of the line in which two meet."""
    way_x, way_y = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2]
    way_z, overlap = a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    if 1 - overlap**2 < 1e-10:
        return count
    of_a, of_b = (
        (a[3] - overlap * b[3]) / (1 - overlap**2),
        (b[3] - overlap * a[3]) / (1 - overlap**2),
    )
    x, y, z = of_a * a[0] + of_b * b[0], of_a * a[1] + of_b * b[1], of_a * a[2] + of_b * b[2]
    low, high = -math.inf, math.inf
    for plane in planes:
        rate = plane[0] * way_x + plane[1] * way_y + plane[2] * way_z
        room = plane[3] - plane[0] * x - plane[1] * y - plane[2] * z + _TIGHT
        if rate > 1e-12:
            high = min(high, room / rate)
        elif rate < -1e-12:
            low = max(low, room / rate)
        elif room < 0:
            return count
        if low > high:
            return count
    count = _add_new(corners, count, x + low * way_x, y + low * way_y)
    return _add_new(corners, count, x + high * way_x, y + high * way_y)


@kernel
def _add_new(corners: Array, count: int, x: float, y: float) -> int:
    for i in range(count):
        if abs(corners[i, 0] - x) + abs(corners[i, 1] - y) < 1e-4:
            return count
    if count < len(corners):
        corners[count, 0], corners[count, 1] = x, y
    return min(count + 1, len(corners))


@entry
def wrap(corners: Array, count: int, polygon: Array) -> int:
    """Their convex hull, counter-clockwise, and the number of its corners.

    If it has too many, or is thinner than a triangle, it is a polygon round it with even angles.
    """
    start = 0
    for i in range(count):
        if (corners[i, 0], corners[i, 1]) < (corners[start, 0], corners[start, 1]):
            start = i
    here = start
    for size in range(1, len(polygon) + 1):
        polygon[size - 1, 0], polygon[size - 1, 1] = corners[here, 0], corners[here, 1]
        here = _next_corner(corners, count, here)
        if here == start and size >= 3:
            return size
        if here == start:
            break
    angle = 2 * math.pi / len(polygon)
    for side in range(len(polygon)):
        cos, sin = math.cos(side * angle), math.sin(side * angle)
        own = _support(corners, count, side * angle)
        along = (_support(corners, count, (side + 1) * angle) - own * math.cos(angle)) / math.sin(
            angle
        )
        polygon[side, 0], polygon[side, 1] = own * cos - along * sin, own * sin + along * cos
    return len(polygon)


@kernel
def _next_corner(corners: Array, count: int, here: int) -> int:
    best, best_x, best_y = here, 0.0, 0.0
    for i in range(count):
        x, y = corners[i, 0] - corners[here, 0], corners[i, 1] - corners[here, 1]
        left, straight = best_x * y - best_y * x, 1e-5 * math.hypot(best_x, best_y)
        if left < -straight or (left <= straight and x**2 + y**2 > best_x**2 + best_y**2):
            best, best_x, best_y = i, x, y
    return best


@kernel
def _support(corners: Array, count: int, angle: float) -> float:
    """A millimetre more keeps every side from vanishing."""
    most = -math.inf
    for i in range(count):
        most = max(most, corners[i, 0] * math.cos(angle) + corners[i, 1] * math.sin(angle))
    return most + 1e-3
