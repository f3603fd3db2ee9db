"""A tool with no arm: a mass under a force, or behind a drive that follows a twist or a pose."""

import math
from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.command import Command, Mode
from symmpc_ros.apps.manipulator.readings import Odometry, ToolState
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.rotations import UPRIGHT, turned

_STEP = 0.002


class SimulatedMass:
    def __init__(self, settings: ToolSimulatorSettings) -> None:
        self._settings, self._rng = settings, np.random.default_rng(settings.seed)
        errors = 1 + settings.model_error * self._rng.uniform(-1, 1, 2)
        self._mass, self._friction = errors * [settings.mass, settings.friction]
        self._position, self._velocity = np.array(settings.start or (0, 0, 0), float), np.zeros(3)
        self._orientation = UPRIGHT
        self._command: Command | None = None

    def obey(self, command: Command | None) -> None:
        self._command = command

    def move(self, duration: float) -> Array:
        path = np.zeros((math.ceil(duration / _STEP), 3))
        step = duration / len(path)
        for position in path:
            change = step * self._acceleration(step)
            self._position = position[:] = self._position + step * (self._velocity + change / 2)
            self._velocity = self._velocity + change
        if self._command:
            self._orientation = turned(self._orientation, duration * self._command.twist[3:])
        return path

    def state(self) -> ToolState:
        return ToolState(self._position, self._orientation, self._velocity, np.zeros(0))

    def measure(self) -> dict[str, Any]:
        noise = self._settings.noise * self._rng.normal(size=(2, 3))
        position, velocity = self._position + noise[0], self._velocity + noise[1]
        return {
            "odometry": Odometry(self._settings.frame_id, position, self._orientation, velocity)
        }

    def _acceleration(self, step: float) -> Array:
        settings, command = self._settings, self._command
        if command is None or command.mode == Mode.STOP:
            most = settings.max_force / self._mass
            return np.clip(-self._velocity / step, -most, most)
        if settings.drive == "force":
            return np.asarray((command.force - self._friction * self._velocity) / self._mass)
        wanted = command.twist[:3]
        if settings.drive == "pose":
            wanted = (command.position - self._position) / (2 * settings.lag)
        return (wanted - self._velocity) / max(settings.lag, step)
