"""Finding a value's numbers in a serialised message, against rclpy's own serialiser."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import BatteryState, Imu, JointState
from std_msgs.msg import Float32MultiArray, Int32

from symmpc_ros.realtime import Topic
from symmpc_ros.realtime.native.cdr import Fields, read_reals, with_reals
from symmpc_ros.realtime.native.probing import command_entries, measurement_entries


@pytest.mark.parametrize("length", range(9))
def test_every_real_is_found_whatever_the_padding_before_it(length):
    joints = JointState(name=["j" * length, "é"], position=[1, 2], effort=[3])
    battery = BatteryState(voltage=4.0, present=True, cell_voltage=[5, 6], location="x" * length)
    for message, values in ((joints, [1, 2, 3]), (battery, [4, 0, 0, 0, 0, 0, 0, 5, 6])):
        message.header.frame_id = "f" * length
        assert read_reals(serialize_message(message), Fields.of(message).reals) == values


def test_a_measurement_is_found_in_the_order_of_its_value():
    topic = Topic("odom", Odometry, lambda m: [m.twist.twist.angular.z, m.pose.pose.position.y])
    spans, _ = measurement_entries(topic, data := serialize_message(Odometry(child_frame_id="a")))
    assert topic.to_value(deserialize_message(with_reals(data, spans, [7, 8]), Odometry)) == [7, 8]


@pytest.mark.parametrize("convert", [np.degrees, np.sin, np.negative, lambda z: min(z, 1.0)])
def test_a_measurement_that_is_converted_is_not_read_raw(convert):
    message = Imu()
    message.angular_velocity.z = 0.5
    topic = Topic("imu", Imu, lambda m: [convert(m.angular_velocity.z)])
    assert measurement_entries(topic, serialize_message(message))[0] == []


def twist(speed, turn):
    message = Twist()
    message.linear.x, message.angular.z = speed, turn
    return message


@pytest.mark.parametrize(
    ("encode", "is_plain"),
    [
        (lambda u: twist(*u), True),
        (lambda u: Float32MultiArray(data=u[::-1]), True),
        (lambda u: twist(*np.clip(u, -100, 100)), True),
        (lambda u: twist(*np.clip(u, -2, 2)), False),
        (lambda u: twist(*u * (abs(u) > 0.01)), False),
        (lambda u: twist(u[0], 2 * u[1]), False),
        (lambda u: Float32MultiArray(data=[*u, sum(u)]), False),
        (lambda u: Int32(data=int(u[0])), False),
    ],
)
def test_a_command_is_written_raw_only_if_its_encoder_does_no_more_to_those_admitted(
    encode, is_plain
):
    topic = Topic("command", type(encode(np.zeros(2))), None, lambda u, _: encode(u))
    assert bool(command_entries(topic, None, 2, lambda u: abs(u).max() <= 100)) == is_plain
