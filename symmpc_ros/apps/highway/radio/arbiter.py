"""Events, as in §3 of D2.2: of two neighbours, only the one that gains more changes its plan.

A bid carries its plan, so an event takes one message and one tick. Everyone who hears the bids
of a tick works out the winners alike.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from symmpc_ros.apps.highway.radio.beacon import STEP, Beacon
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.core.checks import Array

# An emergency, or a change in who follows or yields, is said on so many ticks in a row.
_REPEATS = 3


def wins(bid: Beacon, rivals: Sequence[Beacon], period: float) -> bool:
    """An emergency always does. The higher number wins a tie."""
    return bid.emergency or not any(
        abs(rival.time - bid.time) < period / 2
        and (rival.follows == bid.vehicle or bid.follows == rival.vehicle)
        and (rival.emergency, rival.gain, rival.vehicle) > (False, bid.gain, bid.vehicle)
        for rival in rivals
    )


class Arbiter:
    """Keeps the plan that its neighbours reckon with, and says when a new one is worth a bid."""

    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings = settings
        self.bid: Beacon | None = None
        """That of the last tick, until it is settled."""
        self._offered = np.zeros(0)
        self._published: tuple[float, Array] | None = None
        self._said: Mapping[str, int] = {}
        self._last_bid, self._repeats = -np.inf, 0
        self.events = self.emergencies = self.bytes = 0

    def settle(self, heard: Sequence[Beacon], *, went_out: bool) -> None:
        if (bid := self.bid) and not went_out:
            self._repeats += 1
        elif bid and wins(bid, heard, self._settings.period):
            self._published, self.events = (bid.time, self._offered), self.events + 1
        self.bid = None

    def published(self, now: float, times: Array) -> Array:
        """What is left of its commands, at these times from now."""
        if self._published is None:
            return np.zeros(len(times))
        then, commands = self._published
        return np.asarray(
            np.interp(times + (now - then), STEP * np.arange(len(commands)), commands)
        )

    def is_due(self, now: float, gain: float, standing: Mapping[str, int]) -> bool:
        """`standing` has the fields of a beacon whose changes the others must hear of."""
        if standing != self._said:
            self.emergencies += standing["emergency"] > self._said.get("emergency", False)
            self._said, self._repeats = standing, _REPEATS
        settings, silence = self._settings, now - self._last_bid + 1e-6
        # Each has its own slot for heartbeats, or those of a platoon would all come at once.
        slots = max(int(settings.heartbeat / settings.period + 1e-6), 1)
        is_its_slot = not (settings.slot_at(now) + settings.vehicle) % slots
        is_quiet = silence < settings.heartbeat / (1 + is_its_slot)
        return bool(self._repeats) or gain >= self._settings.threshold or not is_quiet

    def offer(self, bid: Beacon, commands: Array) -> None:
        self.bid, self._offered, self._last_bid = bid, commands, bid.time
        self._repeats, self.bytes = max(self._repeats - 1, 0), self.bytes + bid.size
