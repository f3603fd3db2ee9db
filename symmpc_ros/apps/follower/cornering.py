"""How the robot takes bends, learned from its poses: its slide, and a car's understeer."""

import math

import numpy as np

from symmpc_ros.apps.follower.base import LEFT, TURN, Base
from symmpc_ros.apps.follower.planar import Array, wrapped

_SLIDE_TIME, _LEAST_PUSH, _MOST_SLIDE = 5.0, 10.0, 0.03
# The standard deviations of a car's turning gain and understeer, and the time in which they change.
_SPREADS, _CHANGING_TIME = (0.1, 0.01), 60.0
# A measured turn is off by so many radians and by a share. Beyond so many deviations it is cut.
_YAW_NOISE, _TURN_NOISE, _OUTLIER = 0.003, 0.1, 3.0


class Cornering:
    def __init__(self, base: Base, top_speed: float) -> None:
        self._base, self._most_understeer = base, 1 / top_speed**2
        base.slide = base.understeer = 0.0
        self.experience = 0.0
        """For how many seconds the robot has been seen at its lateral limit."""
        self._slides = np.zeros(2)
        """The sums of a least-squares fit."""
        self._prior = np.diag(np.square(_SPREADS))
        self._covariance = self._prior.copy()

    def note(self, before: Array, expected: Array, found: Array, seconds: float) -> None:
        """The model led from the state `before` to `expected`, and the robot went to `found`."""
        base, (forward, sideways, turn) = self._base, _rates(before, found, seconds)
        sideways -= base.gains[LEFT] * (found[4] + before[4]) / 2
        self.experience += seconds * (forward * turn / base.lateral) ** 2
        self._learn_slide(forward * abs(forward) * turn, sideways, seconds)
        if base.steers:
            self._learn_understeer(forward, _rates(before, expected, seconds)[2], turn, seconds)

    def _learn_slide(self, push: float, sideways: float, seconds: float) -> None:
        self._slides *= math.exp(-seconds / _SLIDE_TIME)
        self._slides += seconds * push * np.array([-sideways, push])
        slide = self._slides[0] / (self._slides[1] + _LEAST_PUSH)
        self._base.slide = min(max(slide, 0.0), _MOST_SLIDE)

    def _learn_understeer(self, speed: float, planned: float, found: float, seconds: float) -> None:
        """A Kalman filter, as a fast car has only the start of its first bend to learn from."""
        base, turn = self._base, planned * seconds
        slopes = turn * np.array(
            [1 / base.gains[TURN], -(speed**2) / (1 + base.understeer * speed**2)]
        )
        self._covariance += min(seconds / _CHANGING_TIME, 1.0) * (self._prior - self._covariance)
        spread = self._covariance @ slopes
        variance = slopes @ spread + _YAW_NOISE**2 + (_TURN_NOISE * turn) ** 2
        most = _OUTLIER * math.sqrt(variance)
        gain, understeer = spread * min(max((found - planned) * seconds, -most), most) / variance
        self._covariance -= np.outer(spread, spread) / variance
        base.set_gain(TURN, base.gains[TURN] + gain)
        base.understeer = min(max(base.understeer + understeer, 0.0), self._most_understeer)


def _rates(before: Array, after: Array, seconds: float) -> tuple[float, float, float]:
    """From the poses, since many drives report no sideways speed."""
    x, y, turn = (after - before)[:3].tolist()
    turn = wrapped(turn)
    cos, sin = math.cos(before[2] + turn / 2), math.sin(before[2] + turn / 2)
    return (cos * x + sin * y) / seconds, (cos * y - sin * x) / seconds, turn / seconds
