"""From a plan to commands that a drive can follow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.manipulator.command import Command, Mode
from symmpc_ros.apps.manipulator.kinematics import Kinematics
from symmpc_ros.apps.manipulator.readings import ToolState
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.rotations import turn_between, turned

_ANGLE_ERROR = 0.2
# From this share of the error that is allowed, the setpoint slows down. At all of it, it stands.
_SLOWING_FROM = 0.7
_POINTS_AHEAD = 12
_MOST_SLIP, _MEMORY = 0.15, 1.0
"""The share of its time that a plan may lose, over about so many seconds."""


class Follower:
    def __init__(self, settings: ManipulatorSettings, arm: Kinematics | None) -> None:
        self._settings, self._arm = settings, arm
        self.reset()

    def reset(self) -> None:
        self._at_edge = False
        self._slip, self._failure = 0.0, ""

    def objection(self, start: Command, tool: ToolState, *, has_movers: bool) -> str:
        """It lasts until a reset. Slowing down keeps the tool on its path, but not on its times."""
        error, settings = start.position - tool.position, self._settings
        pace = _pace(error, settings.tracking_error)
        lost = 1 - pace if has_movers or not pace else 0.0
        self._slip += (lost - self._slip) * min(settings.period / _MEMORY, 1.0)
        if self._slip > _MOST_SLIP and not self._failure:
            self._failure = (
                f"the drive does not follow: the tool stays {math.hypot(*error):.3g} m from its "
                f"setpoint, and tracking_error is {settings.tracking_error:g} m; lower max_speed "
                "to what the drive can do, and reset the node"
            )
        return self._failure

    def follow(
        self,
        periods: Sequence[tuple[Array, Array]],
        path: Array,
        start: Command,
        tool: ToolState,
        orientation: Array | None,
    ) -> tuple[list[Command], str]:
        """A command for each period's force and state while the arm can follow; what slows it."""
        # At the edge of its reach the arm would creep and stop by turns, so there it looks ahead.
        if self._at_edge and not self._can_follow(path, start, orientation):
            return [], ""
        settings, slowed = self._settings, ""
        behind = start.position - tool.position, turn_between(tool.orientation, start.orientation)
        feedback = settings.feedback_gain * np.concatenate(behind)
        pace, turning = _pace(behind[0], settings.tracking_error), _pace(behind[1], _ANGLE_ERROR)
        commands, before = list[Command](), start
        for force, state in periods:
            wanted = self._turned(before.orientation, orientation, turning * settings.period)
            target = self._reach(before, state, wanted)
            if target is None and orientation is not None:
                target = self._reach(before, state, before.orientation)
            if target is None:
                break
            step = np.abs(target.joints - before.joints).max(initial=0.0)
            fastest = settings.max_joint_speed * settings.period
            share = min(pace, fastest / step if step > fastest else 1.0)
            if share < 1 and commands:
                break
            before = self._command(force, before, self._part_way(before, target, share), feedback)
            commands.append(before)
            if share < 1:
                cause = "a tool that is near tracking_error" if share == pace else "max_joint_speed"
                slowed = f"slowed by {cause}: the plan's times do not hold"
                break
        self._at_edge = not commands
        return commands, slowed

    def _reach(self, before: Command, state: Array, orientation: Array) -> Command | None:
        target = replace(before, position=state[:3], orientation=orientation, velocity=state[3:])
        if self._arm is None:
            return target
        if (tool := self._arm.inverse(before.joints, state[:3], orientation)) is None:
            return None
        return replace(
            target, position=tool.position, orientation=tool.orientation, joints=tool.joints
        )

    def _part_way(self, before: Command, target: Command, share: float) -> Command:
        """All joints slow down alike, which keeps the tool on its path."""
        if share == 1:
            return target
        turn = turn_between(before.orientation, target.orientation)
        joints = before.joints + share * (target.joints - before.joints)
        position = before.position + share * (target.position - before.position)
        return replace(
            target,
            position=self._arm.state(joints).position if self._arm else position,
            orientation=turned(before.orientation, share * turn),
            velocity=share * target.velocity,
            joints=joints,
        )

    def _command(self, force: Array, before: Command, target: Command, feedback: Array) -> Command:
        period, turn = self._settings.period, turn_between(before.orientation, target.orientation)
        twist = np.concatenate([target.position - before.position, turn]) / period + feedback
        twist[:3] /= max(np.abs(twist[:3]).max() / self._settings.max_speed, 1.0)
        speeds = (target.joints - before.joints) / period
        return replace(target, mode=Mode.MOVE, force=force, twist=twist, joint_velocities=speeds)

    def _can_follow(self, path: Array, start: Command, orientation: Array | None) -> bool:
        assert self._arm is not None
        joints, step_time = start.joints, self._settings.period * self._settings.periods_per_step
        for k in np.unique(np.linspace(1, len(path) - 1, _POINTS_AHEAD).astype(int)):
            wanted = self._turned(start.orientation, orientation, k * step_time)
            if (tool := self._arm.inverse(joints, path[k, :3], wanted)) is None:
                return False
            joints = tool.joints
        return True

    def _turned(self, present: Array, goal: Array | None, seconds: float) -> Array:
        if goal is None:
            return present
        turn, most = turn_between(present, goal), self._settings.max_turn_rate * seconds
        angle = math.hypot(*turn)
        return turned(present, turn * (most / angle) if angle > most else turn)


def _pace(error: Array, allowed: float) -> float:
    left = 1 - math.hypot(*error) / allowed if allowed else 1.0
    return min(max(left / (1 - _SLOWING_FROM), 0.0), 1.0)
