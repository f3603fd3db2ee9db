"""A controller's subscriptions, polled at each tick and not read by the executor.

rclpy's executor spends about a millisecond of Python on each message, which at a high rate takes
the GIL from the ticks. Polling costs a tenth of that, and a tick sees all that has arrived.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from symmpc_ros.control.tick import Receipt
from symmpc_ros.realtime.messages import SENSOR_QOS, fingerprint, stamp_of
from symmpc_ros.realtime.spec import Topic, topic_in
from symmpc_ros.realtime.subscriber import Subscriber, Taken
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
        self._lock = threading.Lock()
        self._subscribers = [(topic, self._subscribe(topic)) for topic in topics]
        self.unheard = frozenset(ticker.loop.inputs)
        self._skipped = dict.fromkeys(ticker.loop.skippable_inputs, 0)
        self.turns = 0
        """The most messages of one input that the last poll read."""
        self.accepted: dict[str, bytes] = {}
        """The last good message of the feedback law's input, serialised."""
        self.refusals: deque[str] = deque(maxlen=1)
        """The last one that has not been logged."""

    def poll(self, seconds: float, *, for_a_tick: bool) -> bool:
        """Read the inputs in turns until none has more, or for `seconds`. True if some are left.

        A tick must not act on old readings while newer ones wait, so it then skips to the newest.
        """
        give_up = time.monotonic() + seconds
        with self._lock:
            busy, self.turns = self._subscribers, 0
            while (busy := [e for e in busy if self._take(*e)]) and time.monotonic() <= give_up:
                self.turns += 1
            for topic, subscriber in busy if for_a_tick else ():
                if topic.name in self._skipped:
                    self._skip_to_newest(topic, subscriber)
        return bool(busy) and not for_a_tick

    def drop_unstamped(self) -> None:
        """After a pause in polling: the age of a queued message with no stamp is unknown."""
        with self._lock:
            for topic, subscriber in self._subscribers:
                subscriber.gaps.forget()
                for _ in range(SENSOR_QOS.depth):
                    goes_stale = topic.name in self._ticker.loop.inputs
                    if not self._take(topic, subscriber, stamped_only=goes_stale):
                        break

    def look(self) -> None:
        """For publishers that have appeared."""
        for _, subscriber in self._subscribers:
            subscriber.look()

    def losses(self) -> dict[str, int]:
        """How many messages never came, and how many there was no time to read, by input."""
        counts = {f"lost_messages/{topic.name}": one.gaps.lost for topic, one in self._subscribers}
        counts |= {f"skipped_messages/{name}": count for name, count in self._skipped.items()}
        return {name: count for name, count in counts.items() if count}

    def close(self) -> None:
        with self._lock:
            subscribers, self._subscribers = self._subscribers, []
            for _, subscriber in subscribers:
                subscriber.close()

    def _subscribe(self, topic: Topic) -> Subscriber:
        # The first decoding loads libraries, which no tick should wait for.
        deserialize_message(serialize_message(topic.message_type()), topic.message_type)
        # An input that goes stale has no use for an old message, and peers latch nothing.
        lasts = topic.name not in self._ticker.loop.inputs and not topic.name.startswith("../")
        return Subscriber(
            self._node, ros_name(self._node, topic.name), topic.message_type, SENSOR_QOS,
            latched=lasts, expects_reliable=lasts or topic.bulky, cumulative=topic.cumulative,
        )  # fmt: skip

    def _take(self, topic: Topic, subscriber: Subscriber, *, stamped_only: bool = False) -> bool:
        if taken := subscriber.take():
            self._read(topic, taken, stamped_only=stamped_only)
        return taken is not None

    def _skip_to_newest(self, topic: Topic, subscriber: Subscriber) -> None:
        newest = subscriber.take()
        for taken in islice(iter(subscriber.take, None), SENSOR_QOS.depth):
            newest = newest if taken.superseded else taken
            self._skipped[topic.name] += 1
        if newest:
            self._read(topic, newest)

    def _read(self, topic: Topic, taken: Taken, *, stamped_only: bool = False) -> None:
        try:
            message = deserialize_message(taken.data, topic.message_type)
        except Exception:
            self.refusals.append(f"a message on {topic.name} cannot be decoded")
            return
        stamp, loop = stamp_of(message), self._ticker.loop
        if not stamp and (stamped_only or taken.superseded):
            return
        receipt = Receipt(topic.name, stamp or self._now(), fingerprint(message))
        self._ticker.put(arrival := loop.read(receipt, partial(topic.to_value, message)))
        if arrival.refusal:
            self.refusals.append(f"bad input on {topic.name}: {arrival.refusal}")
        elif topic.name == loop.feedback_input:
            self.accepted[topic.name] = taken.data
        if self.unheard:
            self.unheard -= {topic.name}
