"""Voltage channels that repeat their value when it should have changed."""

import math

import numpy as np

from symmpc_ros.apps.battery.medians import median
from symmpc_ros.core.checks import Array

_SURE = 15.0  # decimal digits of improbability
_NOISY = 0.45  # White noise turns round at two readings in three, and a ripple at fewer.


class FrozenChannels:
    def __init__(self, first: Array, noise: float) -> None:
        self._last, self._step = first, np.zeros(len(first))
        self._noticeable = 0.004 + 3 * noise
        self._improbability, self._turning = np.zeros(len(first)), 0.0
        self._repeating = 0.2
        self._missed = np.zeros((2, len(first)))
        self.repeats = np.zeros(len(first), int)

    def update(
        self, voltages: Array, by_load: Array, by_balancing: Array, is_charging: bool
    ) -> np.ndarray:
        """Which are frozen, given the change in each that the model expects from either cause."""
        step = np.nan_to_num(voltages - self._last, nan=1.0, posinf=1.0, neginf=1.0)
        same = step == 0
        peers = ~same | (self.repeats < 4)
        turning = np.mean((step * self._step < 0)[peers]) if peers.any() else 0.0
        self._turning += 0.3 * (turning - self._turning)
        self._last, self._step, self.repeats = voltages, step, (self.repeats + 1) * same
        repeating = same[peers].mean() if peers.any() else 1.0
        self._repeating += 0.2 * (repeating - self._repeating)
        if self._turning > _NOISY:
            self._improbability -= math.log10(max(self._repeating, repeating, 0.01))
        self._improbability *= same
        # The model and the other cells must agree, since either may mislead where the curve bends.
        self._missed[0] += by_load + by_balancing
        self._missed[1] += median(step) + by_balancing
        # A charger may be holding the highest cell's voltage.
        self._missed *= same & ~(is_charging & (voltages >= np.fmax.reduce(voltages) - 0.003))
        missed = (np.abs(self._missed).min(axis=0) > self._noticeable) & (self.repeats >= 4)
        return np.asarray(missed | (self._improbability > _SURE))
