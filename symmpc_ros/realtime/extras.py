"""A node's topics for other programs: the mirrors of its command, and its displays."""

import time
from collections import deque
from collections.abc import Collection
from typing import Any

from rclpy.node import Node

from symmpc_ros.core.errors import describe
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.spec import Extra

_DISPLAY_PERIOD = 0.095


class Extras:
    def __init__(self, node: Node, extras: Collection[Extra]) -> None:
        self.publishers = [
            (extra, node.create_publisher(extra.message_type, extra.name, messages.COMMAND_QOS))
            for extra in extras
        ]

    def publish(
        self, value: Any, settings: Any, stamp: int, valid_until: int | None = None
    ) -> None:
        for extra, publisher in self.heard():
            if (message := extra.to_message(value, settings)) is not None:
                publisher.publish(messages.stamped(message, stamp, valid_until))

    def heard(self) -> list[tuple[Extra, Any]]:
        """Those that have a subscriber, with their publishers."""
        return [pair for pair in self.publishers if pair[1].get_subscription_count()]


class Displays:
    """They take milliseconds to make, so the spinning thread does that just after a command."""

    def __init__(self, node: Node, displays: Collection[Extra]) -> None:
        self._extras, self._logger = Extras(node, displays), node.get_logger()
        self._waiting: deque[tuple[Any, Any, int]] = deque(maxlen=1)
        self._signal = node.create_guard_condition(self._show) if displays else None
        self._node, self._due = node, 0.0

    def offer(self, view: Any, settings: Any, stamp: int) -> None:
        if self._signal and view is not None and (now := time.monotonic()) >= self._due:
            self._due = now + _DISPLAY_PERIOD
            if any(self._extras.heard()):  # Waking rclpy's executor is dear.
                self._waiting.append((view, settings, stamp))
                self._signal.trigger()

    def close(self) -> None:
        if self._signal:
            self._node.destroy_guard_condition(self._signal)

    def _show(self) -> None:
        try:
            if self._waiting:
                self._extras.publish(*self._waiting.pop())
        except Exception as error:
            self._logger.error(f"cannot display: {describe(error)}", throttle_duration_sec=5.0)
