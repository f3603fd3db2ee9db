"""A way round what stands on the path. The search weighs all ways round at once."""

import math

import numpy as np

from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.planar import Array, clipped
from symmpc_ros.apps.follower.scene import movers as pieces
from symmpc_ros.apps.follower.scene.movers import Movers
from symmpc_ros.apps.follower.scene.points import Points, from_outline, nearest_point
from symmpc_ros.apps.follower.search import Search
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.kernels import entry, kernel

_SIDE = 160
_FINEST = 0.04
_STANDING = 0.15
# More room is left for an obstacle that may set off.
_BERTH = 0.25
_CRAMPED, _STUCK = 6.0, 30.0


class Detours:
    def __init__(
        self, settings: FollowerSettings, base: Base, points: Points, movers: Movers
    ) -> None:
        self._points, self._movers = points, movers
        self._size = max(2 * settings.search_range / _SIDE, _FINEST)
        self._side = max(math.ceil(2 * settings.search_range / self._size), 3)
        self._search = Search.of(self._side, self._side)
        self.needed = float(np.ptp(base.outline[:, 1])) / 2 + settings.margin
        """The clearance of a line that the robot can follow."""
        self._roomy = max(base.reach + settings.margin, self.needed + 0.1) + 0.1

    def blockers(self, line: Array, wanted: float | None = None) -> np.ndarray:
        """For each point, what is too near to it, as `Surroundings.name` takes it; or −1."""
        found = np.empty(len(line), np.intp)
        _find_blockers(self._points, self._movers, line, wanted or self.needed, found)
        return found

    def is_cramped(self, places: Array) -> np.ndarray:
        """For each place, whether something stands so near that it could stall the robot there."""
        return np.asarray(self.blockers(places, self._roomy + self.needed) != -1)

    def find(
        self, middle: Array, start: Array, goals: Array, stuck: Array
    ) -> tuple[Array, int] | None:
        """The way to one of the goals, and that one's index. It shuns the places in `stuck`.

        It stays within the range of `middle`.
        """
        search, side = self._search, self._side
        corner = middle - self._size * (side // 2 + 0.5)
        cells = np.floor((goals - corner) / self._size).astype(np.intp)
        inside = np.flatnonzero(((cells >= 0) & (cells < side)).all(axis=1))
        if not len(inside):
            return None
        home = np.floor((start - corner) / self._size).clip(0, side - 1)
        flat = cells[inside, 1] * side + cells[inside, 0]
        numbers = np.array([*corner, self._size, self.needed, self._roomy, *home])
        _fill_costs(search.costs, self._points, self._movers, stuck, numbers)
        search.goals[:] = False
        search.goals[flat] = True
        way = search.route(int(home[1] * side + home[0]), int(flat[0]))
        if way is None:
            return None
        reached = inside[np.argmax(flat == way[-1, 1] * side + way[-1, 0])]
        return corner + self._size * (way + 0.5), int(reached)


@kernel
def _from_mover(movers: Movers, piece: int, x: float, y: float) -> float:
    """Infinite for one that is on its way."""
    facts = movers.facts[piece]
    speed = math.hypot(facts[pieces.SPEED_X], facts[pieces.SPEED_Y])
    if speed > _STANDING or facts[pieces.START] > 0 or facts[pieces.END] < math.inf:
        return math.inf
    return from_outline(movers.polygons[piece, : int(facts[pieces.CORNERS])], x, y)[0] - _BERTH


@entry
def _find_blockers(
    points: Points, movers: Movers, line: Array, needed: float, found: np.ndarray
) -> None:
    for i in range(len(line)):
        found[i] = nearest_point(points, line[i, 0], line[i, 1], needed)[1]
        for piece in range(int(movers.count)):
            if _from_mover(movers, piece, line[i, 0], line[i, 1]) < needed:
                found[i] = -2 - piece


@entry
def _fill_costs(costs: Array, points: Points, movers: Movers, stuck: Array, numbers: Array) -> None:
    """First each cell's clearance, and then from that its cost."""
    left, bottom, size, needed, roomy = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    side = len(costs)
    costs[:] = roomy
    for i in range(points.starts[points.side**2]):
        x, y, radius = points.sorted[i, 0] - left, points.sorted[i, 1] - bottom, points.sorted[i, 2]
        first, end = _cells(x, roomy + radius, size, side)
        low, high = _cells(y, roomy + radius, size, side)
        for row in range(low, high):
            line, rise = costs[row, first:end], ((row + 0.5) * size - y) ** 2
            for column in range(len(line)):
                distance = math.sqrt(((first + column + 0.5) * size - x) ** 2 + rise) - radius
                line[column] = min(line[column], distance)
    for piece in range(int(movers.count)):
        facts = movers.facts[piece]
        span = facts[pieces.RADIUS] + roomy + _BERTH
        first, end = _cells(facts[pieces.CENTRE_X] - left, span, size, side)
        low, high = _cells(facts[pieces.CENTRE_Y] - bottom, span, size, side)
        for row in range(low, high):
            for column in range(first, end):
                x, y = left + (column + 0.5) * size, bottom + (row + 0.5) * size
                costs[row, column] = min(costs[row, column], _from_mover(movers, piece, x, y))
    # The robot may already be nearer to something than it should be, and must be able to leave.
    home_column, home_row = int(numbers[5]), int(numbers[6])
    least = min(needed, costs[home_row, home_column] - 1e-3)
    for row in range(side):
        for column in range(side):
            clearance = costs[row, column]
            cost = 1 + _CRAMPED * ((roomy - clearance) / (roomy - needed)) ** 2
            for place in range(len(stuck)):
                x, y = left + column * size - stuck[place, 0], bottom + row * size - stuck[place, 1]
                cost += _STUCK * max(1 - (x**2 + y**2) / roomy**2, 0.0)
            is_open = (
                clearance >= needed and math.hypot(row - side / 2, column - side / 2) <= side / 2
            )
            is_home = (row - home_row) ** 2 + (column - home_column) ** 2 < (roomy / size) ** 2
            costs[row, column] = cost if is_open or (is_home and clearance >= least) else math.inf


@kernel
def _cells(place: float, span: float, size: float, side: int) -> tuple[int, int]:
    first, end = (place - span) / size, (place + span) / size + 1
    return int(clipped(first, 0.0, float(side))), int(clipped(end, 0.0, float(side)))
