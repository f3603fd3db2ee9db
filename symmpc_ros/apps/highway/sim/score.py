"""What went wrong in a simulated run, judged on the true motion."""

import math
from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.highway.readings import GOAL, STOP
from symmpc_ros.apps.highway.road import RAMP, Lanes
from symmpc_ros.apps.highway.sim.bodies import ID, gap_ahead, touched_by
from symmpc_ros.apps.highway.sim.script import Order
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.apps.highway.sim.traffic import Place
from symmpc_ros.core.checks import Array

FIGURES = ("contacts", "min_gap", "goal_error", "stranded")
GOAL_ERROR = 1.0
_SPEEDING = 0.5


class Score:
    def __init__(
        self, settings: HighwaySimulatorSettings, orders: Sequence[Order], *, is_driven: bool
    ) -> None:
        self._settings, self._lanes, self._is_driven = settings, Lanes(settings), is_driven
        self._goals: dict[int, float] = {}
        for order in orders:
            if order.input == GOAL:
                self._goals[order.vehicle - 1] = order.station
            elif order.input == STOP:
                self._goals.pop(order.vehicle - 1, None)
        self.contacts: set[frozenset[float]] = set()
        self._least_gap, self._counted = math.inf, 0

    def update(self, bodies: Array, places: Sequence[Place], counted: int) -> None:
        """`counted` are the collisions that the traffic's own simulator has found."""
        touching = [(own, touched_by(bodies, own)) for own in range(len(places))]
        pairs = {
            frozenset(bodies[[own, other], ID].tolist()) for own, other in touching if other >= 0
        }
        self.contacts |= pairs
        self.gaps = [gap_ahead(bodies, own) for own in range(len(places))]
        self._least_gap = min(self._least_gap, *self.gaps)
        is_clear = not pairs and counted == self._counted
        self.is_within_limits = is_clear and all(map(self._is_lawful, range(len(places)), places))
        self._places, self._counted = places, counted

    @property
    def has_arrived(self) -> bool:
        stands = all(place.speed < 0.01 for place in self._places)
        return bool(self._goals) and stands and self._goal_error() <= GOAL_ERROR

    def figures(self) -> Array:
        """Those of `FIGURES`. A vehicle is stranded on the ramp or in the oncoming lane."""
        lanes = self._lanes
        stranded = sum(not 0 <= lanes.at(place.offset) <= lanes.last for place in self._places)
        contacts = max(len(self.contacts), self._counted)
        return np.array([contacts, self._least_gap, self._goal_error(), stranded])

    def _goal_error(self) -> float:
        errors = (abs(self._places[index].station - goal) for index, goal in self._goals.items())
        return max(errors, default=math.nan)

    def _is_lawful(self, index: int, place: Place) -> bool:
        """It is on the road, and under its speed limit unless a person drives it."""
        assert place.build is not None
        lanes, is_driven = self._lanes, self._is_driven and index == self._settings.vehicles - 1
        sides = [lanes.at(place.offset + side * place.width / 2) for side in (-1, 1)]
        lowest = RAMP if lanes.ramp and place.station < lanes.ramp[1] else 0
        is_on_the_road = lowest <= min(sides) and max(sides) <= lanes.highest
        return is_on_the_road and (is_driven or place.speed <= place.build.speed_limit + _SPEEDING)
