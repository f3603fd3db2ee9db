"""The simulated platoon."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symmpc_ros.apps.platoon.command import Command
from symmpc_ros.apps.platoon.drive import Drive
from symmpc_ros.apps.platoon.inputs import HELD
from symmpc_ros.apps.platoon.route import Route
from symmpc_ros.apps.platoon.settings import PlatoonSimulatorSettings
from symmpc_ros.apps.platoon.vehicle import Vehicle
from symmpc_ros.apps.road import ODOMETRY, Motion, for_vehicle
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array

# A run goes on for so many steps at the goal, to show that the vehicles stay, and fall quiet.
_STEPS_AT_GOAL = 6


def starting_states(settings: PlatoonSimulatorSettings) -> tuple[list[float], list[float]]:
    """Positions and speeds. The leader is at 0."""
    gaps, speeds = settings.initial_gaps or (settings.spacing,), settings.initial_speeds or (0.0,)
    positions = np.cumsum([0.0, *(for_vehicle(gaps, i) for i in range(settings.vehicles - 1))])
    return (positions - positions[-1]).tolist(), [
        for_vehicle(speeds, i) for i in range(len(positions))
    ]


class PlatoonPlant(Plant):
    later_readings = ("goal",)

    def __init__(self, settings: PlatoonSimulatorSettings) -> None:
        self._settings, count = settings, settings.vehicles
        generators = np.random.default_rng(settings.seed).spawn(count)
        starts = zip(*starting_states(settings), strict=True)
        self.drives = [Drive(settings, i, state, generators[i]) for i, state in enumerate(starts)]
        vehicles = [Vehicle.of(settings, i) for i in range(count)]
        self._limit = max(vehicle.input_limit for vehicle in vehicles)
        distances = Route(settings, vehicles).distances
        self._distance = distances[-1] if settings.speed_profile else settings.distance
        self._earliest_end = settings.new_goal_time or (len(distances) - 1) * settings.step_time
        self._goal = settings.new_goal if settings.new_goal_time else self._distance
        self._elapsed = self._at_goal_since = 0.0
        self._departed = bool(settings.new_goal_time) or not settings.initial_speeds

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        for drive, command in zip(self.drives, commands, strict=True):
            drive.advance(start, end, command)
        self._elapsed += end - start
        if not self._departed and len((held := self.drives[-1].held).points):
            # The first goal counts from where a leader that starts in motion comes to rest.
            self._goal, self._departed = held.points[-1, 0] + self._distance, True
        if self._error() > self._settings.goal_error or self._elapsed < self._earliest_end:
            self._at_goal_since = self._elapsed

    def measure(self) -> Mapping[str, Any]:
        settings, readings = self._settings, dict[str, Any]()
        for number, drive in enumerate(self.drives, 1):
            readings[f"vehicle_{number}/{ODOMETRY}"] = Motion(*drive.measure(), settings.frame_id)
            if not drive.driven:
                readings[f"vehicle_{number}/{HELD}"] = drive.held.to_vector()
        if (
            settings.new_goal_time
            and 0 <= self._elapsed - settings.new_goal_time < settings.step_time
        ):
            readings["goal"] = Motion(settings.new_goal, 0.0, settings.frame_id)
        return readings

    def signals(self) -> Mapping[str, Array]:
        states = np.array([(drive.position, drive.speed, drive.input) for drive in self.drives])
        named = dict(zip(("positions", "speeds", "inputs"), states.T, strict=True))
        return named | {"error": np.array([self._error()])}

    def within_limits(self) -> bool:
        ends, positions = self._settings.mode_speeds, [drive.position for drive in self.drives]
        apart = (np.diff(positions) > self._settings.min_gap).all()
        return bool(apart) and all(ends[0] <= drive.speed <= ends[-1] for drive in self.drives)

    def at_goal(self) -> bool:
        return self._elapsed - self._at_goal_since >= _STEPS_AT_GOAL * self._settings.step_time

    def accepts(self, command: Array) -> bool:
        return (
            bool(np.isfinite(command).all())
            and abs(Command.from_vector(command).input) <= self._limit
        )

    def _error(self) -> float:
        """The furthest that a vehicle is from its place at the goal."""
        spacing, drives = self._settings.spacing, reversed(self.drives)
        return float(max(abs(d.position + i * spacing - self._goal) for i, d in enumerate(drives)))
