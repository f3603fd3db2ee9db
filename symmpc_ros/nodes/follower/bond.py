"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive."""

import uuid
from importlib import import_module
from typing import Any

from rclpy.clock import Clock, ClockType

_TIMEOUT = 4.0


class Bond:
    """As Nav2's own nodes do, it takes no notice of the manager's heartbeat."""

    def __init__(self, node: Any) -> None:
        self._node, self._kind = node, import_module("bond.msg").Status
        self._publisher, self._instance = node.create_publisher(self._kind, "bond", 10), ""
        self._period, self._clock = (
            node.settings.bond_heartbeat_period,
            Clock(clock_type=ClockType.STEADY_TIME),
        )
        self._timer = node.create_timer(self._period, self._beat, clock=self._clock)

    def close(self) -> None:
        if self._instance:
            self._publish(active=False)
        self._node.destroy_timer(self._timer)
        self._node.destroy_publisher(self._publisher)

    def _beat(self) -> None:
        if self._node.is_active:
            self._instance = self._instance or str(uuid.uuid4())
            self._publish(active=True)
        elif self._instance:
            self._publish(active=False)
            self._instance = ""

    def _publish(self, *, active: bool) -> None:
        status = self._kind(
            id=self._node.get_name(), instance_id=self._instance, active=active,
            heartbeat_timeout=_TIMEOUT, heartbeat_period=self._period,
        )  # fmt: skip
        status.header.stamp = self._clock.now().to_msg()
        self._publisher.publish(status)
