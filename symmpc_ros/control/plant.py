"""A simulated plant, and the rules that every simulator drives one by."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symmpc_ros.control.controller import SentCommand
from symmpc_ros.control.settings import SimulatorSettings
from symmpc_ros.core.checks import Array


class Plant(ABC):
    """The base of a simulated plant. For a realistic test, let it differ from the MPC's model."""

    later_readings: Sequence[str] = ()
    """The names of the inputs that `measure` gives later, but not in its first call."""

    @abstractmethod
    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        """Simulate the plant from one time to another, over which the commands are constant.

        Args:
            start: The present time, in seconds.
            end: The time to advance to, in seconds.
            commands: The command in force for each controller, or None if it has no valid command.
        """

    @abstractmethod
    def measure(self) -> Mapping[str, Any]:
        """Return the sensors' readings by input name, which in a fleet begins with a namespace."""

    @abstractmethod
    def signals(self) -> Mapping[str, Array]:
        """Return copies of the true state as arrays by name, for `RunLog.truth` and the report."""

    @abstractmethod
    def within_limits(self) -> bool:
        """Return whether the true state keeps its constraints. Violations are counted."""

    @abstractmethod
    def at_goal(self) -> bool:
        """Return whether the goal is reached, which ends the run if `stop_at_goal` is set."""

    @abstractmethod
    def accepts(self, command: Array) -> bool:
        """Return whether the actuators can carry out a command.

        A refused command counts as a constraint violation, and leaves no command in force.

        Args:
            command: The command vector, of shape (size,).
        """


@dataclass(frozen=True, eq=False)
class PlantRecord:
    """The fields of the PlantState message."""

    stamp: int
    signals: Mapping[str, Array]
    step: int
    missing_commands: int
    constraint_violations: int
    stopped: bool
    finished: bool


class PlantDriver:
    """Holds each command until it expires, takes the samples, and keeps the score."""

    def __init__(
        self, plant: Plant, settings: SimulatorSettings, start: int, members: int = 1
    ) -> None:
        self.plant, self._settings = plant, settings
        self.stamp = self._start = start
        self._commands: list[SentCommand | None] = [None] * members
        self._received, self._periods = [0] * members, [-1] * members
        self._samples = self._missing = self._violations = 0
        self._violated = False

    @property
    def next_sample(self) -> int:
        """The stamp that `advance` moves to."""
        settings = self._settings
        return self._start + (self._samples + 1) * settings.period_ns // settings.samples_in_force

    def receive(self, command: SentCommand, arrival: int, member: int = 0) -> None:
        """Take a command. One that the actuators cannot carry out stops them and is a violation."""
        self._move_to(min(arrival, self.next_sample))
        # Of several commands in a period, the first counts.
        period = self._samples // self._settings.samples_in_force
        is_first = self._settings.commands_per_period == 1 or period != self._periods[member]
        self._received[member], self._periods[member] = self._received[member] + is_first, period
        accepted = self.plant.accepts(command.value)
        self._commands[member] = command if accepted else None
        self._violated |= not accepted

    def advance(self) -> Mapping[str, Any]:
        """Move on by one sample, and return what the sensors read."""
        self._move_to(self.next_sample)
        self._samples += 1
        step, within = divmod(self._samples, self._settings.samples_in_force)
        if not within:
            # On the wall clock a period's command may arrive just after the period has ended.
            due = step if self._settings.use_sim_time else step - 1
            self._missing = max(self._missing, due - min(self._received))
            self._violations += self._violated
            self._violated = False
        return self.plant.measure()

    def _move_to(self, stamp: int) -> None:
        if stamp <= self.stamp:
            return
        start, end, self.stamp = self.stamp / 1e9, stamp / 1e9, stamp
        while start < end:
            self._commands = [c if c and c.valid_until > start else None for c in self._commands]
            until = min([end, *(command.valid_until for command in self._commands if command)])
            self.plant.advance(start, until, self._commands)
            start = until
        self._violated |= not self.plant.within_limits()

    def record(self) -> PlantRecord:
        settings = self._settings
        step = self._samples // settings.samples_in_force
        done = step > 0 and settings.stop_at_goal and bool(self.plant.at_goal())
        return PlantRecord(
            stamp=self.stamp,
            signals=self.plant.signals(),
            step=step,
            missing_commands=self._missing,
            constraint_violations=self._violations,
            stopped=not any(self._commands),
            finished=done or step >= settings.steps,
        )
