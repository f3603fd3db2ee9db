"""Where the leader should be at each step: a goal, or a speed profile, taken leg by leg."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.platoon.settings import PlatoonSettings
from symmpc_ros.apps.platoon.vehicle import Vehicle
from symmpc_ros.apps.speed_profile import read_profile
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Target

# Of the weakest vehicle's top speed, so that one that has fallen behind can catch up.
_CRUISING_SHARE = 0.9


@dataclass(frozen=True)
class Mission:
    """The leader issues these, and the vehicles pass the latest on."""

    number: int
    start: int
    """The step at which it begins."""
    origin: float
    """Where the leader is then."""
    goal: float
    """NaN: follow the speed profile."""


class Route:
    def __init__(self, settings: PlatoonSettings, vehicles: Sequence[Vehicle]) -> None:
        self._step = settings.step_time
        self._limits = (
            _CRUISING_SHARE * max(vehicle.steady_speed(-1) for vehicle in vehicles),
            _CRUISING_SHARE * min(vehicle.steady_speed(1) for vehicle in vehicles),
        )
        wanted = (
            read_profile(settings.speed_profile, self._step) if settings.speed_profile else [0.0]
        )
        speeds = np.clip(wanted, *self._limits)
        self.notice = ""
        if not np.array_equal(speeds, wanted):
            self.notice = (
                f"the speed profile asks for {min(wanted):.3g}..{max(wanted):.3g} m/s, and is cut "
                f"to the {self._limits[0]:.3g}..{self._limits[1]:.3g} that the platoon can hold"
            )
        self.distances = np.r_[0.0, np.cumsum(self._step * (speeds[:-1] + speeds[1:]) / 2)]

    def positions(self, mission: Mission, steps: Array) -> Array:
        elapsed = np.maximum(steps - mission.start, 0)
        if math.isnan(mission.goal):
            covered: Array = self.distances.take(elapsed.astype(int), mode="clip")
            return mission.origin + covered
        low, high = (limit * self._step * elapsed for limit in self._limits)
        return np.asarray(np.clip(mission.goal, mission.origin + low, mission.origin + high))

    def leg_end(self, mission: Mission, step: int, horizon: int) -> int:
        """Every plan ends at a standstill. Well before that, the next leg moves it further on."""
        begun = max(step - mission.start, 0)
        return mission.start + begun - begun % max(horizon // 3, 3) + 3 * horizon // 4


class Leg(Target):
    in_formation = True

    def __init__(self, route: Route, mission: Mission, end: int, step_time: float) -> None:
        super().__init__(mission.start)
        self._route, self.mission, self.end, self._step_time = route, mission, end, step_time
        self._rest = np.array([route.positions(mission, np.array([end]))[0], 0.0])
        self._arrives = abs(self._rest[0] - mission.goal) < 1e-6

    def rest(self, subsystem: int) -> Array:
        return self._rest

    def reference(self, subsystem: int, step: int, count: int) -> Array:
        """A goal within reach is the reference itself, as in the paper."""
        if self._arrives:
            return self._rest
        steps = np.minimum(np.arange(step - 1, step + count + 1), self.end)
        path = self._route.positions(self.mission, steps)
        return np.column_stack([path[1:-1], (path[2:] - path[:-2]) / (2 * self._step_time)])
