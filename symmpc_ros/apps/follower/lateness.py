"""Dead time that the settings do not state, found by holding the speeds against the commands."""

import math

import numpy as np

from symmpc_ros.apps.follower.base import LEAST_GAIN, LEFT, MOST_GAIN, TURN, Base, turn_rate
from symmpc_ros.apps.follower.planar import Array, clipped
from symmpc_ros.kernels import entry

_CANDIDATES = np.linspace(0.0, 0.8, 17)
_MEMORY = 10.0
# Another candidate is believed once it halves an error that is well above the odometry's noise.
_CLEARLY_BETTER, _EVIDENCE = 0.5, 0.01
LONGEST = float(_CANDIDATES[-1])


class Lateness:
    def __init__(self, base: Base) -> None:
        self._base, self._errors, self._best = base, np.zeros(len(_CANDIDATES)), 0
        self._sums = np.zeros((len(_CANDIDATES), 3, 3))
        """For each candidate and channel: of measured², measured · expected and expected²."""

    @property
    def seconds(self) -> float:
        return float(_CANDIDATES[self._best])

    def note(self, sent: Array, time: float, seconds: float, measured: Array) -> None:
        """`measured` is the twist at that time, `seconds` after the last such call."""
        self._sums *= math.exp(-seconds / _MEMORY)
        _fit(self._base, sent, time - _CANDIDATES, measured, seconds, self._sums, self._errors)
        best, own = int(self._errors.argmin()), self._errors[self._best]
        if own > _EVIDENCE and self._errors[best] < _CLEARLY_BETTER * own:
            self._best = best


@entry
def _fit(
    base: Base,
    sent: Array,
    times: Array,
    measured: Array,
    weight: float,
    sums: Array,
    errors: Array,
) -> None:
    """Each candidate gets the gain that suits it, or slip while speeding up would look late."""
    for candidate in range(len(times)):
        errors[candidate] = 0.0
        for channel in range(3):
            if channel == LEFT and not base.highest[LEFT]:
                continue
            expected = sent[0, 1 + channel]
            for row in range(1, len(sent)):
                if (
                    sent[row, 0] < times[candidate]
                    and sent[row, 1 + channel] != sent[row - 1, 1 + channel]
                ):
                    reached = 1 - math.exp((sent[row, 0] - times[candidate]) / base.lag)
                    expected += reached * (sent[row, 1 + channel] - sent[row - 1, 1 + channel])
            if channel == TURN:
                speed = measured[0]
                expected = turn_rate(base, speed, expected) / (1 + base.understeer * speed**2)
            own = sums[candidate, channel]
            own[0] += weight * measured[channel] ** 2
            own[1] += weight * measured[channel] * expected
            own[2] += weight * expected**2
            gain = clipped(own[1] / (own[2] + 1e-12), LEAST_GAIN, MOST_GAIN)
            errors[candidate] += own[0] - 2 * gain * own[1] + gain**2 * own[2]
