"""The obstacles that are known. One is forgotten only when its tracker says that it has gone."""

from typing import NamedTuple

from symmpc_ros.control import Sample
from symmpc_ros.solvers.homotopy.tracks import Track

# Long before this the tool stands still.
_MOST_REMEMBERED = 1000


class Seen(NamedTuple):
    time: float
    track: Track


class ObstacleMemory:
    def __init__(self, timeout: float, most: int) -> None:
        # Stamps in seconds round.
        self._timeout, self._most = timeout + 1e-6, most
        self.known: dict[str, Seen] = {}

    def take(self, sample: Sample) -> None:
        known, sighting = self.known, sample.value
        for name in sighting.gone:
            if name in known and known[name].time <= sample.time:
                del known[name]
        for name, track in sighting.tracks.items():
            if known[name].time <= sample.time if name in known else len(known) < _MOST_REMEMBERED:
                known[name] = Seen(sample.time, track)

    def is_fresh(self, time: float, now: float) -> bool:
        """Nor is one from the future, after the clock has jumped back."""
        return abs(now - time) <= self._timeout

    def drop_stale(self, now: float) -> None:
        self.known = {n: s for n, s in self.known.items() if self.is_fresh(s.time, now)}

    def objection(self, now: float) -> str:
        for name, seen in self.known.items():
            if now - seen.time > self._timeout:
                return f"obstacle '{name}' is no longer seen, and is not listed as gone"
        if len(self.known) > self._most:
            return f"there are {len(self.known)} obstacles, and max_obstacles is {self._most}"
        return ""
