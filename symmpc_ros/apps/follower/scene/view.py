"""How far the scans have reached in each direction, and so what ground is hidden from them."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.planar import Array, wrapped
from symmpc_ros.kernels import Float, Struct, kernel

_SECTORS = 720
_SECTOR = 2 * math.pi / _SECTORS
_MOST_VIEWS, _STRIDE, _TURN = 40, 0.3, 0.5


@dataclass(eq=False)
class View(Struct):
    reaches: Array
    """For each sector round the laser's place. It is zero where the laser does not look."""
    x = Float()
    y = Float()

    @classmethod
    def empty(cls) -> "View":
        return cls(np.zeros(_SECTORS))


@kernel
def note_gap(view: View, first: float, second: float, reach: float) -> None:
    """Between two neighbouring beams, at these bearings, the laser has reached so far."""
    low = min(first, first + wrapped(second - first))
    high = low + abs(wrapped(second - first))
    for sector in range(math.floor(low / _SECTOR), math.floor(high / _SECTOR) + 1):
        view.reaches[sector % _SECTORS] = max(view.reaches[sector % _SECTORS], reach)


@kernel
def what_hides(view: View, x: float, y: float) -> tuple[bool, float, float]:
    """Whether a place lies behind a return, and that return's place."""
    to_x, to_y = x - view.x, y - view.y
    reach = view.reaches[math.floor(math.atan2(to_y, to_x) / _SECTOR) % _SECTORS]
    if not 0 < reach**2 < to_x**2 + to_y**2:
        return False, x, y
    share = reach / math.hypot(to_x, to_y)
    return True, view.x + share * to_x, view.y + share * to_y


class Survey:
    """Earlier views, one from each place and heading, which show what ground has been seen."""

    def __init__(self) -> None:
        self._views = deque[tuple[float, float, float, Array]](maxlen=_MOST_VIEWS)

    def note(self, view: View, yaw: float) -> None:
        if self._views:
            x, y, last_yaw, _ = self._views[-1]
            if (
                math.hypot(view.x - x, view.y - y) < _STRIDE
                and abs(wrapped(yaw - last_yaw)) < _TURN
            ):
                return
        self._views.append((view.x, view.y, yaw, view.reaches.copy()))

    def has_seen(self, places: Array) -> bool:
        """Whether a beam has passed over each of them."""
        for x, y, _, reaches in reversed(self._views):
            to_x, to_y = (places - [x, y]).T
            sectors = np.floor(np.arctan2(to_y, to_x) / _SECTOR).astype(np.intp)
            places = places[np.hypot(to_x, to_y) >= reaches[sectors]]
            if not len(places):
                return True
        return False
