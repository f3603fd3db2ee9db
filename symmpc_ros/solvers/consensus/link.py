"""What goes between two agents, and the bookkeeping that makes any of it safe to lose."""

from collections import deque
from typing import NamedTuple

from symmpc_ros.core.checks import Array


class Entry(NamedTuple):
    """What an agent brings to one round."""

    round: int
    calm: int
    """For so many rounds, none that it has heard of has moved."""
    weight: float
    """The one that it proposes for the link."""
    estimate: Array
    multiplier: Array
    """Of the link's own constraint, that both estimates be equal. Empty but for ADMM."""


class Note(NamedTuple):
    """From an agent to a neighbour, at each tick."""

    sender: int
    receiver: int
    plan: int
    """Which of a sequence of problems it is about."""
    acknowledged: int
    """The latest round that the sender has had from the receiver."""
    granted: Array
    """All that the sender has handed over of its share of the limits in this plan."""
    entries: tuple[Entry, ...]


class Link:
    """An entry is repeated until it is acknowledged. No neighbour is more than two behind."""

    def __init__(self) -> None:
        self.silence = 0
        self.forget()

    def forget(self) -> None:
        self.posted: deque[Entry] = deque(maxlen=2)
        self.heard: deque[Entry] = deque(maxlen=2)
        self.acknowledged = -1

    @property
    def latest_round(self) -> int:
        return self.heard[-1].round if self.heard else -1

    def take(self, note: Note) -> bool:
        """Returns whether it held anything new."""
        self.silence, self.acknowledged, before = 0, note.acknowledged, self.latest_round
        for entry in note.entries:
            if entry.round > self.latest_round:
                self.heard.append(entry)
        return self.latest_round > before

    def unacknowledged(self) -> tuple[Entry, ...]:
        if not self.posted or self.posted[-1].round <= self.acknowledged:
            return ()
        return tuple(entry for entry in self.posted if entry.round > self.acknowledged)

    def entry_for(self, round: int, rest: int) -> Entry | None:
        """A later one stands in for one that was skipped, and a resting agent's last for all."""
        for entry in self.heard:
            if entry.round >= round:
                return entry
        return self.heard[-1] if self.heard and self.heard[-1].calm >= rest else None
