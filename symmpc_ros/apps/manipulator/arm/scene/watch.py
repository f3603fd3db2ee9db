"""What trackers have seen. A thing is forgotten only when its tracker says that it has gone."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from symmpc_ros.control import Sample
from symmpc_ros.control.frames import Frames
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

_MOST_KNOWN = 1000
Thing = TypeVar("Thing")


class Watch(Generic[Thing]):
    """A message waits for its frame's transform, which often comes a moment after it.

    `update` makes a thing from a track, its frame's pose, its time, and the thing as it was.
    """

    def __init__(
        self, noun: str, timeout: float, update: Callable[[Any, Array, float, Thing | None], Thing]
    ) -> None:
        # Stamps in seconds round.
        self._noun, self._timeout, self._update = noun, timeout + 1e-6, update
        self.known: dict[str, tuple[float, Thing]] = {}
        self._waiting: list[Sample] = []
        self._unplaced: dict[str, str] = {}

    def restart(self, now: float) -> None:
        """Those that are still fresh stay: they may be another tracker's."""
        self.known = {n: k for n, k in self.known.items() if abs(now - k[0]) <= self._timeout}
        self._waiting, self._unplaced = [], {}

    def take(self, samples: Iterable[Sample], frames: Frames, now: float) -> None:
        waiting, self._waiting = [*self._waiting, *samples], []
        # After a pause many have piled up, and only the last word on each thing counts.
        last = {name: s for s in waiting for name in (*s.value.tracks, *s.value.gone)}
        for sample in waiting:
            is_fresh, value = now - sample.time <= self._timeout, sample.value
            for name in value.gone:
                if self.known.get(name, (sample.time,))[0] <= sample.time:
                    self.known.pop(name, None)
                    self._unplaced.pop(name, None)
            names = [name for name in value.tracks if is_fresh or last[name] is sample]
            try:
                if names:
                    self._place(sample, names, frames.pose(value.frame, sample.time, now))
            except InputError as error:
                self._unplaced |= dict.fromkeys(
                    (n for n in names if n in last[n].value.tracks), str(error)
                )
                self._waiting += [sample] * is_fresh

    def objection(self, now: float) -> str:
        for name, reason in self._unplaced.items():
            if name not in self.known or now - self.known[name][0] > self._timeout:
                return f"{self._noun} '{name}' cannot be placed: {reason}"
        for name, (time, _) in self.known.items():
            if now - time > self._timeout:
                return f"{self._noun} '{name}' is no longer seen, and is not listed as gone"
        return f"{_MOST_KNOWN} of the kind {self._noun} are too many" * (
            len(self.known) >= _MOST_KNOWN
        )

    def _place(self, sample: Sample, names: list[str], pose: Array) -> None:
        for name in names:
            time, before = self.known.get(name, (sample.time, None))
            if time <= sample.time and (before or len(self.known) < _MOST_KNOWN):
                thing = self._update(sample.value.tracks[name], pose, sample.time, before)
                self.known[name] = sample.time, thing
                self._unplaced.pop(name, None)
