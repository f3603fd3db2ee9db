"""The speed of whatever is ahead, from ranges alone."""

import math
from collections import deque
from typing import NamedTuple

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.settings import FASTEST, HighwayVehicleSettings
from symmpc_ros.control import Sample

_MEMORY = 0.65
_HARDEST = 15.0
"""No vehicle changes its speed faster, so a range that does is another's."""


class Found(NamedTuple):
    id: int
    gap: float
    speed: float
    least_speed: float
    is_settled: bool
    """Whether its speed rests on a full window of readings."""


class RangeFinder:
    """A new object counts as standing until three readings have shown that they are of one."""

    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self._id, self._travelled = settings, 0, 0.0
        self._last: Ego | None = None
        self._seen: deque[tuple[float, float]] = deque()
        """Times, and how far the object was along our way."""
        self._count = 0

    def update(self, reading: Sample, ego: Ego, braking: float) -> Found | None:
        """`braking` is the hardest of the object that was there at the last reading."""
        if last := self._last:
            self._travelled += (ego.time - last.time) * (ego.speed + last.speed) / 2
        self._last, seen, time = ego, self._seen, reading.time
        if (gap := max(reading.value.range, 0.0)) >= reading.value.reach:
            seen.clear()
            return None
        place = self._travelled + ego.speed * (time - ego.time) + gap
        if not seen or time > seen[-1][0]:
            if not self._continues(time, place):
                seen.clear()
                self._id, self._count = self._id + 1, 0
            seen.append((time, place))
            self._count += 1
            while len(seen) > 3 and time - seen[0][0] > _MEMORY:
                seen.popleft()
        if len(seen) < 3:
            return Found(self._id, gap, ego.speed, 0.0, False)
        middle = seen[len(seen) // 2 - (len(seen) > 3)]
        speed = (place - middle[1]) / (time - middle[0])
        return Found(
            self._id, gap, max(speed, 0.0), self._least_speed(braking), self._count > len(seen)
        )

    def _least_speed(self, braking: float) -> float:
        """The mean over any span, less its error and all that braking since could have taken."""
        settings, (*earlier, (now, place)) = self._settings, self._seen
        return -settings.speed_tolerance + max(
            (place - then - 2 * settings.range_tolerance) / (now - time)
            - braking * (now - time) / 2
            for time, then in earlier
        )

    def _continues(self, time: float, place: float) -> bool:
        if not self._seen:
            return False
        (then, before), noise = self._seen[-1], 2 * self._settings.range_tolerance + 0.01
        span = time - then
        if len(self._seen) == 1:
            return -noise - span <= place - before <= noise + FASTEST * span
        first, start = self._seen[-2]
        expected = before + span * (before - start) / (then - first)
        allowed = noise * (1 + span / (then - first)) + _HARDEST * span * (time - first) / 2
        return math.isclose(place, expected, abs_tol=allowed)
