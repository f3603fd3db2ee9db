"""The whole arm's command, and its course in the types that drives take."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from symmpc_ros import msg
from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.model.arm_model import longest_course
from symmpc_ros.apps.manipulator.settings import ToolSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.nodes.geometry import fill, fill_pose, framed, to_array
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import Extra, Topic

_DENSE_POINTS, _SPARSE_POINTS = 3, 10


def _to_command(message: msg.ArmCommand) -> Array:
    tool = (
        message.pose.position,
        message.pose.orientation,
        message.twist.linear,
        message.twist.angular,
    )
    joints = message.positions, message.velocities, message.accelerations, message.control_points
    return np.concatenate([[message.mode], *map(to_array, tool), *joints], dtype=float)


def _from_command(vector: Array, settings: ToolSettings) -> msg.ArmCommand:
    given = ArmCommand.of(vector)
    message = msg.ArmCommand(mode=int(given.mode), joint_names=list(settings.joints))
    message.control_points = to_sequence(given.points)
    return framed(_with_motion(_with_tool(message, given), given), settings.frame_id)


def _with_motion(message: Any, given: ArmCommand) -> Any:
    message.positions, message.velocities = to_sequence(given.joints), to_sequence(given.velocities)
    message.accelerations = to_sequence(given.accelerations)
    return message


def _with_tool(message: Any, given: ArmCommand) -> Any:
    if hasattr(message, "pose"):
        fill_pose(message.pose, given.position, given.orientation)
    if hasattr(message, "twist"):
        fill(message.twist.linear, given.twist[:3])
        fill(message.twist.angular, given.twist[3:])
    return message


def _positions(rows: Array, _settings: ToolSettings) -> Float64MultiArray | None:
    given = ArmCommand.of(rows[0])
    return Float64MultiArray(data=to_sequence(given.joints)) if given.mode else None


def _velocities(rows: Array, _settings: ToolSettings) -> Float64MultiArray:
    return Float64MultiArray(data=to_sequence(ArmCommand.of(rows[0]).velocities))


def _trajectory(rows: Array, settings: ToolSettings) -> JointTrajectory | None:
    """It ends at rest, so a controller that hears no more brakes along the checked way."""
    if not rows[0, 0]:
        return None
    later = np.linspace(_DENSE_POINTS, longest_course(settings), _SPARSE_POINTS).astype(int)
    message = JointTrajectory(joint_names=list(settings.joints))
    for ahead in np.union1d(np.arange(_DENSE_POINTS), later).tolist():
        seconds, rest = divmod(ahead * settings.period_ns, 10**9)
        point = JointTrajectoryPoint(time_from_start=Duration(sec=seconds, nanosec=rest))
        message.points.append(_with_motion(point, ArmCommand.of(rows[min(ahead, len(rows) - 1)])))
    return message


def _joints(rows: Array, settings: ToolSettings) -> JointState | None:
    given = ArmCommand.of(rows[0])
    positions, velocities = to_sequence(given.joints), to_sequence(given.velocities)
    message = JointState(name=list(settings.joints), position=positions, velocity=velocities)
    return message if given.mode else None


def _tool_command(rows: Array, settings: ToolSettings) -> msg.ToolCommand:
    given = ArmCommand.of(rows[0])
    message = msg.ToolCommand(
        mode=int(given.mode), has_pose=bool(given.mode), joint_names=list(settings.joints)
    )
    fill(message.velocity, given.twist[:3])
    if joints := _joints(rows, settings):
        message.joint_positions, message.joint_velocities = joints.position, joints.velocity
    return framed(_with_tool(message, given), settings.frame_id)


def _twist(rows: Array, settings: ToolSettings) -> TwistStamped:
    return framed(_with_tool(TwistStamped(), ArmCommand.of(rows[0])), settings.frame_id)


def _pose(rows: Array, settings: ToolSettings) -> PoseStamped | None:
    given = ArmCommand.of(rows[0])
    return framed(_with_tool(PoseStamped(), given), settings.frame_id) if given.mode else None


COMMAND = Topic("arm_command", msg.ArmCommand, _to_command, _from_command)
STREAMS = (
    Extra("position_commands", Float64MultiArray, _positions),
    Extra("velocity_commands", Float64MultiArray, _velocities),
    Extra("joint_trajectory", JointTrajectory, _trajectory),
    Extra("joint_command", JointState, _joints),
    Extra("tool_command", msg.ToolCommand, _tool_command),
    Extra("target_twist", TwistStamped, _twist),
    Extra("target_pose", PoseStamped, _pose),
)
