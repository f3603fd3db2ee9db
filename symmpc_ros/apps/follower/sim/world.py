"""Walls and posts: what the laser sees of them, and how near the robot is to them."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from symmpc_ros.apps.follower.planar import Array, placed
from symmpc_ros.apps.follower.readings import Grid
from symmpc_ros.kernels import entry

OCCUPIED = 65
_RIM_SPACING = 0.005


class World:
    def __init__(self, grid: Grid, posts: Array, outline: Array) -> None:
        self.grid, self.posts, self._outline = grid, posts, outline
        self._solid = grid.cells >= OCCUPIED
        rows, columns = np.nonzero(self._solid & ~ndimage.binary_erosion(self._solid))
        self.walls = placed(grid.origin, grid.resolution * (np.column_stack([columns, rows]) + 0.5))
        """The centres of the occupied cells that border on free ones."""
        self._tree, sides = KDTree(self.walls), np.roll(outline, -1, axis=0) - outline
        counts = np.ceil(np.hypot(*sides.T) / _RIM_SPACING).astype(int)
        pairs = zip(outline, sides, counts, strict=True)
        self._rim = np.vstack([at + np.outer(np.arange(n) / n, side) for at, side, n in pairs])
        self._reach = float(np.hypot(*outline.T).max())

    def clearance(self, pose: Array, discs: Array) -> float:
        """Of the footprint from the walls, the posts and these discs. It is exact below 0.5 m."""
        discs, least = np.vstack([self.posts, discs]), 0.5
        near = discs[np.hypot(*(discs[:, :2] - pose[:2]).T) - discs[:, 2] < self._reach + least]
        cells = self.walls[self._tree.query_ball_point(pose[:2], self._reach + least)]
        if not len(near) + len(cells):
            return least
        rim, yaw = placed(pose, self._rim), self.grid.origin[2]
        return _clearance(rim, near, cells, self.grid.resolution / 2, yaw, least)

    def ranges(self, pose: Array, angles: Array, longest: float, discs: Array) -> Array:
        """Infinite where a beam meets nothing."""
        ranges, grid = np.full(len(angles), math.inf), self.grid
        ways = np.column_stack([np.cos(pose[2] + angles), np.sin(pose[2] + angles)])
        _cast_on_discs(pose[:2].copy(), ways, np.vstack([self.posts, discs]), ranges)
        if len(self.walls):
            back = np.array([0.0, 0.0, -grid.origin[2]])
            start = placed(back, pose[:2] - grid.origin[:2]) / grid.resolution
            _cast_on_cells(start, placed(back, ways), self._solid, grid.resolution, longest, ranges)
        return np.where(ranges < longest, ranges, math.inf)


@entry
def _clearance(
    rim: Array, discs: Array, cells: Array, half: float, yaw: float, least: float
) -> float:
    cos, sin = math.cos(yaw), math.sin(yaw)
    for point in rim:
        for disc in discs:
            least = min(
                least, math.sqrt((point[0] - disc[0]) ** 2 + (point[1] - disc[1]) ** 2) - disc[2]
            )
        for cell in cells:
            x, y = point[0] - cell[0], point[1] - cell[1]
            along, across = abs(cos * x + sin * y) - half, abs(cos * y - sin * x) - half
            least = min(least, math.sqrt(max(along, 0.0) ** 2 + max(across, 0.0) ** 2))
    return least


@entry
def _cast_on_discs(start: Array, ways: Array, discs: Array, ranges: Array) -> None:
    for disc in discs:
        x, y = disc[0] - start[0], disc[1] - start[1]
        for beam in range(len(ways)):
            room = disc[2] ** 2 - (ways[beam, 0] * y - ways[beam, 1] * x) ** 2
            if room > 0:
                length = ways[beam, 0] * x + ways[beam, 1] * y - math.sqrt(room)
                ranges[beam] = min(ranges[beam], length) if length > 0 else ranges[beam]


@entry
def _cast_on_cells(
    start: Array, ways: Array, solid: np.ndarray, size: float, longest: float, ranges: Array
) -> None:
    """Each beam steps from one cell's border to the next."""
    for beam in range(len(ways)):
        way_x, way_y, length = ways[beam, 0], ways[beam, 1], 0.0
        column, row = math.floor(start[0]), math.floor(start[1])
        while length * size < min(longest, ranges[beam]):
            if 0 <= row < solid.shape[0] and 0 <= column < solid.shape[1] and solid[row, column]:
                ranges[beam] = length * size
            to_x = (column + (way_x > 0) - start[0]) / way_x if way_x else math.inf
            to_y = (row + (way_y > 0) - start[1]) / way_y if way_y else math.inf
            length = min(to_x, to_y)
            if to_x < to_y:
                column += 1 if way_x > 0 else -1
            else:
                row += 1 if way_y > 0 else -1
