"""Make bags, and change recorded ones."""

from rclpy.serialization import serialize_message
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.writer import BagWriter
from symmpc_ros.msg import BalancingCommand, ControllerStatus, PlantState


def write_bag(folder, entries):
    """`entries` are (topic, time, message)."""
    writer = BagWriter(folder, {topic: type(message) for topic, _, message in entries})
    for topic, time, message in entries:
        writer.write(topic, time, serialize_message(message))
    writer.checkpoint()
    writer.close()
    return folder


def read_entries(path):

    topics = {
        "/battery_state": BatteryState,
        "/balancing_command": BalancingCommand,
        "/battery_balancer/status": ControllerStatus,
        "/battery_balancer/configuration": String,
        "/battery_simulator/state": PlantState,
        "/battery_simulator/configuration": String,
    }
    return list(Bag(path).messages(topics))
