"""The publishers for what a controller gives: its command, its messages, and its extras."""

from typing import Any

import numpy as np
from rclpy.node import Node

from symmpc_ros.control.tick import TickRecord
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.extras import Displays, Extras
from symmpc_ros.realtime.spec import ControllerSpec


class Outlets:
    def __init__(self, node: Node, spec: ControllerSpec) -> None:
        self._node, self._command, before = node, spec.command, set(node.publishers)
        self.commands, *publishers = (
            node.create_publisher(topic.message_type, topic.name, messages.COMMAND_QOS)
            for topic in (spec.command, *spec.outputs)
        )
        self._outputs = {t.name: (t, p) for t, p in zip(spec.outputs, publishers, strict=True)}
        self._mirrors, self.displays = Extras(node, spec.mirrors), Displays(node, spec.displays)
        self._publishers = set(node.publishers) - before

    def publish(self, record: TickRecord, settings: Any) -> None:
        """Nothing goes out unless all can be encoded."""
        command = self._command.encode(record.command, settings)
        outgoing = [
            (self._outputs[name][1], self._outputs[name][0].encode(value, settings))
            for name, value in record.messages.items()
        ]
        self.commands.publish(messages.stamped(command, record.stamp, record.valid_until))
        self._mirrors.publish(command, settings, record.stamp)
        for publisher, message in outgoing:
            publisher.publish(messages.stamped(message, record.stamp))
        if not hasattr(command, "header"):
            sent = np.array(self._command.to_value(command), float)
            record.signals = {**record.signals, messages.COMMAND_SIGNAL: sent}

    def close(self) -> None:
        self.displays.close()
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)
