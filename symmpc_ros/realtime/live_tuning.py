"""A controller's tunables as ROS parameters, which can be set while it is active.

A change that has been accepted goes to the controller as a message on its own topic. So a bag
holds it, a status says which tick took it, and a replay repeats it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from rclpy.node import Node

from symmpc_ros.control.controller import TUNING, Controller
from symmpc_ros.core.checks import Array
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.spec import Topic

PREFIX = "tuning."


class LiveTuning:
    def __init__(self, node: Node, controller: Controller, topic: Topic) -> None:
        self._node, self._controller, self._topic = node, controller, topic
        self._publisher = node.create_publisher(
            topic.message_type, TUNING, messages.SENSOR_QOS.depth
        )

    def parameters(self) -> dict[str, Any]:
        """Their values as ROS holds them, by name."""
        return {
            PREFIX + key: _for_ros(key, value) for key, value in self._controller.tunables().items()
        }

    def change(self, values: Mapping[str, Any]) -> None:
        """By the parameters' names. Raises `InputError` if the controller refuses them."""
        changes = self._controller.check_tuning(
            {n.removeprefix(PREFIX): v for n, v in values.items()}
        )
        stamp = self._node.get_clock().now().nanoseconds
        self._publisher.publish(messages.stamped(self._topic.encode(changes, None), stamp))

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)


def _for_ros(key: str, value: Array) -> Any:
    if key.endswith(".enabled"):
        return bool(value.item())
    return value.item() if value.size == 1 else np.ravel(value).tolist()
