"""The measured joints, which several publishers may report, each at its own times."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from symmpc_ros.control import Sample


class MeasuredJoints:
    def __init__(self, names: Sequence[str], timeout: float) -> None:
        self._names, self._timeout = names, timeout + 1e-6
        self._places = {name: place for place, name in enumerate(names)}
        self.positions, self.velocities, self.stamps = np.zeros((3, len(names)))
        self.forget_after(-math.inf)

    def forget_after(self, now: float) -> None:
        """The clock may have gone back."""
        self.stamps[self.stamps > now + self._timeout] = -math.inf

    def take(self, samples: Iterable[Sample]) -> None:
        """A velocity that is not measured is NaN."""
        left = dict(self._places)
        for sample in sorted(samples, key=lambda sample: sample.time)[::-1]:
            names, positions, velocities = sample.value
            for index, name in enumerate(names):
                if (place := left.pop(name, -1)) >= 0 and sample.time >= self.stamps[place]:
                    self.positions[place], self.stamps[place] = positions[index], sample.time
                    self.velocities[place] = (
                        velocities[index] if len(velocities) == len(names) else math.nan
                    )
            if not left:
                return

    def objection(self, now: float) -> str:
        oldest = int(self.stamps.argmin())
        if (age := now - self.stamps[oldest]) <= self._timeout:
            return ""
        if math.isinf(age):
            return f"no message on joint_states has named the joint '{self._names[oldest]}' yet"
        return f"stale input: the joint '{self._names[oldest]}' was measured {age:.3g} s ago"
