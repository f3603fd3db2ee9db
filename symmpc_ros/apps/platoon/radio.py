"""What vehicles broadcast, and a receiver that can rehearse a bad network."""

import random
from collections.abc import Iterable
from dataclasses import dataclass

from symmpc_ros.apps.platoon.route import Mission
from symmpc_ros.apps.platoon.settings import VehicleSettings
from symmpc_ros.solvers.distributed.messages import Message


@dataclass(frozen=True, eq=False)
class Broadcast:
    message: Message
    mission: Mission | None
    joined: bool
    """The sender and all behind it are running, and their start is feasible."""

    @property
    def size(self) -> int:
        """Bytes of the serialised PlatoonMessage, to within its padding."""
        message = self.message
        lists = 8 * len(message.acknowledged) + 2 * (len(message.asks) + len(message.lacks))
        return 104 + lists + sum(74 + 9 * len(plan.inputs) for plan in message.plans)


class Receiver:
    """Holds a message back until the slot after its own, whichever node ticks first."""

    def __init__(self, settings: VehicleSettings, first_slot: int) -> None:
        self._settings, self._first_slot = settings, first_slot
        self._random = random.Random(settings.seed * 1000 + settings.vehicle)
        self._waiting: list[tuple[int, Broadcast]] = []

    def is_cut_off(self, slot: int) -> bool:
        settings = self._settings
        since = (slot - self._first_slot) * settings.period - settings.silent_from
        return bool(settings.silent_from) and 0 <= since < settings.silent_for

    def take(self, arrived: Iterable[Broadcast], slot: int) -> list[Broadcast]:
        settings = self._settings
        for broadcast in arrived:
            if self._random.random() >= settings.message_loss and not self.is_cut_off(slot):
                delay = round(self._random.random() * settings.message_delay / settings.period)
                self._waiting.append((broadcast.message.slot + 1 + delay, broadcast))
        due = [broadcast for first, broadcast in self._waiting if first <= slot]
        self._waiting = [entry for entry in self._waiting if entry[0] > slot]
        return due
