"""A controller's subscriptions, read by the tick thread and not by the executor.

rclpy's executor spends about a millisecond of Python on each message, which at a high rate takes
the GIL from the ticks. Polling costs a tenth of that, and a tick sees all that has arrived.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node

from symmpc_ros.control.tick import Receipt
from symmpc_ros.realtime.latches import Latches, NeverExecuted
from symmpc_ros.realtime.messages import SENSOR_QOS, fingerprint, stamp_of
from symmpc_ros.realtime.spec import Topic, topic_in
from symmpc_ros.realtime.ticker import Ticker

POLL_PERIOD = 0.02
"""Between ticks too, so that DDS's queue of `SENSOR_QOS.depth` messages does not overflow."""


def ros_name(node: Node, name: str) -> str:
    """ROS has no `../`."""
    return topic_in(node.get_namespace(), name) if name.startswith("../") else name


class InputReader:
    def __init__(
        self, node: Node, topics: Sequence[Topic], ticker: Ticker, now: Callable[[], int]
    ) -> None:
        self._node, self._ticker, self._now = node, ticker, now
        self._lock, self._group = threading.Lock(), NeverExecuted()
        self._subscriptions = [(topic, self._subscribe(topic)) for topic in topics]
        # An input that goes stale has no use for an old message, and peers latch nothing.
        self._lasting = {
            subscription.topic_name: topic
            for topic, subscription in self._subscriptions
            if topic.name not in ticker.loop.inputs and not topic.name.startswith("../")
        }
        self.latches = Latches(node, {name: t.message_type for name, t in self._lasting.items()})
        self.unheard = frozenset(ticker.loop.inputs)
        self.refusals: deque[str] = deque(maxlen=1)
        """The last one that has not been logged."""

    def poll(self, seconds: float) -> None:
        """Read the inputs in turns until none has more, or for `seconds` if they are flooded."""
        give_up = time.monotonic() + seconds
        with self._lock:
            for name, message in self.latches.take():
                self._put(self._lasting[name], message)
            while True:
                taken = [self._take(*entry) for entry in self._subscriptions]
                if not any(taken) or time.monotonic() > give_up:
                    return

    def drop_unstamped(self) -> None:
        """After a pause in polling: the age of a queued message with no stamp is unknown."""
        with self._lock:
            for entry in self._subscriptions:
                goes_stale = entry[0].name in self._ticker.loop.inputs
                for _ in range(SENSOR_QOS.depth):
                    if not self._take(*entry, stamped_only=goes_stale):
                        break

    def close(self) -> None:
        with self._lock:
            self.latches.close()
            while self._subscriptions:
                self._node.destroy_subscription(self._subscriptions.pop()[1])

    def _subscribe(self, topic: Topic) -> Any:
        name = ros_name(self._node, topic.name)
        return self._node.create_subscription(
            topic.message_type, name, lambda _: None, SENSOR_QOS, callback_group=self._group
        )

    def _take(self, topic: Topic, subscription: Any, *, stamped_only: bool = False) -> bool:
        taken = subscription.handle.take_message(topic.message_type, False)
        if taken is None:
            return False
        message, info = taken
        if (stamp_of(message) or not stamped_only) and self.latches.is_new(
            subscription.topic_name, info
        ):
            self._put(topic, message)
        return True

    def _put(self, topic: Topic, message: Any) -> None:
        receipt = Receipt(topic.name, stamp_of(message) or self._now(), fingerprint(message))
        arrival = self._ticker.loop.read(receipt, partial(topic.to_value, message))
        self._ticker.put(arrival)
        if arrival.refusal:
            self.refusals.append(f"bad input on {topic.name}: {arrival.refusal}")
        self.unheard -= {topic.name}
