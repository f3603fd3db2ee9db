"""The publishers for what a controller gives: its command, its messages, and its extras."""

from typing import Any

import numpy as np
from rclpy.node import Node

from symmpc_ros.control.tick import TickRecord
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.extras import Displays, Extras
from symmpc_ros.realtime.input_reader import ros_name
from symmpc_ros.realtime.spec import Attendant, ControllerSpec


class Outlets:
    def __init__(self, node: Node, spec: ControllerSpec) -> None:
        self._node, self.command, before = node, spec.command, set(node.publishers)
        self.commands, *publishers = (
            node.create_publisher(
                topic.message_type, ros_name(node, topic.name), messages.COMMAND_QOS
            )
            for topic in (spec.command, *spec.outputs)
        )
        self._outputs = {t.name: (t, p) for t, p in zip(spec.outputs, publishers, strict=True)}
        self.mirrors, self.displays = Extras(node, spec.mirrors), Displays(node, spec.displays)
        self.streams = Extras(node, spec.streams)
        self.attendant: Attendant | None = None
        self._publishers = set(node.publishers) - before

    def publish(self, record: TickRecord, settings: Any) -> None:
        command, outgoing = self.encode(record, settings)
        self.commands.publish(messages.stamped(command, record.stamp, record.valid_until))
        self.mirrors.publish(command, settings, record.stamp)
        for publisher, message in outgoing:
            publisher.publish(message)

    def encode(self, record: TickRecord, settings: Any) -> tuple[Any, list[tuple[Any, Any]]]:
        """The command, and the outputs with their publishers. Nothing goes out if one fails."""
        command, outgoing = self.command.encode(record.command, settings), []
        for name, value in record.messages.items():
            topic, publisher = self._outputs[name]
            message = messages.stamped(topic.encode(value, settings), record.stamp)
            outgoing.append((publisher, message))
        if self.needs_copy(settings):
            sent = np.array(self.command.to_value(command), float)
            record.signals = {**record.signals, messages.COMMAND_SIGNAL: sent}
        return command, outgoing

    def needs_copy(self, settings: Any) -> bool:
        """Whether a status holds its command, as no stamp leads to that."""
        return settings.commands_per_period > 1 or not hasattr(self.command.message_type, "header")

    def dismiss_attendant(self) -> None:
        attendant, self.attendant = self.attendant, None
        if attendant:
            attendant.close()

    def close(self) -> None:
        self.dismiss_attendant()
        self.displays.close()
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)
