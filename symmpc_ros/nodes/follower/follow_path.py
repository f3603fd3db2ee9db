"""Nav2's FollowPath action. Its paths go through a topic, so that a bag holds them."""

import array
import itertools
import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.clock import Clock, ClockType
from rclpy.task import Future

from symmpc_ros.apps.follower.command import Mode
from symmpc_ros.apps.follower.journey import State
from symmpc_ros.apps.follower.readings import PATH_GOAL
from symmpc_ros.control import TickRecord
from symmpc_ros.msg import PathGoal
from symmpc_ros.nodes.follower.inputs import to_goal

_LOOK_PERIOD = 0.1
_REPLACED = "a newer path has replaced it"


class FollowPathServer:
    def __init__(self, node: Any, now: Callable[[], int]) -> None:
        self._node, self._now, self._action = (
            node,
            now,
            import_module("nav2_msgs.action").FollowPath,
        )
        self._goals = node.create_publisher(PathGoal, PATH_GOAL, 10)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_LOOK_PERIOD, self._look, clock=steady)
        self._timer.cancel()
        self._ids = itertools.count(2**31)  # Far from the ids that a user is likely to give.
        self._record: TickRecord | None = None
        self._handle: Any = None
        self._results: dict[bytes, Any] = {}
        self._server = ActionServer(
            node, self._action, "follow_path", self._execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if node.is_active else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )  # fmt: skip

    def note(self, record: TickRecord) -> None:
        self._record = record
        if record.stopping:
            self._interruption = record.cause

    def close(self) -> None:
        if self._handle:
            self._handle.abort()
        self._server.destroy()
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._goals)

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        result = self._results[key] = Future(executor=self._node.executor)
        self._begin(handle)
        try:
            return await result
        finally:
            del self._results[key]

    def _begin(self, handle: Any) -> None:
        """A goal that comes during another takes over at full speed, and the other is aborted."""
        request, known = handle.request, self._node.settings.controller_ids
        if self._handle:
            self._end("NONE", _REPLACED)
        self._handle, self._interruption, self._is_cancelling = handle, "", False
        if request.controller_id and request.controller_id not in known:
            self._fail("INVALID_CONTROLLER", f"'{request.controller_id}' is not in controller_ids")
        elif not request.path.poses:
            self._fail("INVALID_PATH", "the path is empty")
        else:
            goal = to_goal(request.path)
            self._send(goal.frame, goal.poses.tobytes())
            self._timer.reset()

    def _send(self, frame: str = "", poses: bytes = b"") -> None:
        goal = PathGoal(id=next(self._ids), poses=array.array("d", poses))
        self._id, self._is_taken, self._heard_at = goal.id, False, self._now()
        goal.header.frame_id = frame
        goal.header.stamp.sec, goal.header.stamp.nanosec = divmod(self._heard_at, 10**9)
        self._goals.publish(goal)

    def _look(self) -> None:
        handle, record, settings = self._handle, self._record, self._node.settings
        if handle is None:
            self._timer.cancel()
            return
        if handle.is_cancel_requested and not self._is_cancelling:
            self._is_cancelling = True
            self._send()
        if self._interruption or record is None:
            if self._interruption or self._is_cancelling:
                self._fail("UNKNOWN", self._interruption or "it was cancelled")
            return
        number, state, remaining, stalled = record.signals.get("progress", (None, 0, 0, 0))
        is_ours, rests = (
            number == self._id,
            record.command[0] != Mode.MOVE or not record.command[1:4].any(),
        )
        if is_ours and state not in (State.NO_TRANSFORM, State.NO_INPUT):
            self._is_taken, self._heard_at = True, record.stamp
        if self._is_cancelling:
            is_overdue = record.stamp - self._heard_at > 1e9 * settings.failure_tolerance
            if (rests and (is_ours or number is None)) or (
                is_overdue and number is not None and not is_ours
            ):
                self._end("NONE", "it was cancelled")
        elif record.latched:
            self._fail("PATIENCE_EXCEEDED", record.cause)
        elif number is not None and not is_ours and self._is_taken:
            self._end("NONE", _REPLACED)
        elif record.stamp - self._heard_at > 1e9 * max(
            settings.failure_tolerance, 4 * settings.period
        ):
            self._fail(
                "TF_ERROR" if state == State.NO_TRANSFORM else "CONTROLLER_TIMED_OUT", record.cause
            )
        elif is_ours:
            self._report(record, state, remaining, stalled, rests)

    def _report(
        self, record: TickRecord, state: float, remaining: float, stalled: float, rests: bool
    ) -> None:
        if state == State.INVALID_PATH:
            self._fail("INVALID_PATH", record.cause)
        elif state == State.BLOCKED and stalled > self._node.settings.movement_time_allowance:
            self._fail("FAILED_TO_MAKE_PROGRESS", record.cause)
        elif state == State.ARRIVED and rests:
            self._end("NONE", "", self._handle.succeed)
        else:
            speed = math.hypot(*record.command[1:3])
            self._handle.publish_feedback(
                self._action.Feedback(distance_to_goal=float(remaining), speed=speed)
            )

    def _fail(self, code: str, message: str) -> None:
        """The path is withdrawn, or the robot would set off again once the trouble had passed."""
        self._send()
        self._end(code, message)

    def _end(self, code: str, message: str, outcome: Callable[[], None] | None = None) -> None:
        handle, self._handle, kind = self._handle, None, self._action.Result
        (outcome or (handle.canceled if handle.is_cancel_requested else handle.abort))()
        result = kind(error_code=getattr(kind, code), error_msg=message)
        self._results[bytes(handle.goal_id.uuid)].set_result(result)
