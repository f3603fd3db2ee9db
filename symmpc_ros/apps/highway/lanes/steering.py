"""Follows a line beside the path, by feedback linearisation of the bicycle model."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings

_BANDWIDTH, _DAMPING = 1.3, 0.9
# Below this speed the error fades over a fixed distance, and not in a fixed time.
_SLOW = 5.0
# From a command to the turn that it makes: the steering's lag and the tyres'.
_RESPONSE = 0.3
_LEARNING, _GENTLE, _MOST_BIAS, _MOST_UNDERSTEER = 1.0, 0.4, 0.05, 0.05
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

    def advance(self, speed: float, seconds: float) -> Line:
        pace = min(1 / self._duration, speed / self._shortest)
        self.progress = min(self.progress + pace * seconds, 1.0)
        soon = min(self.progress + pace * _RESPONSE, 1.0)
        offset, slope, bend = map(_value, self._curves, (self.progress, self.progress, soon))
        return Line(offset, slope * pace, bend * pace**2)


class Steering:
    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self._wheelbase = settings, settings.build.wheelbase
        self._understeer, self._bias = settings.understeer, 0.0
        self._turned: float | None = None
        """The angle that has had time to act."""

    def learn(self, ego: Ego, last: float, seconds: float) -> None:
        """From the yaw rate that the last commands have made, if the odometry has one."""
        turned = last if self._turned is None else self._turned
        self._turned = turned + (last - turned) * seconds / (seconds + _RESPONSE)
        if ego.speed > _SLOW and ego.pose.yaw_rate:
            missing = self._turned - self._angle(ego.pose.yaw_rate / ego.speed, ego.speed)
            # On a straight it is the wheel's offset that is wrong, and in a curve the understeer.
            lateral = ego.pose.yaw_rate * ego.speed
            step = missing * seconds / (seconds + _LEARNING) / (_GENTLE**2 + lateral**2)
            self._bias = min(max(self._bias + step * _GENTLE**2, -_MOST_BIAS), _MOST_BIAS)
            self._understeer = min(max(self._understeer + step * lateral, 0.0), _MOST_UNDERSTEER)

    def angle(self, ego: Ego, line: Line, later: float = 0.0) -> float:
        """To be sent so many seconds after the odometry."""
        speed, limit = max(ego.speed, 0.5), self._settings.steering_limit
        curvature = ego.road.pose(ego.station + ego.speed * (later + _RESPONSE))[3] / ego.stretch
        pace = _BANDWIDTH / max(speed, _SLOW)
        slope = math.sin(ego.course) - line.rate / speed
        correction = -pace * (pace * (ego.offset - line.offset) + 2 * _DAMPING * slope)
        most = _MOST_CORRECTION / speed**2
        curvature += line.acceleration / speed**2 + min(max(correction, -most), most)
        return min(max(self._angle(curvature, speed), -limit), limit)

    def _angle(self, curvature: float, speed: float) -> float:
        return math.atan(curvature * (self._wheelbase + self._understeer * speed**2)) + self._bias


def _value(coefficients: list[float], at: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * at + coefficient
    return total
