"""A controller node's time. rclpy's executor would spend 0.2 ms on each /clock message."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from symmpc_ros.realtime.subscriber import NeverExecuted


class NodeClock:
    """Takes rclpy's subscription to /clock from the executor, and passes the newest time on.

    rclpy has no public way to do either.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._clock, self._source = node, node.get_clock(), node._time_source
        self._group: Any = NeverExecuted()
        self._read: Callable[[], int] | None = None
        self._passed_on, self._message = 0, Clock()
        self.refresh()

    @property
    def subscription(self) -> Any:
        """None on the wall clock."""
        return self._source._clock_sub

    def now(self) -> int:
        return read() if (read := self._read) else int(self._clock.now().nanoseconds)

    def read_from(self, read: Callable[[], int] | None) -> None:
        """The native tick reads the subscription, and this gives its time. None: it has ended."""
        self._read, self._group = read, NeverExecuted()
        self.refresh()

    def leave_to_rclpy(self) -> None:
        """For the Python tick, which is released by each message."""
        self._group = self._node.default_callback_group
        self.refresh()

    def refresh(self) -> None:
        """Bring `node.get_clock()` up to date."""
        if (subscription := self.subscription) is None:
            return
        if subscription.callback_group is not self._group:
            # Each message would wake an executor that waits for the subscription's events.
            for entity in (subscription, *subscription.event_handlers):
                self._group.add_entity(entity)
                entity.callback_group = self._group
        if read := self._read:
            if (time := read()) != self._passed_on:
                self._passed_on = time
                self._message.clock.sec, self._message.clock.nanosec = divmod(time, 10**9)
                self._source.clock_callback(self._message)
        elif isinstance(self._group, NeverExecuted):
            self._passed_on = -1
            if taken := subscription.handle.take_message(Clock, False):
                self._source.clock_callback(taken[0])
