"""Dead time that the settings do not state, found by holding the speeds against the commands."""

import math

import numpy as np

from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.kernels import entry

_CANDIDATES = np.linspace(0.0, 0.8, 17)
_MEMORY = 10.0
# Another candidate is believed once it halves an error that is well above the odometry's noise.
_CLEARLY_BETTER, _EVIDENCE = 0.5, 0.01
LONGEST = float(_CANDIDATES[-1])


class Lateness:
    def __init__(self, base: Base) -> None:
        self._base, self._errors, self._best = base, np.zeros(len(_CANDIDATES)), 0

    @property
    def seconds(self) -> float:
        return float(_CANDIDATES[self._best])

    def note(self, sent: Array, time: float, seconds: float, measured: Array) -> None:
        """`measured` has the channels at that time, `seconds` after the last such call."""
        self._errors *= math.exp(-seconds / _MEMORY)
        _add_errors(self._base, sent, time - _CANDIDATES, measured, seconds, self._errors)
        best, own = int(self._errors.argmin()), self._errors[self._best]
        if own > _EVIDENCE and self._errors[best] < _CLEARLY_BETTER * own:
            self._best = best


@entry
def _add_errors(
    base: Base, sent: Array, times: Array, measured: Array, weight: float, errors: Array
) -> None:
    for candidate in range(len(times)):
        for channel in range(3 - base.steers):
            expected = sent[0, 1 + channel]
            for row in range(1, len(sent)):
                if (
                    sent[row, 0] < times[candidate]
                    and sent[row, 1 + channel] != sent[row - 1, 1 + channel]
                ):
                    reached = 1 - math.exp((sent[row, 0] - times[candidate]) / base.lag)
                    expected += reached * (sent[row, 1 + channel] - sent[row - 1, 1 + channel])
            errors[candidate] += weight * (measured[channel] - expected) ** 2
