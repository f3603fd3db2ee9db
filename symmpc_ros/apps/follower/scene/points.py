"""Fixed obstacles as small discs, sorted into square buckets round the robot."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.planar import Array, clipped
from symmpc_ros.apps.follower.scene.view import View
from symmpc_ros.kernels import Float, Struct, entry, kernel

MOST_POINTS = 60_000
_BUCKET = 0.3


@dataclass(eq=False)
class Points(Struct):
    given: Array
    """Rows of x, y, a radius, and a number for the source."""
    sorted: Array
    starts: np.ndarray
    """Of each bucket in `sorted`, row by row."""
    side: int
    seen: View
    count = Float()
    left = Float()
    bottom = Float()
    widest = Float()

    @classmethod
    def within(cls, distance: float) -> "Points":
        side = math.ceil(2 * distance / _BUCKET)
        given, ordered = np.zeros((2, MOST_POINTS, 4))
        return cls(given, ordered, np.zeros(side**2 + 2, np.intp), side, View.empty())

    @property
    def rows(self) -> Array:
        return self.sorted[: self.starts[self.side**2]]


@kernel
def add_point(points: Points, x: float, y: float, radius: float, source: float) -> None:
    """`count` goes on beyond the capacity, so that an overflow shows."""
    if points.count < len(points.given):
        row = points.given[int(points.count)]
        row[0], row[1], row[2], row[3] = x, y, radius, source
    points.count += 1


@entry
def sort_points(points: Points, x: float, y: float) -> None:
    """Round this place. Those that are too far from it are left out."""
    half, starts = points.side * _BUCKET / 2, points.starts
    points.left, points.bottom, points.widest = x - half, y - half, 0.0
    starts[:] = 0
    count = min(int(points.count), len(points.given))
    for i in range(count):
        bucket = _bucket_of(points, points.given[i])
        if bucket >= 0:
            starts[bucket + 2] += 1
    for bucket in range(2, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for i in range(count):
        bucket = _bucket_of(points, points.given[i])
        if bucket >= 0:
            for column in range(4):
                points.sorted[starts[bucket + 1], column] = points.given[i, column]
            starts[bucket + 1] += 1
            points.widest = max(points.widest, points.given[i, 2])


@kernel
def _bucket_of(points: Points, point: Array) -> int:
    column, row = (point[0] - points.left) / _BUCKET, (point[1] - points.bottom) / _BUCKET
    is_inside = 0 <= column < points.side and 0 <= row < points.side
    return int(row) * points.side + int(column) if is_inside else -1


@kernel
def rows_near(points: Points, y: float, distance: float) -> tuple[int, int]:
    """The range of the rows of buckets that can hold a disc this near."""
    return _span(points, y - points.bottom, distance)


@kernel
def points_near(points: Points, row: int, x: float, distance: float) -> tuple[int, int]:
    """The range in `sorted`, within one row of buckets."""
    first, end = _span(points, x - points.left, distance)
    return points.starts[row * points.side + first], points.starts[row * points.side + end]


@kernel
def _span(points: Points, place: float, distance: float) -> tuple[int, int]:
    low = clipped((place - distance - points.widest) / _BUCKET, 0.0, float(points.side))
    high = clipped((place + distance + points.widest) / _BUCKET + 1, 0.0, float(points.side))
    return (int(low), int(high)) if low <= high else (0, 0)


@kernel
def from_outline(outline: Array, x: float, y: float) -> tuple[float, float, float]:
    """A point's distance from a polygon, negative inside it, and the way in which that grows."""
    least, away_x, away_y, is_inside = math.inf, 1.0, 0.0, False
    start_x, start_y = outline[-1, 0], outline[-1, 1]
    for corner in range(len(outline)):
        end_x, end_y = outline[corner, 0], outline[corner, 1]
        side_x, side_y, to_x, to_y = end_x - start_x, end_y - start_y, x - start_x, y - start_y
        share = clipped((to_x * side_x + to_y * side_y) / (side_x**2 + side_y**2), 0.0, 1.0)
        off_x, off_y = to_x - share * side_x, to_y - share * side_y
        if off_x**2 + off_y**2 < least:
            least, away_x, away_y = off_x**2 + off_y**2, off_x, off_y
        if (start_y > y) != (end_y > y) and (to_x * side_y < to_y * side_x) == (side_y > 0):
            is_inside = not is_inside
        start_x, start_y = end_x, end_y
    distance = max(math.sqrt(least), 1e-12) * (-1.0 if is_inside else 1.0)
    return distance, away_x / distance, away_y / distance


@kernel
def nearest_point(points: Points, x: float, y: float, farthest: float) -> tuple[float, int]:
    """The distance from a place, and the index in `sorted`; −1 if none is within `farthest`."""
    least, nearest = farthest, -1
    first_row, end_row = rows_near(points, y, farthest)
    for row in range(first_row, end_row):
        first, end = points_near(points, row, x, farthest)
        for i in range(first, end):
            point = points.sorted[i]
            distance = math.sqrt((point[0] - x) ** 2 + (point[1] - y) ** 2) - point[2]
            if distance < least:
                least, nearest = distance, i
    return least, nearest
