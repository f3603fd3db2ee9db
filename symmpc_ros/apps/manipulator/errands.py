"""The goals that a simulated tool is given in turn."""

import math
from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.readings import Goal
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.core.checks import Array

# A best-effort reader may miss a goal.
_REPEAT = 0.5
_ROUNDING = 1e-6


class Errands:
    def __init__(self, settings: ToolSimulatorSettings, orientation: Array) -> None:
        self._settings, self._orientation = settings, orientation
        self._goals, self.reached = np.reshape(settings.goals, (-1, 3)), 0
        # On the wall clock a controller ticks before the plant runs, and must not set off then.
        self._due = 0.0 if settings.use_sim_time else 2 * _ROUNDING

    @property
    def are_done(self) -> bool:
        return self.reached >= self._settings.rounds * len(self._goals)

    @property
    def goal(self) -> Array:
        return np.array(self._goals[-1 if self.are_done else self.reached % len(self._goals)])

    def note(self, position: Array) -> None:
        if not self.are_done and math.dist(position, self.goal) <= self._settings.goal_error:
            self.reached, self._due = self.reached + 1, 0.0

    def due(self, time: float) -> dict[str, Any]:
        """The goal's message, if one is due."""
        if time + _ROUNDING < self._due:
            return {}
        self._due = time + _REPEAT
        return {"goal": Goal(self._settings.frame_id, self.goal, self._orientation)}
