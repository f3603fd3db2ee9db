"""The action `move_arm`. Its goals go through the topic `arm_goal`, so that a bag holds them."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse
from rclpy.clock import Clock, ClockType
from rclpy.task import Future

from symmpc_ros.action import MoveArm
from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.planning.navigator import State
from symmpc_ros.apps.manipulator.command import Mode
from symmpc_ros.control import Controller, Sample
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.errors import InputError
from symmpc_ros.msg import ArmGoal
from symmpc_ros.nodes.arm.inputs import to_goal
from symmpc_ros.nodes.geometry import fill_pose
from symmpc_ros.realtime.messages import COMMAND_QOS, stamped, to_sequence

_LOOK_PERIOD = 0.05
_PATIENCE = 1.0
"""Seconds for which the controller may go on with another goal."""


class GoalServer:
    def __init__(self, node: Any, controller: Controller, now: Callable[[], int]) -> None:
        self._node, self._controller, self._now = node, controller, now
        self._goals = node.create_publisher(ArmGoal, "arm_goal", COMMAND_QOS)
        self._timer = node.create_timer(
            _LOOK_PERIOD, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._timer.cancel()
        # Far from the ids that a user is likely to give.
        self._ids = itertools.count(2**31)
        self._record: TickRecord | None = None
        self._handle: Any = None
        self._results: dict[bytes, Any] = {}
        self._interruption = ""
        self._server = ActionServer(
            node, MoveArm, "move_arm", self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )  # fmt: skip

    def note(self, record: TickRecord) -> None:
        self._record = record
        if record.stopping or record.latched:
            self._interruption = record.cause

    def close(self) -> None:
        if self._handle:
            self._handle.abort()
        self._server.destroy()
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._goals)

    async def _execute(self, handle: Any) -> Any:
        result = self._results[key := bytes(handle.goal_id.uuid)] = Future(
            executor=self._node.executor
        )
        self._begin(handle)
        try:
            return await result
        finally:
            del self._results[key]

    def _begin(self, handle: Any) -> None:
        target, record = handle.request.target, self._record
        try:
            self._controller.check(Sample("arm_goal", 0.0, to_goal(target)))
            if record is None or record.stopping or record.latched:
                raise InputError(
                    record.cause if record and record.latched else "the node is not active"
                )
        except InputError as error:
            self._end(handle, handle.abort, str(error))
            return
        if self._handle:
            self._end(self._handle, self._handle.abort, "a newer goal has replaced it")
        self._handle, self._interruption = handle, ""
        self._send(target)
        self._timer.reset()

    def _send(self, goal: ArmGoal) -> None:
        goal.id = self._id = next(self._ids)
        self._is_stop, self._is_taken, self._doubted_since = goal.kind == ArmGoal.STOP, False, 0
        self._goals.publish(stamped(goal, self._now()))

    def _look(self) -> None:
        handle, record = self._handle, self._record
        if handle is None or record is None:
            self._timer.cancel()
            return
        if handle.is_cancel_requested and not self._is_stop:
            self._send(ArmGoal(kind=ArmGoal.STOP))
        number, state, remaining = record.signals.get("progress", (None, 0, np.nan))
        is_ours, rests = number == self._id, record.command[0] != Mode.MOVE
        self._is_taken |= is_ours
        if number is not None and not is_ours:
            self._doubted_since = self._doubted_since or record.stamp
        if self._interruption or (is_ours and state == State.UNREACHABLE):
            # Else the arm would set off by itself, once that has passed.
            self._send(ArmGoal(kind=ArmGoal.STOP))
            self._end(handle, handle.abort, self._interruption or record.cause)
        elif handle.is_cancel_requested and rests and (is_ours or number is None):
            self._end(handle, handle.canceled, "it was cancelled")
        elif is_ours and rests and (state == State.ARRIVED or self._is_stop):
            self._end(handle, handle.succeed, "")
        elif (
            number is not None
            and not is_ours
            and (self._is_taken or record.stamp - self._doubted_since > 1e9 * _PATIENCE)
        ):
            self._end(handle, handle.abort, "a newer goal has replaced it")
        else:
            word = (
                "held"
                if number is None
                else State(int(state)).name.lower()
                if is_ours
                else "planning"
            )
            handle.publish_feedback(_feedback(record, word, remaining if is_ours else np.nan))

    def _end(self, handle: Any, outcome: Callable[[], None], message: str) -> None:
        outcome()
        self._results[bytes(handle.goal_id.uuid)].set_result(MoveArm.Result(message=message))
        self._handle = None if handle is self._handle else self._handle


def _feedback(record: TickRecord, state: str, remaining: float) -> Any:
    command = ArmCommand.of(record.command)
    feedback = MoveArm.Feedback(state=state, cause=record.cause, remaining=float(remaining))
    feedback.positions = to_sequence(command.joints)
    fill_pose(feedback.pose, command.position, command.orientation)
    return feedback
