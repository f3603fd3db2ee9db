"""Follows a line beside the path, by feedback linearisation of the bicycle model."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.readings import Pose
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings

_BANDWIDTH, _DAMPING = 1.5, 0.9
# Below this speed the error fades over a fixed distance, and not in a fixed time.
_SLOW = 5.0
_LEARNING, _GENTLE, _MOST_BIAS, _MOST_UNDERSTEER = 3.0, 0.4, 0.05, 0.05
_MOST_CORRECTION = 3.0


class Line(NamedTuple):
    """An offset from the path, and its first two rates in time."""

    offset: float
    rate: float = 0.0
    acceleration: float = 0.0


class Crossing:
    """A quintic from a line to a lane's centre. At a crawl it takes a distance, and not a time."""

    def __init__(self, start: Line, end: float, duration: float, shortest: float) -> None:
        self.progress, self._duration, self._shortest = 0.0, duration, shortest
        rate, bend = start.rate * duration, start.acceleration * duration**2
        rest = np.linalg.solve(
            [[1, 1, 1], [3, 4, 5], [6, 12, 20]],
            [end - start.offset - rate - bend / 2, -rate - bend, -bend],
        )
        curve = Polynomial([start.offset, rate, bend / 2, *rest])
        self._curves = [curve.deriv(order).coef[::-1].tolist() for order in range(3)]

    def advance(self, speed: float, seconds: float, lead: float) -> Line:
        """Its acceleration is that of `lead` seconds later, which the steering needs now."""
        pace = min(1 / self._duration, speed / self._shortest)
        self.progress = min(self.progress + pace * seconds, 1.0)
        soon = min(self.progress + pace * lead, 1.0)
        offset, slope, bend = map(_value, self._curves, (self.progress, self.progress, soon))
        return Line(offset, slope * pace, bend * pace**2)


class Steering:
    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self._wheelbase = settings, settings.build.wheelbase
        self._understeer, self._bias = settings.understeer, 0.0
        self._response = settings.steering_lag + settings.build.delay
        self._correction = self._acting = 0.0
        """The curvature that feedback last asked for, and what of that has had time to act."""
        self._turned: float | None = None
        """The angle that has had time to act."""

    def learn(self, now: float, ego: Ego, last: float) -> None:
        """From the yaw rate that the last commands have made, if the odometry has one."""
        seconds = self._settings.period
        share = seconds / (seconds + self._response + max(now - ego.time, 0.0))
        turned = last if self._turned is None else self._turned
        self._turned = turned + (last - turned) * share
        self._acting += (self._correction - self._acting) * share
        if ego.speed > _SLOW and ego.pose.yaw_rate:
            missing = self._turned - self._angle(ego.pose.yaw_rate / ego.speed, ego.speed)
            # On a straight it is the wheel's offset that is wrong, and in a curve the understeer.
            lateral = ego.pose.yaw_rate * ego.speed
            step = missing * seconds / (seconds + _LEARNING) / (_GENTLE**2 + lateral**2)
            self._bias = min(max(self._bias + step * _GENTLE**2, -_MOST_BIAS), _MOST_BIAS)
            self._understeer = min(max(self._understeer + step * lateral, 0.0), _MOST_UNDERSTEER)

    def angles(self, now: float, ego: Ego, line: Line, count: int) -> list[float]:
        """For this tick, and for the next ones should they get no answer."""
        settings, speed, wait = self._settings, max(ego.speed, 0.5), now - ego.time + self._response
        # The errors as they will be when this command acts, after those that are on their way.
        turn, slope = ego.speed * wait * self._acting, math.sin(ego.course) - line.rate / speed
        error = ego.offset - line.offset + ego.speed * wait * (slope + turn / 2)
        pace, most = _BANDWIDTH / max(speed, _SLOW), _MOST_CORRECTION / speed**2
        correction = -pace * (pace * error + 2 * _DAMPING * (slope + turn))
        self._correction = min(max(correction, -most), most)
        own = self._correction + line.acceleration / speed**2
        limit = settings.steering_limit
        angles = []
        for row in range(count):
            bend = ego.road.pose(ego.station + ego.speed * (wait + row * settings.period))[3]
            angles.append(min(max(self._angle(bend / ego.stretch + own, speed), -limit), limit))
        return angles

    def angle_for(self, pose: Pose) -> float:
        """The one that keeps up its present turn."""
        angle = self._angle(pose.yaw_rate / max(pose.speed, _SLOW), pose.speed)
        return min(max(angle, -self._settings.steering_limit), self._settings.steering_limit)

    def _angle(self, curvature: float, speed: float) -> float:
        return math.atan(curvature * (self._wheelbase + self._understeer * speed**2)) + self._bias


def _value(coefficients: list[float], at: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * at + coefficient
    return total
