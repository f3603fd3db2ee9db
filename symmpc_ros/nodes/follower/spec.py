"""The path follower as a node."""

import array
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Path

from symmpc_ros.apps.follower.command import ROW, Mode
from symmpc_ros.apps.follower.job import FollowerJob
from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.readings import has_nav2
from symmpc_ros.control import Controller, TickRecord
from symmpc_ros.msg import BaseCommand
from symmpc_ros.nodes.follower.bond import Bond
from symmpc_ros.nodes.follower.follow_path import FollowPathServer
from symmpc_ros.nodes.follower.inputs import input_topics, to_path
from symmpc_ros.realtime import ControllerSpec, Extra, Topic


def _to_command(message: BaseCommand) -> Array:
    linear, turn = message.twist.linear, message.twist.angular.z
    return np.append(
        [message.mode, linear.x, linear.y, turn, message.steering_angle], message.braking
    )


def _from_command(command: Array, settings: Any) -> BaseCommand:
    message = BaseCommand(mode=int(command[0]), steering_angle=float(command[ROW]))
    message.braking = array.array("d", command[1 + ROW :].tobytes())
    message.header.frame_id = settings.base_frame
    _fill(message.twist, command)
    return message


def _fill(twist: Twist, command: Array) -> Twist:
    twist.linear.x, twist.linear.y, twist.angular.z = command[1:ROW].tolist()
    return twist


def _cmd_vel(course: Array, settings: Any) -> Twist | TwistStamped | None:
    """Nothing while idle, as Nav2's behaviours and a joystick use the same topic."""
    if course[0, 0] == Mode.IDLE:
        return None
    if not settings.enable_stamped_cmd_vel:
        return _fill(Twist(), course[0])
    message = TwistStamped()
    message.header.frame_id = settings.base_frame
    _fill(message.twist, course[0])
    return message


class Nav2Contract:
    """What Nav2 expects of its controller server, as far as its message packages are installed."""

    def __init__(self, node: Any, _controller: Controller, now: Callable[[], int]) -> None:
        self._server = FollowPathServer(node, now) if has_nav2() else None
        self._bond = (
            Bond(node) if find_spec("bond") and node.settings.bond_heartbeat_period else None
        )

    def note(self, record: TickRecord) -> None:
        if self._server:
            self._server.note(record)

    def close(self) -> None:
        for part in (self._server, self._bond):
            if part:
                part.close()


def _bind(settings: Any) -> dict[str, Any]:
    is_stamped = getattr(settings, "enable_stamped_cmd_vel", True)
    return {"streams": [Extra("cmd_vel", TwistStamped if is_stamped else Twist, _cmd_vel)]}


PATH_FOLLOWER = ControllerSpec.of(
    FollowerJob(),
    bind=_bind,
    inputs=input_topics(),
    command=Topic("base_command", BaseCommand, _to_command, _from_command),
    displays=(Extra("local_plan", Path, lambda view, _settings: to_path(*view)),),
    attendant=Nav2Contract,
    stop_message=lambda _parameter: BaseCommand(mode=BaseCommand.HALT),
)
