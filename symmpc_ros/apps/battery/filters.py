"""Many small Kalman filters with one reading each, stepped together."""

import numpy as np

from symmpc_ros.core.checks import Array

CHARGE, RATE = 0, 1
"""The first two states: a charge, and its change for each unit of counted charge."""


class Filters:
    """`mean` is (states, filters), and `covariance` (states, states, filters)."""

    def __init__(self, mean: Array, deviations: Array) -> None:
        self.mean, size = mean, len(mean)
        self.covariance = np.zeros((size, *mean.shape))
        self.covariance[range(size), range(size)] = deviations**2
        self._error_sizes: dict[int, Array] = {}
        self.track_errors(0)

    def track_errors(self, causes: int) -> None:
        """`errors` is what each supposed cause has left in the mean. It is predicted alike."""
        self.errors = np.zeros((causes, *self.mean.shape), np.float32)

    def variance(self, state: int) -> Array:
        return np.asarray(np.maximum(self.covariance[state, state], 0.0))

    def deviation(self, level: float | None = None) -> Array:
        """Of each charge; or of the counted charge that takes it to `level`."""
        lever = 0.0 if level is None else (level - self.mean[CHARGE]) / self.mean[RATE]
        variance = self.variance(CHARGE) + lever**2 * self.variance(RATE)
        return np.asarray(np.sqrt(np.abs(variance + 2 * lever * self.covariance[CHARGE, RATE])))

    def adopt(self, which: np.ndarray, charge: Array, variance: Array) -> None:
        """These charges are now known from elsewhere. Unlike a reading, that can be repeated."""
        joint, own = self.covariance[CHARGE].copy(), np.maximum(self.variance(CHARGE), 1e-12)
        share = which * joint / np.maximum(own, variance)
        share[CHARGE] = which
        self.mean += share * (charge - self.mean[CHARGE])
        self.covariance -= joint * joint[:, None] * (which * np.maximum(own - variance, 0) / own**2)

    def count(self, change: Array | float) -> None:
        self.mean[CHARGE] += change * self.mean[RATE]
        self.errors[:, CHARGE] += change * self.errors[:, RATE]
        self.covariance[CHARGE] += change * self.covariance[RATE]
        self.covariance[:, CHARGE] += change * self.covariance[:, RATE]

    def drift(self, state: int, variance: Array | float) -> None:
        self.covariance[state, state] += variance

    def wander(self, state: int, size: Array, memory: Array | float) -> None:
        """Step an error of the model that is now of this size, and keeps `memory` of its value."""
        before = self._error_sizes.get(state, 0 * size)
        kept = memory * np.minimum(size / np.maximum(before, 1e-12), 1.0)
        self.mean[state] *= kept
        self.errors[:, state] *= kept
        self.covariance[state] *= kept
        self.covariance[:, state] *= kept
        self.covariance[state, state] += size**2 - (kept * before) ** 2
        self._error_sizes[state] = size

    def restart(self, which: np.ndarray, charge: Array, deviation: Array | float) -> None:
        """Set these filters' charges anew."""
        self.mean[CHARGE, which] = charge[which]
        self.covariance[CHARGE, :, which] = self.covariance[:, CHARGE, which] = 0.0
        self.covariance[CHARGE, CHARGE] += which * deviation**2

    def project(self, sensitivity: Array) -> tuple[Array, Array]:
        """Each state's covariance with a reading, and the reading's variance without its noise."""
        joint = np.einsum("ijn,jn->in", self.covariance, sensitivity)
        return joint, np.maximum(np.einsum("in,in->n", joint, sensitivity), 0.0)

    def correct(self, joint: Array, weight: Array, surprise: Array | float) -> None:
        """`weight` is one over the surprise's variance, or zero for a reading that is ignored."""
        self.mean += joint * (weight * surprise)
        root = joint * np.sqrt(weight)
        for state, row in enumerate(root):  # Row by row, which needs no second covariance.
            self.covariance[state] -= row * root


def steadied(new: Array, old: Array) -> Array:
    """A coefficient that follows a reading's noise would pump one state into another for ever."""
    return np.where(np.abs(new - old) < 0.2 * old, old, new)
