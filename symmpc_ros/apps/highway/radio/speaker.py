"""Puts a vehicle's plan into a message, and finds out whether that went out."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from symmpc_ros.apps.highway.radio.arbiter import Arbiter
from symmpc_ros.apps.highway.radio.beacon import UNIT, Beacon, packed
from symmpc_ros.apps.highway.scene import Scene
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track
from symmpc_ros.control import SentCommand
from symmpc_ros.core.checks import Array

_MOST_STRAGGLING = 5.0


class Speaker:
    """`hardest` is the braking that those behind must reckon with."""

    def __init__(self, settings: HighwayVehicleSettings, hardest: float) -> None:
        self._settings, self.arbiter, self._hardest = settings, Arbiter(settings), hardest
        self._expected: tuple[float, list[float]] = (math.nan, [])
        self._standing: dict[str, Any] = {"emergency": False}
        self._gain = 0.0

    def is_due(
        self, scene: Scene, command: list[float], gain: float, standing: Mapping[str, int]
    ) -> bool:
        """An emergency ends only when the braking is down to half, or it would flicker."""
        limit = min(self._settings.emergency_braking, 0.9 * self._settings.build.braking)
        limit /= 1 + self._standing["emergency"]
        is_emergency = scene.ego.speed > STANDING and -command[0] > limit
        self._standing, self._gain = {**standing, "emergency": is_emergency}, gain
        self._expected = scene.now, command
        return self.arbiter.is_due(scene.now, gain, self._standing)

    def bid(
        self, scene: Scene, plan: Array, speeds: Array, followed: Track | None, straggling: float
    ) -> Beacon:
        ego, length = scene.ego, self._settings.build.length
        back = length - (self._settings.nose or length / 2) - ego.speed * (scene.now - ego.time)
        x, y, heading = ego.pose[:3]
        pace = followed.beacon.pace if followed and followed.beacon else round(speeds.max())
        beacon = Beacon(
            scene.now, self._settings.vehicle, x - back * math.cos(heading),
            y - back * math.sin(heading), ego.speed, self._hardest, self._gain, packed(speeds),
            pace=pace, straggling=int(min(max(straggling, 0.0), _MOST_STRAGGLING) / UNIT),
            **self._standing,
        )  # fmt: skip
        self.arbiter.offer(beacon, plan)
        return beacon

    def went_out(self, sent: Sequence[SentCommand]) -> bool:
        """A message goes out with its tick's command, and not if that came too late."""
        return any((one.time, one.value.tolist()) == self._expected for one in sent)
