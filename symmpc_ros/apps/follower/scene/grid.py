"""An occupancy grid's obstacles near the robot."""

import math

import numpy as np

from symmpc_ros.apps.follower.planar import Array, clipped
from symmpc_ros.apps.follower.scene.points import Points, add_point
from symmpc_ros.kernels import entry, kernel

MAP = -2.0
"""As the source of a point."""
_WIDEST_PIECE = 0.03


@entry
def add_cells(
    points: Points, cells: np.ndarray, origin: Array, size: float, occupied: int, unknown: bool,
    x: float, y: float, distance: float,
) -> None:  # fmt: skip
    """Discs that cover each edge between an occupied cell and a free one, within `distance`.

    `unknown` says whether an unknown cell is occupied. All beyond the grid is free.
    """
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    column = (cos * (x - origin[0]) + sin * (y - origin[1])) / size
    row = (cos * (y - origin[1]) - sin * (x - origin[0])) / size
    if _is_occupied(cells, math.floor(row), math.floor(column), occupied, unknown):
        add_point(points, x, y, 0.0, MAP)  # Deep inside an obstacle, no edge would be near.
    span, pieces = distance / size, math.ceil(size / _WIDEST_PIECE)
    rows, columns = float(cells.shape[0] + 1), float(cells.shape[1] + 1)
    left, right = (
        int(clipped(column - span, 0.0, columns)),
        int(clipped(column + span, 0.0, columns)),
    )
    for r in range(int(clipped(row - span, 0.0, rows)), int(clipped(row + span, 0.0, rows))):
        for c in range(left, right):
            here = _is_occupied(cells, r, c, occupied, unknown)
            for upright in range(2):
                if here == _is_occupied(cells, r - 1 + upright, c - upright, occupied, unknown):
                    continue
                for piece in range(pieces):
                    share = (piece + 0.5) / pieces
                    along, across = size * (c + share * (1 - upright)), size * (r + share * upright)
                    at_x = origin[0] + cos * along - sin * across
                    add_point(
                        points, at_x, origin[1] + sin * along + cos * across, size / pieces / 2, MAP
                    )


@kernel
def _is_occupied(cells: np.ndarray, row: int, column: int, occupied: int, unknown: bool) -> bool:
    if not (0 <= row < cells.shape[0] and 0 <= column < cells.shape[1]):
        return False
    return bool(cells[row, column] >= occupied or (unknown and cells[row, column] < 0))
