"""Messages that were published, latched, before a subscription began.

A subscription that asks for those hears no other publisher, and makes each of them log a warning.
So the usual one stays as it is, and a second is added once a latching publisher shows up.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LOOK_PERIOD = 0.2
"""Seconds between the looks for such publishers."""
_DEPTH = 20
_REMEMBERED = 1000


class NeverExecuted(ReentrantCallbackGroup):
    """For subscriptions that their owner polls."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Latches:
    """`types` are those of the topics to watch, by their full names."""

    def __init__(self, node: Node, types: Mapping[str, type]) -> None:
        self._node, self._types, self._group = node, types, NeverExecuted()
        self._subscriptions: dict[str, Any] = {}
        self._heard = {name: deque[int](maxlen=_REMEMBERED) for name in types}

    def look(self) -> None:
        for name in self._types.keys() - self._subscriptions.keys():
            offers = [info.qos_profile for info in self._node.get_publishers_info_by_topic(name)]
            if latching := [q for q in offers if q.durability == DurabilityPolicy.TRANSIENT_LOCAL]:
                reliable = any(q.reliability == ReliabilityPolicy.RELIABLE for q in latching)
                qos = QoSProfile(
                    depth=_DEPTH,
                    durability=DurabilityPolicy.TRANSIENT_LOCAL,
                    reliability=ReliabilityPolicy["RELIABLE" if reliable else "BEST_EFFORT"],
                )
                subscription = self._node.create_subscription(
                    self._types[name], name, lambda _: None, qos, callback_group=self._group,
                    event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                )  # fmt: skip
                self._subscriptions = self._subscriptions | {name: subscription}

    def is_new(self, name: str, info: Mapping[str, Any]) -> bool:
        """For a message of the usual subscription: whether the other has not given it already."""
        heard, sent = self._heard.get(name), info["source_timestamp"]
        if heard is None or not sent:
            return True
        if name in self._subscriptions and sent in heard:
            return False
        heard.append(sent)
        return True

    def take(self, *, raw: bool = False) -> Iterator[tuple[str, Any]]:
        """Those that have been missed, unless a newer one has been heard since."""
        for name, subscription in self._subscriptions.items():
            for _ in range(_DEPTH):
                if not (taken := subscription.handle.take_message(self._types[name], raw)):
                    break
                heard, sent = self._heard[name], taken[1]["source_timestamp"]
                if not heard or sent > max(heard):
                    heard.append(sent)
                    yield name, taken[0]

    def close(self) -> None:
        subscriptions, self._subscriptions, self._types = self._subscriptions, {}, {}
        for subscription in subscriptions.values():
            self._node.destroy_subscription(subscription)
