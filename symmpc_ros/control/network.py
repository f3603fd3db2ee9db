"""For controllers that talk to each other: messages in slots, and a bad network to rehearse."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from symmpc_ros.control.settings import ControllerSettings
from symmpc_ros.core import checks
from symmpc_ros.core.parameters import parameter

Message = TypeVar("Message")
# A tick that comes a little early still belongs to its slot.
_EARLY = 0.2


@dataclass(frozen=True, kw_only=True)
class PeerSettings(ControllerSettings):
    ticks_on_the_clock: ClassVar[bool] = True

    message_loss: float = parameter(
        "Fault injection: the probability that a message from a peer is lost.", 0.0, low=0, high=1
    )
    message_delay: float = parameter(
        "Fault injection: the largest random delay of a message from a peer.",
        0.0, unit="s", low=0, high=1e3,
    )  # fmt: skip
    silent_from: float = parameter(
        "Fault injection: the time after its start at which the faulty node is cut off from its "
        "peers. 0: never.",
        0.0, unit="s", low=0, high=1e9,
    )  # fmt: skip
    silent_for: float = parameter(
        "Fault injection: how long the faulty node stays cut off after `silent_from`.",
        1e9, unit="s", low=0, high=1e9,
    )  # fmt: skip
    seed: int = parameter("Seed of the random message losses and delays.", 0, low=0, high=2**32)

    def slot_at(self, time: float) -> int:
        return math.floor(time / self.period + _EARLY)

    def _place_in_fleet(self, kind: str) -> None:
        """For a constructor: check this one's number, and leave rehearsals to the faulty one."""
        own, faulty, count = (getattr(self, name) for name in (kind, f"faulty_{kind}", f"{kind}s"))
        checks.ordered(kind, own, f"{kind}s", count)
        checks.ordered(f"faulty_{kind}", faulty, f"{kind}s", count)
        self._leave_rehearsals_to(own, faulty or count // 2 + 1)

    def _leave_rehearsals_to(self, own: int, faulty: int) -> None:
        if own and own != faulty:
            object.__setattr__(self, "fault", "none")
            object.__setattr__(self, "silent_from", 0.0)


class Receiver(Generic[Message]):
    """Holds a message back until the slot after its own, whichever node ticks first."""

    def __init__(self, settings: PeerSettings, member: int, first_slot: int) -> None:
        self._settings, self._first_slot = settings, first_slot
        self._random = random.Random(settings.seed * 1000 + member)
        self._waiting: list[tuple[int, Message]] = []

    def is_cut_off(self, slot: int) -> bool:
        settings = self._settings
        since = (slot - self._first_slot) * settings.period - settings.silent_from
        return bool(settings.silent_from) and 0 <= since < settings.silent_for

    def take(self, arrived: Iterable[tuple[int, Message]], slot: int) -> list[Message]:
        """From the messages that have come, each with its slot: those that are due."""
        settings = self._settings
        for sent, message in arrived:
            if self._random.random() >= settings.message_loss and not self.is_cut_off(slot):
                delay = round(self._random.random() * settings.message_delay / settings.period)
                self._waiting.append((sent + 1 + delay, message))
        due = [message for first, message in self._waiting if first <= slot]
        self._waiting = [entry for entry in self._waiting if entry[0] > slot]
        return due
