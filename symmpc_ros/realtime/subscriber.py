"""One topic, polled, from publishers of any reliability and durability.

A best-effort subscription hears every publisher, but loses large messages and gets no latched ones.
One that asks for more hears only those who offer it, and makes the others log a warning. So the
first stays as it is, and the stricter ones are added as such publishers show up.
"""

import time
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from symmpc_ros.realtime.gaps import Gaps

LOOK_PERIOD = 0.2
"""Seconds between the looks for such publishers."""
_LATCHED_DEPTH, _CUMULATIVE_DEPTH = 20, 1000
_LONGEST_RESEND = 30.0  # s


class NeverExecuted(ReentrantCallbackGroup):
    """For subscriptions that their owner polls."""

    def can_execute(self, entity: Any) -> bool:
        return False


def polled_subscription(node: Node, name: str, kind: type, qos: QoSProfile) -> Any:
    return node.create_subscription(
        kind, name, lambda _: None, qos, callback_group=NeverExecuted(),
        event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
    )  # fmt: skip


class Taken(NamedTuple):
    data: bytes
    received: int
    """On the wall clock; zero if the middleware does not tell."""
    superseded: bool
    """Whether a later message of its publisher has been taken."""


class Subscriber:
    """Each message is taken once, whichever subscriptions bring it.

    Args:
        latched: Whether messages that were latched before it began are wanted.
        expects_reliable: Whether to be ready for a reliable publisher's very first message.
        cumulative: Whether a latched message is wanted even after a newer one.
    """

    def __init__(
        self,
        node: Node,
        name: str,
        kind: type,
        qos: QoSProfile,
        *,
        latched: bool = False,
        expects_reliable: bool = False,
        cumulative: bool = False,
    ) -> None:
        self._node, self._name, self._kind, self._qos = node, name, kind, qos
        self._wants_latched, self._is_cumulative = latched, cumulative
        self._reliable = self._latched = None
        self._seen, self._order = set[tuple[int, Any]](), deque[tuple[float, tuple[int, Any]]]()
        self._newest, self.gaps = 0, Gaps()
        self._full_name = node.resolve_topic_name(name)
        if expects_reliable and all(map(_is_reliable, self._offers())):
            self._add_reliable()  # First, so that a publisher that sees either has seen this.
        self._usual = self._subscribe(qos)
        self.look()

    def look(self) -> None:
        offers = self._offers()
        self.gaps.look(publishers=len(offers))
        if any(map(_is_reliable, offers)):
            self._add_reliable()
        latching = [q for q in offers if q.durability == DurabilityPolicy.TRANSIENT_LOCAL]
        if latching and self._wants_latched and not self._latched:
            reliability = "RELIABLE" if any(map(_is_reliable, latching)) else "BEST_EFFORT"
            self._latched = self._subscribe(
                QoSProfile(
                    depth=_CUMULATIVE_DEPTH if self._is_cumulative else _LATCHED_DEPTH,
                    durability=DurabilityPolicy.TRANSIENT_LOCAL,
                    reliability=ReliabilityPolicy[reliability],
                )
            )

    def take(self) -> Taken | None:
        """A latched message is left out if a newer one has been taken."""
        for subscription in (self._usual, self._reliable, self._latched):
            while subscription and (taken := subscription.handle.take_message(self._kind, True)):
                data, info = taken
                is_latched = subscription is self._latched
                is_outdated = is_latched and info["source_timestamp"] <= self._newest
                if (is_outdated and not self._is_cumulative) or not self._is_new(
                    info, subscription
                ):
                    continue
                superseded = not is_latched and self.gaps.note(info) and not self._is_cumulative
                return Taken(data, info["received_timestamp"], superseded)
        # Nothing is waiting, so only a copy that is still being sent again can come.
        while self._order and self._order[0][0] < time.monotonic() - _LONGEST_RESEND:
            self._seen.discard(self._order.popleft()[1])
        return None

    def close(self) -> None:
        subscriptions = (self._usual, self._reliable, self._latched)
        self._usual = self._reliable = self._latched = None
        for subscription in filter(None, subscriptions):
            self._node.destroy_subscription(subscription)

    def _is_new(self, info: Mapping[str, Any], subscription: Any) -> bool:
        if _is_reliable(self._qos) and not self._wants_latched:
            return True  # There will never be a second subscription.
        if not (sent := info["source_timestamp"]):
            return subscription is self._usual  # There is no telling, so only one is listened to.
        if (key := (sent, info.get("publication_sequence_number"))) in self._seen:
            return False
        self._seen.add(key)
        self._order.append((time.monotonic(), key))
        if len(self._order) > 3 * self._qos.depth:
            self._seen.discard(self._order.popleft()[1])
        self._newest = max(self._newest, sent)
        return True

    def _offers(self) -> list[Any]:
        return [one.qos_profile for one in self._node.get_publishers_info_by_topic(self._full_name)]

    def _add_reliable(self) -> None:
        if not self._reliable and not _is_reliable(self._qos):
            self._reliable = self._subscribe(QoSProfile(depth=self._qos.depth))

    def _subscribe(self, qos: QoSProfile) -> Any:
        return polled_subscription(self._node, self._name, self._kind, qos)


def _is_reliable(qos: Any) -> bool:
    return bool(qos.reliability == ReliabilityPolicy.RELIABLE)
