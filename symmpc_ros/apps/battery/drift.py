"""Cells whose voltage leaves the charge that was counted for them."""

import numpy as np

from symmpc_ros.apps.battery.plateau import END_SLOPE
from symmpc_ros.apps.battery.surprise import Surprise
from symmpc_ros.core.checks import Array

SURE = 3.3  # standard deviations
LEAST_CHARGE = 0.007
_LEAST_VOLTS = 0.004
_MEMORIES = np.array([[1800.0], [4 * 3600.0], [48 * 3600.0]])  # s
_CURRENT_TOLERANCE = 0.3  # of balance_current


class Drift:
    """Sums of charge, (memories, cells), with the shortest memory first."""

    def __init__(self, cells: int) -> None:
        self._sums = np.zeros((3, len(_MEMORIES), cells))
        self._corrected, self._variance, self.moved = self._sums

    def forget(self, which: np.ndarray) -> None:
        self._sums[..., which] = 0.0

    def add(self, surprise: Surprise, moved: Array, seconds: float) -> None:
        self._sums *= np.exp(-seconds / _MEMORIES * [[[1]], [[2]], [[1]]])
        self._sums += np.array([surprise.correction, surprise.correction_variance, moved])[:, None]

    def unexplained(self, surprise: Surprise) -> tuple[Array, np.ndarray]:
        """The volts that nothing explains, and whether they or the corrections are too many."""
        corrected, variance = self._corrected, self._variance
        slope, allowed = surprise.slope, _CURRENT_TOLERANCE * np.abs(self.moved)
        least, most = surprise.unanswered[:, None] + slope * corrected
        volts = np.maximum(least, 0.0) + np.minimum(most, 0.0)
        doubt = np.sqrt(surprise.unanswered_variance + slope**2 * variance)
        excess = np.abs(volts) - slope * allowed - np.maximum(SURE * doubt, slope * LEAST_CHARGE)
        likely = np.maximum(SURE * np.sqrt(variance), LEAST_CHARGE)
        is_large = (excess > 0) & (np.abs(volts) > _LEAST_VOLTS)
        is_large |= np.abs(corrected) - allowed > likely
        worst = np.take_along_axis(volts, excess.argmax(axis=0)[None], axis=0)[0]
        return np.where(worst, worst, slope * corrected[-1]), is_large.any(axis=0)

    def stays_at_an_end(self, surprise: Surprise, is_resting: bool) -> tuple[Array, np.ndarray]:
        """The same on a flat curve, whose count can only blame a cell that nothing moves."""
        self._sums *= is_resting & (surprise.slope > END_SLOPE)
        corrected, moved = self._corrected[-1], np.abs(self.moved[-1])
        is_unmoved = np.abs(corrected + self.moved[-1]) < _CURRENT_TOLERANCE * moved
        return surprise.slope * corrected, is_unmoved & (moved > 2 * LEAST_CHARGE)
