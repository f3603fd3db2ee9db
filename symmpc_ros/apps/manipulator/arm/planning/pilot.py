"""Each tick's control point: as far along a route as leaves a checked way to stop."""

import math

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.planning.planner import Route
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.arm import guard
from symmpc_ros.solvers.arm.course import KNOWN, Course, periods_to_rest
from symmpc_ros.solvers.arm.movers import Movers
from symmpc_ros.solvers.arm.steering import can_head_for, steer, top_step

_CAUTIONS = (0.0, 0.5, 0.85)
_CREEP = 0.1
"""m/s, of a link that is nearer to something than it should be."""
_BUFFER, _OWN_SPEED, _GAIN = 0.03, 0.5, 0.35
_RISING, _FALLING, _FORGETTING = 0.06, 0.03, 0.02


class Pilot:
    def __init__(self, model: ArmModel, room: Room, settings: ManipulatorSettings) -> None:
        self._room, self._lag = room, settings.drive_lag
        self._course = course = Course.of(model.bare.body.twin(), model.drive())
        self._trial = np.zeros((3 * len(course.points), len(model.order)))
        self.points = course.points[:KNOWN]
        self._acceleration = float(course.drive.acceleration.min())
        self._easing = float((course.drive.acceleration / course.drive.jerk).max())

    def reset(self) -> None:
        self._cap = self._age = 0.0

    def begin(self, decided: Array) -> None:
        """From all points of this tick's command but the last. Until `follow`, the arm brakes."""
        self.points[:-1] = decided
        self._brake()
        self.rest = self._course.points[max(periods_to_rest(self._course), 0) + 2].copy()
        self.rests = bool((decided[1:] == decided[1]).all())
        self._step = math.dist(decided[-1], decided[-2])

    def has_room(self, movers: Movers) -> bool:
        """Whether an arm at rest could start."""
        return guard.room_of_stop(self._course, self._room.hard, movers, self._lag) > 0

    def can_join(self, route: Route) -> bool:
        """Whether the arm can head for the route's second point from here."""
        target = route.points[1]
        return can_head_for(self._course, route.space, self._trial, target, self._top(target))

    def follow(self, route: Route, movers: Movers) -> int:
        """Returns the guard's verdict. Unless that is CLEAR, the arm brakes."""
        course, hard = self._course, self._room.hard
        cap, zeal = (math.inf, 1.0) if route.is_refuge else self._pace_near(movers)
        if cap <= 0:
            return guard.MOVING
        while len(route.points) > 1 and self.rests and (self.rest == route.points[0]).all():
            route.points = route.points[1:]
        top = self._top(route.points[0])
        steer(course, route.points[0], min(top, cap), zeal, 0.0)
        if course.drive.is_slowing and len(route.points) > 1 and self.can_join(route):
            route.points = route.points[1:]
            top = self._top(route.points[0])
        verdict = guard.CLEAR
        for caution in _CAUTIONS:
            steer(course, route.points[0], min(top, cap), zeal, caution)
            if (verdict := guard.judge_stop(course, hard, movers, self._lag)) == guard.CLEAR:
                return verdict
        self._brake()
        return verdict

    def _brake(self) -> None:
        steer(self._course, self.points[0], 0.0, 0.0, 1.0)

    def _top(self, target: Array) -> float:
        top, creeping = top_step(self._course, target, 1.0), self._room.creeping
        if top and creeping.any():
            heading = np.abs(target - self.points[-2])
            most = _CREEP * self._course.drive.period * math.hypot(*heading)
            top = min(top, most / max(float(heading @ creeping), 1e-12))
        return top

    def _pace_near(self, movers: Movers) -> tuple[float, float]:
        """A step and a zeal that use a part of the stop's slack, so that the guard seldom acts."""
        if not len(movers.seen):
            return math.inf, 1.0
        period, age = self._course.drive.period, movers.now - float(movers.seen.min())
        # The slack shrinks between a tracker's messages, and the speed should not saw with it.
        self._age = max(age, self._age - _FORGETTING * period)
        slack = guard.room_of_stop(
            self._course, self._room.hard, movers, self._lag + self._age - age
        )
        nearest = int(movers.nearest)
        closing = movers.growths[nearest] + math.hypot(*movers.velocities[nearest]) + _OWN_SPEED
        spare = (slack - _BUFFER) / (closing * period)
        wanted = self._step + _GAIN * self._acceleration * min(spare, 20 * self._easing)
        seconds = _RISING if wanted > self._cap else _FALLING
        self._cap += (wanted - self._cap) * min(period / seconds, 1.0)
        return self._cap, min(max(spare / (4 * self._easing), 0.05), 1.0)
