"""The manipulator node's topics."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped, Wrench, WrenchStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from symmpc_ros.apps.manipulator import readings
from symmpc_ros.apps.manipulator.command import Command
from symmpc_ros.apps.manipulator.job import ManipulatorJob
from symmpc_ros.apps.manipulator.settings import ToolSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.rotations import rotate, unit
from symmpc_ros.msg import ObstacleArray, ToolCommand
from symmpc_ros.nodes.arm.commands import COMMAND, STREAMS
from symmpc_ros.nodes.arm.displays import DISPLAYS
from symmpc_ros.nodes.arm.goal_server import GoalServer
from symmpc_ros.nodes.arm.inputs import own_inputs
from symmpc_ros.nodes.geometry import fill, fill_pose, framed, to_array
from symmpc_ros.nodes.manipulator_displays import to_markers, to_path
from symmpc_ros.nodes.obstacle_messages import from_sighting, to_sighting
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Extra, Topic


def _to_odometry(message: Odometry) -> readings.Odometry:
    """Its twist is in the child frame."""
    frame, pose = message.header.frame_id, message.pose.pose
    orientation, velocity = to_array(pose.orientation), to_array(message.twist.twist.linear)
    readings.check_orientation(orientation)
    if message.child_frame_id.lstrip("/") != frame.lstrip("/"):
        velocity = rotate(unit(orientation), readings.bounded("velocity", velocity))
    return readings.Odometry(frame, to_array(pose.position), orientation, velocity)


def _from_odometry(reading: readings.Odometry, _settings: ToolSettings) -> Odometry:
    message = framed(Odometry(child_frame_id=reading.frame), reading.frame)
    fill_pose(message.pose.pose, reading.position, reading.orientation)
    fill(message.twist.twist.linear, reading.velocity)
    return message


def _to_joints(message: JointState) -> readings.JointReading:
    return readings.JointReading(
        message.name, np.array(message.position), np.array(message.velocity)
    )


def _from_joints(reading: readings.JointReading, _settings: ToolSettings) -> JointState:
    positions, velocities = to_sequence(reading.positions), to_sequence(reading.velocities)
    return JointState(name=list(reading.names), position=positions, velocity=velocities)


def _to_goal(message: PoseStamped) -> readings.Goal:
    pose = message.pose
    return readings.Goal(
        message.header.frame_id, to_array(pose.position), to_array(pose.orientation)
    )


def _from_goal(goal: readings.Goal, _settings: ToolSettings) -> PoseStamped:
    message = framed(PoseStamped(), goal.frame)
    fill_pose(message.pose, goal.position, goal.orientation)
    return message


def _to_command(message: ToolCommand) -> Array:
    joints = np.array(message.joint_positions), np.array(message.joint_velocities)
    if not message.has_pose:
        joints = (np.zeros(len(message.joint_names)),) * 2
    return Command(
        message.mode,
        message.has_pose,
        to_array(message.force),
        np.concatenate([to_array(message.twist.linear), to_array(message.twist.angular)]),
        to_array(message.pose.position),
        to_array(message.pose.orientation),
        to_array(message.velocity),
        *joints,
    ).to_vector()


def _from_command(vector: Array, settings: ToolSettings) -> ToolCommand:
    command = Command.of(vector)
    message = ToolCommand(
        mode=command.mode, has_pose=command.has_pose, joint_names=list(settings.joints)
    )
    fill(message.force, command.force)
    fill(message.twist.linear, command.twist[:3])
    fill(message.twist.angular, command.twist[3:])
    fill_pose(message.pose, command.position, command.orientation)
    fill(message.velocity, command.velocity)
    if command.has_pose:
        message.joint_positions = to_sequence(command.joints)
        message.joint_velocities = to_sequence(command.joint_velocities)
    return framed(message, settings.frame_id)


def _force(command: ToolCommand, _settings: ToolSettings) -> WrenchStamped:
    return WrenchStamped(header=command.header, wrench=Wrench(force=command.force))


def _twist(command: ToolCommand, _settings: ToolSettings) -> TwistStamped:
    return TwistStamped(header=command.header, twist=command.twist)


def _pose(command: ToolCommand, _settings: ToolSettings) -> PoseStamped | None:
    return PoseStamped(header=command.header, pose=command.pose) if command.has_pose else None


def _joints(command: ToolCommand, _settings: ToolSettings) -> JointState | None:
    if not command.joint_positions:
        return None
    positions, velocities = command.joint_positions, command.joint_velocities
    return JointState(name=command.joint_names, position=positions, velocity=velocities)


_INPUTS = (
    Topic("odometry", Odometry, _to_odometry, _from_odometry),
    Topic("joint_states", JointState, _to_joints, _from_joints),
    Topic("obstacles", ObstacleArray, to_sighting, lambda seen, _: from_sighting(seen), bulky=True),
    Topic("goal", PoseStamped, _to_goal, _from_goal),
)


def _bind(settings: ToolSettings) -> dict[str, Any]:
    if settings.protect == "tool":
        return {}
    return {
        "inputs": [*_INPUTS[1:], *own_inputs()],
        "command": COMMAND,
        "mirrors": (),
        "streams": STREAMS,
        "displays": DISPLAYS,
        "attendant": GoalServer,
    }


MANIPULATOR = ControllerSpec.of(
    ManipulatorJob(),
    bind=_bind,
    inputs=_INPUTS,
    command=Topic("tool_command", ToolCommand, _to_command, _from_command),
    mirrors=(
        Extra("force", WrenchStamped, _force),
        Extra("target_twist", TwistStamped, _twist),
        Extra("target_pose", PoseStamped, _pose),
        Extra("joint_command", JointState, _joints),
    ),
    displays=(Extra("path", Path, to_path), Extra("markers", MarkerArray, to_markers)),
    revisions=(
        "the tool stops if its drive does not follow",
        "the tool looks further for a cheaper way round",
    ),
    stop_message=lambda _parameter: ToolCommand(mode=ToolCommand.STOP),
)
