"""A simulated tool in its cell, with the goals that it is given in turn."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from symmpc_ros.apps.manipulator.cell import Cell
from symmpc_ros.apps.manipulator.command import Command, blind_stop
from symmpc_ros.apps.manipulator.readings import Goal, ToolState
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array

# A best-effort reader may miss a goal.
_GOAL_REPEAT = 0.5
_ROUNDING = 1e-6


class Mechanism(Protocol):
    def obey(self, command: Command | None) -> None:
        """From now on. None: the last command has expired."""

    def move(self, duration: float) -> Array:
        """The tool's positions at equal, short intervals, the last one at the end."""

    def state(self) -> ToolState: ...

    def measure(self) -> dict[str, Any]: ...


class ToolPlant(Plant):
    """Its limit is the safety radius, which is checked along the whole path."""

    def __init__(self, settings: ToolSimulatorSettings, mechanism: Mechanism) -> None:
        self._settings, self._mechanism, self._cell = settings, mechanism, Cell(settings)
        self._goals, self._first = np.reshape(settings.goals, (-1, 3)), mechanism.state()
        self._command: SentCommand | None = None
        self._time, self._reached = 0.0, 0
        self._goal_due = self._sighting_due = 0.0
        self._clearance = self._cell.clearance(np.zeros(1), self._first.position[None])
        """The least since the last record."""
        self._recorded = False

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        (command,) = commands
        if command is not self._command:
            self._mechanism.obey(Command.of(command.value) if command else None)
        path, self._command = self._mechanism.move(end - start), command
        times = self._time + (end - start) * np.arange(1, len(path) + 1) / len(path)
        before = math.inf if self._recorded else self._clearance
        self._clearance, self._recorded = min(before, self._cell.clearance(times, path)), False
        self._time = float(times[-1])
        if not self.at_goal() and math.dist(path[-1], self._goal) <= self._settings.goal_error:
            self._reached, self._goal_due = self._reached + 1, 0.0

    def measure(self) -> Mapping[str, Any]:
        settings, readings, now = self._settings, dict[str, Any](), self._time + _ROUNDING
        if now >= self._goal_due:
            readings["goal"] = Goal(settings.frame_id, self._goal, self._first.orientation)
            self._goal_due = self._time + _GOAL_REPEAT
        if now >= self._sighting_due:
            readings["obstacles"] = self._cell.sighting(self._time)
            self._sighting_due += settings.tracker_period
        return readings | self._mechanism.measure()

    def signals(self) -> Mapping[str, Array]:
        tool, self._recorded = self._mechanism.state(), True
        return {
            "position": tool.position,
            "joints": tool.joints,
            "goal": self._goal,
            "clearance": np.array([self._clearance]),
            "goals_reached": np.array([self._reached], float),
        }

    def within_limits(self) -> bool:
        return self._clearance >= self._settings.safety_radius

    def at_goal(self) -> bool:
        return self._reached >= self._settings.rounds * len(self._goals)

    def accepts(self, command: Array) -> bool:
        settings = self._settings
        if (
            command.shape != blind_stop(len(settings.joints)).shape
            or not np.isfinite(command).all()
        ):
            return False
        given = Command.of(command)
        return bool(
            np.abs(given.force).max() <= settings.max_force
            and np.abs(given.joint_velocities).max(initial=0.0)
            <= settings.max_joint_speed + _ROUNDING
        )

    @property
    def _goal(self) -> Array:
        return np.array(self._goals[-1 if self.at_goal() else self._reached % len(self._goals)])
