"""The acceleration that the commands have brought about, which odometry does not tell."""

import math
from collections.abc import Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.control import SentCommand

_SPEED_FILTER, _PUSH_FILTER = 0.4, 2.0
_ROLLING = 1.0


class DriveModel:
    """`acceleration` is the drive's, one dead time from now. `push` is what acts beside it.

    `speed` is the odometry's, with less noise.
    """

    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._build = settings.build
        self._most_push = settings.push_tolerance + 0.3
        self._noise = 2 * settings.speed_tolerance
        self.acceleration = self.push = self.command = self.speed = 0.0
        self._time = math.nan
        self._last: Ego | None = None

    def update(self, now: float, sent: Sequence[SentCommand], ego: Ego) -> None:
        before = self.acceleration
        for command in sent:
            self._move_to(command.time)
            self.command = float(command.value[0])
        self._move_to(now)
        last, self._last = self._last, ego
        if last and min(last.speed, ego.speed) > _ROLLING and (span := ego.time - last.time) > 0:
            # The odometry shows the acceleration of one dead time ago.
            expected = (before + self.acceleration) / 2
            expected -= (self.acceleration - before) * self._build.delay / span
            self.speed += span * (expected + self.push)
            error = ego.speed - self.speed
            push = self.push + error * span / (span + _SPEED_FILTER) / _PUSH_FILTER
            self.push = min(max(push, -self._most_push), self._most_push)
            left = error * _SPEED_FILTER / (span + _SPEED_FILTER)
            self.speed = ego.speed - min(max(left, -self._noise), self._noise)
        else:
            self.speed = ego.speed

    def _move_to(self, time: float) -> None:
        if time > self._time:
            kept = math.exp((self._time - time) / self._build.lag)
            self.acceleration = self.command + kept * (self.acceleration - self.command)
        self._time = time
