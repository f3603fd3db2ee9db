"""The topics that only the whole arm reads."""

from importlib import import_module
from typing import Any

import numpy as np
from std_msgs.msg import String

from symmpc_ros import msg
from symmpc_ros.apps.manipulator.arm import inputs
from symmpc_ros.apps.manipulator.arm.readings import ArmGoal, Crowd, Person
from symmpc_ros.core.errors import InputError
from symmpc_ros.nodes.arm import objects
from symmpc_ros.nodes.geometry import framed, to_array
from symmpc_ros.nodes.tf import tf_topics
from symmpc_ros.realtime.messages import stamp_of, to_sequence
from symmpc_ros.realtime.spec import Topic


def to_goal(message: msg.ArmGoal) -> ArmGoal:
    pose = message.pose
    return ArmGoal(
        message.kind, message.id, tuple(message.joint_names), np.array(message.joint_positions),
        pose.header.frame_id or message.header.frame_id, stamp_of(pose) / 1e9 or None,
        to_array(pose.pose.position), to_array(pose.pose.orientation),
    )  # fmt: skip


def _to_crowd(message: msg.PersonArray) -> Crowd:
    people = {
        one.id: Person(
            np.array(one.points), np.array(one.radii), np.array(one.limbs, np.intp), one.max_speed
        )
        for one in message.people
    }
    if len(people) < len(message.people) or not people.keys().isdisjoint(message.gone):
        raise InputError("a person is listed twice")
    return Crowd(message.header.frame_id, people, message.gone)


def _from_crowd(crowd: Crowd, _settings: Any) -> msg.PersonArray:
    people = [
        msg.Person(
            id=name, points=to_sequence(one.points), radii=to_sequence(one.radii),
            limbs=one.limbs.ravel().tolist(), max_speed=one.max_speed,
        )
        for name, one in crowd.tracks.items()
    ]  # fmt: skip
    return framed(msg.PersonArray(people=people, gone=list(crowd.gone)), crowd.frame)


def own_inputs() -> list[Topic]:
    """Those whose message package is not installed are left out."""
    topics = [
        Topic("arm_goal", msg.ArmGoal, to_goal),
        Topic("people", msg.PersonArray, _to_crowd, _from_crowd),
        Topic("robot_description", String, lambda message: message.data, bulky=True),
        Topic("scene", msg.SceneObject, objects.from_scene_object, bulky=True, cumulative=True),
        *tf_topics(),
    ]
    if inputs.is_installed("collision_object"):
        moveit = import_module("moveit_msgs.msg")
        for name, kind, convert in (
            ("collision_object", moveit.CollisionObject, objects.from_collision_object),
            (
                "attached_collision_object",
                moveit.AttachedCollisionObject,
                objects.from_attached_object,
            ),
        ):
            topics.append(Topic(name, kind, convert, bulky=True, cumulative=True))
    return topics
