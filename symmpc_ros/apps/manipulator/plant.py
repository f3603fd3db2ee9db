"""A simulated tool in its cell, with the goals that it is given in turn."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from symmpc_ros.apps.manipulator.cell import Cell
from symmpc_ros.apps.manipulator.command import Command, blind_stop
from symmpc_ros.apps.manipulator.errands import Errands
from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array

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

    later_readings = ("goal",)

    def __init__(self, settings: ToolSimulatorSettings, mechanism: Mechanism) -> None:
        self._settings, self._mechanism, self._cell = settings, mechanism, Cell(settings)
        first = mechanism.state()
        self._errands = Errands(settings, first.orientation)
        self._command: SentCommand | None = None
        self._time = self._sighting_due = 0.0
        self._clearance = self._cell.clearance(np.zeros(1), first.position[None])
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
        self._errands.note(path[-1])

    def measure(self) -> Mapping[str, Any]:
        settings, readings, now = (
            self._settings,
            self._errands.due(self._time),
            self._time + _ROUNDING,
        )
        if now >= self._sighting_due:
            readings["obstacles"] = self._cell.sighting(self._time)
            self._sighting_due += settings.tracker_period
        return readings | self._mechanism.measure()

    def signals(self) -> Mapping[str, Array]:
        tool, self._recorded = self._mechanism.state(), True
        return {
            "position": tool.position,
            "joints": tool.joints,
            "goal": self._errands.goal,
            "clearance": np.array([self._clearance]),
            "goals_reached": np.array([self._errands.reached], float),
        }

    def within_limits(self) -> bool:
        return self._clearance >= self._settings.safety_radius

    def at_goal(self) -> bool:
        return self._errands.are_done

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
