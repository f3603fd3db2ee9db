"""Fields of real message types, to named values and back."""

import math
import sys

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState

from symmpc_ros.bindings.binding import Binding
from symmpc_ros.control.wiring import Channel, Wiring
from symmpc_ros.errors import InputError


def binding(kind, **fields):
    return Binding(Channel.of("measurements.sensor", {"type": kind, **fields}))


def test_odometry_gives_angles_vectors_and_scaled_numbers():
    message, angles = Odometry(), [0.3, -0.4, 2.5]
    turn, place = message.pose.pose.orientation, message.pose.pose.position
    turn.x, turn.y, turn.z, turn.w = map(float, -Rotation.from_euler("xyz", angles).as_quat())
    place.x, place.y, place.z, message.pose.covariance[7] = 1.0, 2.0, 3.0, 0.25
    values = binding(
        "nav_msgs/msg/Odometry",
        angles=tuple(f"{name}(pose.pose.orientation)" for name in ("roll", "pitch", "yaw")),
        place="pose.pose.position",
        depth="-1e2 * pose.pose.position.z + 0.5",
        doubt="pose.covariance[7]",
    ).read(message)
    assert values["angles"] == pytest.approx(angles)
    assert [list(values[name]) for name in ("place", "depth", "doubt")] == [
        [1, 2, 3],
        [-299.5],
        [0.25],
    ]


def test_joints_are_found_by_name_and_a_grippers_message_holds_none():
    arm = binding(
        "sensor_msgs/JointState",
        q=("position[name=lift]", "position[name=elbow]"),
        v="velocity[name=lift]",
    )
    both = JointState(name=["elbow", "lift"], position=[1.0, 2.0], velocity=[3.0, 4.0])
    assert {name: list(value) for name, value in arm.read(both).items()} == {"q": [2, 1], "v": [4]}
    assert arm.read(JointState(name=["finger"], position=[0.1])) == {}
    with pytest.raises(InputError, match="velocity has 0 entries"):
        arm.read(JointState(name=["elbow", "lift"], position=[1.0, 2.0]))


@pytest.mark.parametrize(
    ("kind", "fields", "size"),
    [
        ("geometry_msgs/msg/Twist", {"a": "linear", "b": "-0.5 * angular.z - 3"}, 4),
        (
            "geometry_msgs/msg/PoseStamped",
            {"a": "yaw(pose.orientation)", "b": "roll(pose.orientation)"},
            2,
        ),
        ("std_msgs/msg/Float64MultiArray", {"a": "data[2:4]", "b": "data[0]"}, 3),
        ("std_msgs/msg/Float32MultiArray", {"a": "data"}, 5),
        ("sensor_msgs/msg/JointState", {"a": "effort[name=wrist]", "b": "velocity[name=base]"}, 2),
        ("sensor_msgs/msg/Imu", {"a": "orientation_covariance"}, 9),
        ("nav_msgs/msg/Path", {"a": "poses[:].pose.position"}, 6),
        ("nav_msgs/msg/Path", {"a": "yaw(poses[1].pose.orientation)"}, 1),
    ],
)
def test_what_is_written_is_read_again_from_the_wire(kind, fields, size):
    bound, vector = binding(kind, **fields), np.arange(1, size + 1) / 8
    message = deserialize_message(serialize_message(bound.write_vector(vector)), bound.message_type)
    assert bound.read_vector(message) == pytest.approx(vector)
    with pytest.raises(InputError, match="has fields for"):
        bound.write_vector(np.zeros(0))


def test_a_whole_number_is_rounded_and_a_frame_is_written_and_checked():
    assert binding("std_msgs/msg/Int16", duty="0.01 * data").write({"duty": 0.499}).data == 50
    goal = binding("geometry_msgs/msg/PointStamped", frame_id="odom", x="point.x")
    message = goal.write({"x": math.pi})
    assert goal.read(message) == {"x": math.pi}
    message.header.frame_id = "map"
    with pytest.raises(InputError, match="its frame is 'map', and must be 'odom'"):
        goal.read(message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "pose.pose.positon.x",
            "measurements.sensor.x: unknown field of Pose: 'positon'; did you mean 'position'",
        ),
        ("pose.pose", "must lead to numbers"),
        ("child_frame_id", "must lead to numbers"),
        ("pose.pose.position.x.real", "cannot read 'real'"),
        ("pose.__class__", "cannot read"),
        ("pose.covariance[36]", "beyond the end"),
        ("pose[0]", "is no list"),
        ("pose.covariance[name=a]", "no list of names"),
        ("yaw(pose.pose.position)", "takes one quaternion"),
        ("eval(pose.pose.orientation)", "unknown function 'eval'"),
        ("__import__('os').getpid()", "must be a field"),
        ("0 * pose.pose.position.x", "the factor 0"),
        (3.0, "must be a field"),
    ],
)
def test_a_bad_expression_is_named(text, message):
    with pytest.raises(InputError, match=message):
        binding("nav_msgs/msg/Odometry", x=text)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("Odometry", "PACKAGE/msg/NAME"),
        ("nav_msgs/msg/Odometer", "did you mean 'Odometry'"),
        ("this/msg/Zen", "no package of messages"),
    ],
)
def test_a_bad_type_is_named_and_no_other_module_is_imported(kind, message):
    with pytest.raises(InputError, match=message):
        binding(kind, x="data")
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("measurements", "message"),
    [
        ({}, "a topic that is not optional"),
        ({"x": "data"}, "under a topic's name"),
        ({"a.x": "data"}, "measurements.a needs a `type`"),
        ({"a.x": "data", "a.type": "t", "a.topic": "two words"}, "name of a topic"),
        ({"a.x": "data", "a.type": "t", "a.topic": "/command"}, "have the same topic"),
        ({"a.x": "data", "a.type": "t", "a.timeout": -1}, "measurements.a.timeout"),
    ],
)
def test_bad_wiring_is_named(measurements, message):
    with pytest.raises(InputError, match=message):
        Wiring(measurements, {}, {"type": "t", "u": "data"})


def test_a_number_that_a_field_cannot_hold_is_refused_and_rounding_noise_is_not_true():
    with pytest.raises(InputError, match=r"holds 0..255, and not -2"):
        binding("std_msgs/msg/UInt8", duty="0.01 * data").write({"duty": -0.02})
    switch = binding("std_msgs/msg/Bool", on="data")
    assert [switch.write({"on": value}).data for value in (3e-15, 0.9)] == [False, True]


def test_a_part_of_a_variable_is_refused():
    arm = binding("sensor_msgs/JointState", q=("position[name=lift]", "position[name=elbow]"))
    with pytest.raises(InputError, match="only a part of q: 'elbow' is not in its name"):
        arm.read(JointState(name=["lift"], position=[1.0]))
