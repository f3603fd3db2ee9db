"""The robot itself. It gets a Twist, and follows it late, slowly and with slip."""

import math
from collections import deque

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.sim.settings import WorldSettings

_STEP = 0.01
_SLIP_TIME = 1.0
# Below this speed, in m/s and rad/s, friction holds a wheel that is told to stand.
_STICTION = 0.01
# In radians for each m/s² of lateral acceleration: a body's slide, and a car's understeer.
_SLIDE, _UNDERSTEER = 0.004, 0.003


class Body:
    def __init__(self, settings: WorldSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self.pose, self.twist = np.array(settings.start), np.zeros(3)
        self._wheels, self._wanted = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
        self._waiting, self._roughness = deque[tuple[float, list[float]]](), np.zeros(2)

    def move(self, start: float, end: float, twist: Array) -> None:
        settings, count = self._settings, math.ceil((end - start) / _STEP - 1e-6) or 1
        self._waiting.append((start + settings.dead_time + settings.added_delay, twist.tolist()))
        seconds, kept = (end - start) / count, math.exp((start - end) / _SLIP_TIME)
        self._roughness = kept * self._roughness + math.sqrt(1 - kept**2) * self._rng.normal(size=2)
        grips = (
            1 - settings.slip * np.array([1, 3]) * (1 + 0.3 * self._roughness).clip(0, 2)
        ).tolist()
        for step in range(count):
            while self._waiting and self._waiting[0][0] <= start + (step + 0.5) * seconds:
                self._take(*self._waiting.popleft()[1])
            self._roll(seconds, *grips)

    def _take(self, forward: float, sideways: float, turn: float) -> None:
        settings = self._settings
        if settings.drive == "ackermann":
            turn = math.atan(settings.wheelbase * turn / forward) if forward else self._wanted[2]
        self._wanted = [forward, sideways * (settings.drive == "omnidirectional"), turn]

    def _roll(self, seconds: float, grip: float, turning_grip: float) -> None:
        settings, before = self._settings, self._wheels
        left = math.exp(-seconds / settings.lag) if settings.lag else 0.0
        pairs = zip(before, self._wanted, strict=True)
        self._wheels = [
            0.0 if not wanted and abs(old) < _STICTION else wanted + left * (old - wanted)
            for old, wanted in pairs
        ]
        forward, sideways, turn = ((a + b) / 2 for a, b in zip(before, self._wheels, strict=True))
        forward, sideways = grip * forward, grip * sideways
        if settings.drive == "ackermann":
            turn = forward * math.tan(turn) / (settings.wheelbase + _UNDERSTEER * forward**2)
        else:
            turn *= turning_grip
        sideways -= _SLIDE * forward * turn * abs(forward)
        x, y, yaw = self.pose.tolist()
        cos, sin = math.cos(yaw + turn * seconds / 2), math.sin(yaw + turn * seconds / 2)
        x, y = (
            x + seconds * (cos * forward - sin * sideways),
            y + seconds * (sin * forward + cos * sideways),
        )
        self.pose, self.twist = (
            np.array([x, y, yaw + seconds * turn]),
            np.array([forward, sideways, turn]),
        )
