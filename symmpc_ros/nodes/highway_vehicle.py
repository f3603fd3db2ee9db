"""The topics of a vehicle on a highway."""

import array
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import AccelStamped, PoseStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import Range
from std_msgs.msg import Bool, Float64, String

from symmpc_ros.apps.highway import readings
from symmpc_ros.apps.highway.job import HighwayJob
from symmpc_ros.apps.highway.radio.beacon import Beacon
from symmpc_ros.apps.highway.readings import Distance, Goal, Objects, Path, Pose
from symmpc_ros.apps.highway.settings import HighwaySettings
from symmpc_ros.apps.road import ODOMETRY
from symmpc_ros.bindings.binding import Binding
from symmpc_ros.control.wiring import Channel
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.euler_angles import to_euler
from symmpc_ros.msg import DriveCommand, HighwayBeacon, TrackedObjects
from symmpc_ros.nodes.geometry import framed
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic

_OBJECT_LISTS = {
    "ids": "I",
    "x": "d",
    "y": "d",
    "vx": "d",
    "vy": "d",
    "lengths": "f",
    "widths": "f",
}
_BEACON_FIELDS = tuple(name for name in Beacon._fields if name not in ("time", "plan"))


def _from_odometry(message: Odometry) -> Pose:
    pose, twist, turn = message.pose.pose, message.twist.twist, message.pose.pose.orientation
    quaternion = turn.x, turn.y, turn.z, turn.w
    if not abs((norm := math.hypot(*quaternion)) - 1) < 0.01:
        raise InputError(
            f"its orientation must be a unit quaternion, and has the length {norm:.3g}"
        )
    return Pose(
        pose.position.x, pose.position.y, to_euler([part / norm for part in quaternion])[2],
        twist.linear.x, twist.linear.y, twist.angular.z, message.header.frame_id,
    )  # fmt: skip


def _to_odometry(value: Pose, _settings: Any) -> Odometry:
    message = framed(Odometry(child_frame_id="base_link"), value.frame_id)
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = value.x, value.y
    pose.orientation.z, pose.orientation.w = (
        math.sin(value.heading / 2),
        math.cos(value.heading / 2),
    )
    twist.linear.x, twist.linear.y, twist.angular.z = value.speed, value.sideways, value.yaw_rate
    return message


def _from_objects(message: TrackedObjects) -> Objects:
    lists = [getattr(message, name) for name in _OBJECT_LISTS]
    if len(set(map(len, lists))) > 1:
        raise InputError(f"{', '.join(_OBJECT_LISTS)} must be equally long")
    if not message.header.frame_id:
        raise InputError("it needs a frame, which says whether its places are the map's")
    return Objects(np.column_stack(lists).astype(float), message.header.frame_id)


def _to_objects(value: Objects, _settings: Any) -> TrackedObjects:
    columns = zip(_OBJECT_LISTS.items(), value.rows.T, strict=True)
    lists = {name: to_sequence(column, code) for (name, code), column in columns}
    return framed(TrackedObjects(**lists), value.frame_id)


def _from_path(message: PathMessage) -> Path:
    points = [(pose.pose.position.x, pose.pose.position.y) for pose in message.poses]
    return Path(np.array(points).reshape(-1, 2), message.header.frame_id)


def _to_path(value: Path, _settings: Any) -> PathMessage:
    poses = [_to_goal(Goal(x, y, ""), None) for x, y in value.points.tolist()]
    return framed(PathMessage(poses=poses), value.frame_id)


def _to_goal(value: Goal, _settings: Any) -> PoseStamped:
    message = PoseStamped()
    message.pose.position.x, message.pose.position.y, message.header.frame_id = value
    return message


def _to_pedals(value: float, _settings: Any) -> AccelStamped:
    message = AccelStamped()
    message.accel.linear.x = float(value)
    return message


def _from_beacon(message: HighwayBeacon) -> Beacon:
    """Its time is its sample's."""
    fields = {name: getattr(message, name) for name in _BEACON_FIELDS}
    return Beacon(time=math.nan, plan=tuple(message.plan), **fields)


def _to_beacon(beacon: Beacon, _settings: Any) -> HighwayBeacon:
    fields = {name: getattr(beacon, name) for name in _BEACON_FIELDS}
    return HighwayBeacon(plan=array.array("b", beacon.plan), **fields)


def _to_command(command: Array, _settings: Any) -> DriveCommand:
    acceleration, speed, angle = command.tolist()
    return DriveCommand(acceleration=acceleration, speed=speed, steering_angle=angle)


def _bind(settings: HighwaySettings) -> Mapping[str, Any]:
    if not settings.command:
        return {}
    channel = Channel.of("command", settings.command)
    binding = Binding(channel)
    binding.check_sizes(dict.fromkeys(channel.fields, 1))
    binding.check_writing(np.array([[-max(settings.brakings), 0, -1.2], [8, 200, 1.2]]))
    kind, write = binding.message_type, binding.write_vector
    return {"command": Topic(channel.topic, kind, binding.read_vector, lambda u, _: write(u))}


_RADIO = Topic(readings.RADIO, HighwayBeacon, _from_beacon, _to_beacon)
HIGHWAY_VEHICLE = ControllerSpec.of(
    HighwayJob(),
    revisions=["the solvers round differently"],
    inputs=(
        Topic(ODOMETRY, Odometry, _from_odometry, _to_odometry),
        Topic(readings.OBJECTS, TrackedObjects, _from_objects, _to_objects),
        Topic(
            readings.RANGE, Range, lambda m: Distance(m.range, m.max_range),
            lambda value, _: Range(range=value.range, max_range=value.reach),
        ),
        Topic(readings.PATH, PathMessage, _from_path, _to_path),
        Topic(readings.PEDALS, AccelStamped, lambda m: m.accel.linear.x, _to_pedals),
        Topic(
            readings.GOAL, PoseStamped,
            lambda m: Goal(m.pose.position.x, m.pose.position.y, m.header.frame_id), _to_goal,
        ),
        Topic(readings.SET_SPEED, Float64, lambda m: m.data, lambda v, _: Float64(data=float(v))),
        Topic(readings.STOP, Bool, lambda m: m.data, lambda v, _: Bool(data=v)),
        Topic(readings.MANOEUVRE, String, lambda m: m.data, lambda v, _: String(data=v)),
        _RADIO,
    ),
    command=Topic(
        "command", DriveCommand, lambda m: np.array([m.acceleration, m.speed, m.steering_angle]),
        _to_command,
    ),
    outputs=(_RADIO,),
    bind=_bind,
)  # fmt: skip
