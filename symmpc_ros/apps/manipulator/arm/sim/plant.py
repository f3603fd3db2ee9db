"""A whole arm in MuJoCo, in its cell, with a person."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symmpc_ros.apps.manipulator.arm.command import ArmCommand, no_setpoint
from symmpc_ros.apps.manipulator.arm.model.arm_model import joint_limits
from symmpc_ros.apps.manipulator.arm.readings import Crowd
from symmpc_ros.apps.manipulator.arm.sim.person import SimulatedPerson
from symmpc_ros.apps.manipulator.arm.sim.referee import Referee
from symmpc_ros.apps.manipulator.cell import Cell
from symmpc_ros.apps.manipulator.errands import Errands
from symmpc_ros.apps.manipulator.settings import ToolSimulatorSettings
from symmpc_ros.apps.manipulator.simulated_arm import SimulatedArm
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

_AT_REST = 0.01
"""rad/s, of the fastest joint."""
_OVERSHOOT, _PAST_A_STOP = 1.05, 1e-3
_SETTLING = 1.0
"""Seconds before the start, in which the arm sags under the weight that it misjudges."""
_ROUNDING = 1e-6


class ArmPlant(Plant):
    """Its limits are the joints', and the safety radius. What moves may come up to it at rest."""

    later_readings = ("goal",)

    def __init__(
        self, settings: ToolSimulatorSettings, person: SimulatedPerson | None = None
    ) -> None:
        """`person` takes the place of the one in `person_file`."""
        if not settings.arm_model:
            raise InputError("the simulator needs an arm_model")
        self._settings, self._arm, self._cell = settings, SimulatedArm(settings), Cell(settings)
        self._referee, self._limits = Referee(settings), joint_limits(settings)
        self._person = person or (SimulatedPerson(settings) if settings.person_file else None)
        for _ in self._arm.steps(_SETTLING):
            pass
        self._errands = Errands(settings, self._arm.state().orientation)
        self._command: SentCommand | None = None
        self._given: dict[float, Array] = {}
        self._takes_rates, (low, high) = settings.joint_interface == "velocity", self._arm.ranges.T
        self._bounds = np.concatenate(
            [_PAST_A_STOP - low, _PAST_A_STOP + high, _OVERSHOOT * self._limits[0]]
        )
        self._shape = no_setpoint(len(low)).shape
        self._time = self._look_due = self._sample_due = self._sighting_due = 0.0
        self._contacts = self._excesses = 0
        self._least, self._is_within = [math.inf, math.inf], True
        self._look(0.0)

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        (command,), self._is_within = commands, True
        if command is not self._command:
            self._obey(command)
        self._command = command
        for elapsed in self._arm.steps(end - start):
            self._look(self._time + elapsed)
        self._time += end - start

    def measure(self) -> Mapping[str, Any]:
        settings, now = self._settings, self._time + _ROUNDING
        if now < self._sample_due:
            return {}
        self._sample_due += settings.period / settings.samples_per_period
        self._errands.note(self._arm.tool_position())
        readings = self._errands.due(self._time) | self._arm.measure()
        if now >= self._sighting_due:
            readings["obstacles"] = self._cell.sighting(self._time)
            if self._person:
                readings["people"] = Crowd(
                    settings.frame_id, {"worker": self._person.tracked(self._time)}
                )
            self._sighting_due += settings.tracker_period
        return readings

    def signals(self) -> Mapping[str, Array]:
        """The clearances are the least since the last call."""
        (clearance, while_moving), self._least = self._least, [math.inf, math.inf]
        return {
            "position": self._arm.tool_position(),
            "joints": self._arm.joints,
            "velocities": self._arm.velocities,
            "goal": self._errands.goal,
            "clearance": np.array([clearance]),
            "clearance_in_motion": np.array([while_moving]),
            "goals_reached": np.array([self._errands.reached], float),
            "contacts": np.array([self._contacts], float),
            "joint_excesses": np.array([self._excesses], float),
            "outline": self._referee.outline(),
            "person": self._person.points(self._time).ravel() if self._person else np.zeros(0),
        }

    def tool_position(self) -> Array:
        return self._arm.tool_position()

    def within_limits(self) -> bool:
        return self._is_within

    def at_goal(self) -> bool:
        return self._errands.are_done

    def accepts(self, command: Array) -> bool:
        return command.shape == self._shape and bool(np.isfinite(command).all())

    def _obey(self, command: SentCommand | None) -> None:
        settings, given = self._settings, ArmCommand.of(command.value) if command else None
        if self._takes_rates:
            self._arm.run_at(given.velocities if given else np.zeros(len(settings.joints)))
        elif given and given.mode:
            self._arm.aim(given.joints, settings.period / settings.commands_per_period)
        if command and given and given.mode and settings.use_sim_time:
            self._given[command.time] = given.velocities if self._takes_rates else given.joints
            if len(self._given) >= 3 + settings.commands_per_period:
                self._check_stream()

    def _check_stream(self) -> None:
        """By divided differences of what the drive gets. Wall-clock stamps round too coarsely."""
        times, values = np.array(list(self._given)), np.array(list(self._given.values()))
        self._given = dict(list(self._given.items())[-3:])
        for order, limit in enumerate(self._limits[int(self._takes_rates) :], 1):
            values = order * (values[1:] - values[:-1]) / (times[order:] - times[:-order])[:, None]
            if (np.abs(values) > 1.001 * limit).any():
                self._excesses, self._is_within = self._excesses + 1, False

    def _look(self, time: float) -> None:
        joints, speeds, radius = (
            self._arm.joints,
            np.abs(self._arm.velocities),
            self._settings.safety_radius,
        )
        moves = max(speeds.tolist()) > _AT_REST
        if not moves and time < self._look_due:
            return
        self._look_due = time + self._settings.period - _ROUNDING
        hand = self._cell.hand(np.array([time]))[0] if self._settings.hand_size else None
        own, fixed, moving = self._referee.judge(
            joints, hand, self._person.points(time) if self._person else None
        )
        in_motion = min(fixed, moving) if moves else fixed
        self._least = [min(self._least[0], fixed, moving), min(self._least[1], in_motion)]
        is_beyond = bool((np.concatenate([-joints, joints, speeds]) > self._bounds).any())
        self._contacts += min(own, in_motion) < 0
        self._excesses += is_beyond
        self._is_within &= own >= 0 and in_motion >= radius and not is_beyond
