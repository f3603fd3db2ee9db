"""A building of three floors as resistors and capacitors, and its chiller.

Cooling is counted in MJ per ten minutes, as in the paper's Table 1.
"""

from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.sampling import zero_order_hold

ZONES = 3
TABLE_TIME = 600.0
MJ_PER_KWH = 3.6
KILOWATTS = 1000 / TABLE_TIME
"""In one unit of cooling."""

# In kW/K, kJ/K, m² and kW, for each floor.
_AIR_TO_OUTSIDE, _AIR_TO_WALL, _BETWEEN_FLOORS = 0.4, 2.5, 0.6
_WALL_TO_OUTSIDE = np.array([0.08, 0.08, 0.23])
_AIR_CAPACITY, _WALL_CAPACITY = 6e3, 1e5
_APERTURE, _PEOPLE, _MACHINES = 7.0, 4.0, 1.0


class Chiller(NamedTuple):
    c2: float
    c1: float
    c0: float
    most: float
    """Cooling, not electric energy."""

    def electric(self, cooling: Any) -> Any:
        return self.c2 * cooling**4 + self.c1 * cooling**2 + self.c0


CHILLERS = (
    Chiller(3.79e-5, 2.77e-2, 2.46, 30.0),
    Chiller(2.49e-4, 4.98e-2, 1.26, 18.0),
    Chiller(3.56e-6, 1.58e-2, 5.11, 40.0),
)


def pumping(taken: Any) -> Any:
    """The electric energy for moving cold to or from the storage."""
    return 2e-3 * taken**2


def chiller_of(building: int) -> Chiller:
    return CHILLERS[building % len(CHILLERS)]


def thermal_model(seconds: float, gains: float = 1.0) -> tuple[Array, Array, Array]:
    """A, B and W of T⁺ = A T + B cooling + W (outside °C, sun W/m², occupancy, 1).

    T is the air of each floor, then its walls. `gains` scales the heat from sun and people.
    """
    eye, ones = np.eye(ZONES), np.ones(ZONES)
    floors = np.eye(ZONES, k=1) + np.eye(ZONES, k=-1)
    air = _BETWEEN_FLOORS * (floors - np.diag(floors.sum(axis=0)))
    air -= (_AIR_TO_OUTSIDE + _AIR_TO_WALL) * eye
    heat = gains * np.outer(ones, [_APERTURE / 1000, _PEOPLE, _MACHINES])
    into_air = np.column_stack(
        [air, _AIR_TO_WALL * eye, -KILOWATTS * eye, _AIR_TO_OUTSIDE * ones, heat]
    )
    wall = -np.diag(_AIR_TO_WALL + _WALL_TO_OUTSIDE)
    into_wall = np.column_stack([_AIR_TO_WALL * eye, wall, 0 * eye, _WALL_TO_OUTSIDE, 0 * heat])
    rates = np.vstack([into_air / _AIR_CAPACITY, into_wall / _WALL_CAPACITY])
    A, B, W = np.split(zero_order_hold(rates, seconds), [2 * ZONES, 3 * ZONES], axis=1)
    return A, B, W
