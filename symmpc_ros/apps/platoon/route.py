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
# Of the weakest vehicle's braking: what an approach plans with, and the most that it may need.
_GENTLE, _HARD = 0.4, 0.9
_ROLLING = 2.0
_MOST_STEPS = 10**6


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

        self._set_speed = float(speeds.max()) if speeds.min() >= 0 else 0.0
        """Above 0 on a road: the profile only goes forwards."""
        self._rate = min(v.planning_limit * min(v.gains[1:]) for v in vehicles)

    def within_reach(self, origin: float, speed: float, goal: float) -> float:
        """On a road: the goal, or else the nearest place at which the platoon can stop."""
        if not self._set_speed:
            return goal
        speed = max(speed, 0.0)
        return max(goal, origin + speed * (speed / (2 * _HARD * self._rate) + self._step / 2))

    def course(
        self, mission: Mission, before: "Course | None", speed: float, horizon: int
    ) -> "Course":
        """The vehicles must agree on it, so their own `speed` counts only with no course before."""
        if math.isnan(mission.goal):
            return Course(mission, self.distances)
        way, top = abs(mission.goal - mission.origin), self._set_speed
        direction = 1 if mission.goal >= mission.origin else -1
        speed = before.speed_at(mission.start) / self._step if before else round(speed)
        speed = max(direction * speed, 0.0)
        if not top:
            top = abs(self._limits[direction > 0])
            if way <= top * self._step * _leg(horizon):
                return Course(mission, np.array([0.0, direction * way]), is_a_move=True)
        elif before and before.top_speed:
            top = before.top_speed
        elif speed > _ROLLING:
            top = speed
        return Course(mission, direction * self._approach(way, speed, top), top)

    def _approach(self, way: float, speed: float, top: float) -> Array:
        """Distances after each step: up to the top speed, and down to a stop at the way's end."""
        gentle = _GENTLE * self._rate
        braking = max(gentle, speed**2 / (2 * max(way, 1e-9)))
        peak = max(min(top, math.sqrt(gentle * way + speed**2 / 2)), speed, 1e-9)
        rising, falling = (peak - speed) / gentle, peak / braking
        level = max(way - rising * (speed + peak) / 2 - falling * peak / 2, 0.0) / peak
        times = self._step * np.arange(
            min((rising + level + falling) / self._step, _MOST_STEPS) + 1
        )
        early, late = np.minimum(times, rising), np.clip(times - rising - level, 0.0, falling)
        covered = early * (speed + gentle * early / 2) + peak * np.clip(times - rising, 0.0, level)
        return np.asarray(
            np.r_[np.minimum(covered + late * (peak - braking * late / 2), way)[:-1], way]
        )

    def leg_end(self, mission: Mission, step: int, horizon: int) -> int:
        """Every plan ends at a standstill. Well before that, the next leg moves it further on."""
        begun = max(step - mission.start, 0)
        return mission.start + begun - begun % max(horizon // 3, 3) + _leg(horizon)


def _leg(horizon: int) -> int:
    return 3 * horizon // 4


@dataclass(frozen=True, eq=False)
class Course:
    mission: Mission
    distances: Array
    """From its origin, at each step from its start."""
    top_speed: float = 0.0
    """On the way to a goal."""
    is_a_move: bool = False
    """The paper's case: off a road, to a goal within one leg, which is itself the reference."""

    def positions(self, steps: Array) -> Array:
        elapsed = np.maximum(steps - self.mission.start, 0).astype(int)
        return np.asarray(self.mission.origin + self.distances.take(elapsed, mode="clip"))

    def speed_at(self, step: int) -> float:
        """In metres a step."""
        before, after = self.positions(np.array([step - 1, step + 1]))
        return 0.0 if self.is_a_move else float(after - before) / 2


class Leg(Target):
    in_formation = True

    def __init__(self, course: Course, end: int, step_time: float) -> None:
        super().__init__(course.mission.start)
        self.course, self.end, self._step_time = course, end, step_time
        self._rest = np.array([course.positions(np.array([end]))[0], 0.0])

    def rest(self, subsystem: int) -> Array:
        return self._rest

    def reference(self, subsystem: int, step: int, count: int) -> Array:
        if self.course.is_a_move:
            return self._rest
        path = self.course.positions(np.minimum(np.arange(step - 1, step + count + 1), self.end))
        return np.column_stack([path[1:-1], (path[2:] - path[:-2]) / (2 * self._step_time)])
