"""Readings at an end of the curve that stay there, though their cell is taken away from it.

Such a reading may be another cell's, which the converter's return current then pushes past its
limit. That takes far less charge than a diagnosis needs, so the cell is held meanwhile.
"""

import numpy as np

from symmpc_ros.apps.battery.ocv import STEEP
from symmpc_ros.core.checks import Array

_ENOUGH = 0.002
_LEAST_ANSWER = 0.1


class UnmovedEnds:
    def __init__(self, cells: int) -> None:
        self._counted, self._start = np.zeros((2, cells))
        self._is_watched, self._is_unmoved, self._is_pushed = np.zeros((3, cells), bool)

    @property
    def held(self) -> np.ndarray:
        """If such a reading even moves outward, any converter may be the one that pushes it."""
        return np.asarray(self._is_unmoved | self._is_pushed.any())

    def update(self, read: Array, slope: Array, passed: Array, is_free: np.ndarray) -> None:
        """`read` is the charge that each voltage stands for, and `passed` the count's change."""
        inward = np.sign(0.5 - self._start)
        self._counted += inward * passed
        is_due = self._is_watched & (self._counted > _ENOUGH)
        answer = inward * (read - self._start)
        is_unmoved = is_due & (answer < _LEAST_ANSWER * self._counted)
        self._is_unmoved[is_free] = is_unmoved[is_free]
        self._is_pushed[is_free] = (is_unmoved & (answer < -_LEAST_ANSWER * _ENOUGH))[is_free]
        is_anew = is_free & ~is_unmoved & (is_due | ~self._is_watched | (self._counted < 0))
        self._start[is_anew], self._counted[is_anew] = read[is_anew], 0.0
        self._is_watched[is_anew] = slope[is_anew] > STEEP
