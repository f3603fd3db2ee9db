"""The path that the simulator gives the robot."""

import numpy as np
from scipy import ndimage

from symmpc_ros.apps.follower.planar import Array, inverted, placed
from symmpc_ros.apps.follower.readings import Grid
from symmpc_ros.apps.follower.search import Search
from symmpc_ros.apps.follower.sim.settings import WorldSettings
from symmpc_ros.errors import InputError
from symmpc_ros.files import Column, read_table

_METRES = {"m|metres|meters": 1, "cm": 0.01, "mm": 1e-3}
_COLUMNS = (
    Column(("x",), _METRES),
    Column(("y",), _METRES),
    Column(("yaw", "heading", "psi", "theta"), {"rad|radians": 1, "deg|°|degrees": np.pi / 180}),
)
_ROOM = 0.08


def path_of(settings: WorldSettings, grid: Grid) -> Array:
    """(poses, 3). It is empty if the paths come from elsewhere."""
    if settings.path_file:
        return read_table(settings.path_file, _COLUMNS).values
    if settings.waypoints or not settings.goal:
        return np.reshape(settings.waypoints, (-1, 3)).astype(float)
    start, goal = np.array(settings.start), np.array(settings.goal)
    if not settings.map_file:
        return np.array([[*start[:2], 0.0], goal])
    return shortest_path(grid, start, goal, float(np.ptp(settings.outline[:, 1])) / 2 + _ROOM)


def shortest_path(grid: Grid, start: Array, goal: Array, radius: float) -> Array:
    """Plain A* for a disc, from cell to cell. As with NavFn, only the last pose has a yaw."""
    is_free = (grid.cells >= 0) & (grid.cells < 65)
    room = (ndimage.distance_transform_edt(is_free) - 0.5) * grid.resolution
    is_open = (room >= radius) | is_free.all()
    ends = placed(inverted(grid.origin), np.array([start[:2], goal[:2]])) // grid.resolution
    cells = []
    for name, (column, row) in zip(("start", "goal"), ends.astype(int).tolist(), strict=True):
        if not (0 <= row < room.shape[0] and 0 <= column < room.shape[1] and is_open[row, column]):
            raise InputError(
                f"the {name} is not in the map's free space, by {radius:.2f} m or more"
            )
        cells.append(row * room.shape[1] + column)
    search = Search.of(*room.shape)
    search.costs[~is_open], search.goals[cells[1]] = np.inf, True
    if (way := search.route(*cells)) is None:
        raise InputError("the map has no way from the start to the goal")
    corners = way[1:-1][np.diff(way, 2, axis=0).any(axis=1)]
    points = placed(grid.origin, grid.resolution * (corners + 0.5))
    return np.vstack([[*start[:2], 0.0], np.pad(points, ((0, 0), (0, 1))), goal])
