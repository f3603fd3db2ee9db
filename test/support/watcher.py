"""Keep the newest `status` or `state` message in a file, for a test in another namespace."""

import json
import sys
from contextlib import suppress
from pathlib import Path

import rclpy
from rclpy.executors import ExternalShutdownException

from symmpc_ros.msg import ControllerStatus, PlantState

topic, path = sys.argv[1], Path(sys.argv[2])
kind = ControllerStatus if topic.endswith("status") else PlantState


def keep(message):
    fields = {name: getattr(message, name) for name in message.get_fields_and_field_types()}
    plain = {name: value for name, value in fields.items() if isinstance(value, int | str)}
    plain |= {signal.name: signal.values[0] for signal in message.signals if signal.values}
    path.with_suffix(".new").write_text(json.dumps(plain))
    path.with_suffix(".new").replace(path)


rclpy.init(args=[])
node = rclpy.create_node(f"{path.stem}_watcher")
node.create_subscription(kind, topic, keep, 1)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
