"""Commands that cannot simply end: each one comes with the rows that lead from it to rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array

LINEAR, HELD = -1, -2
"""As slopes, of the entries that have no derivative among the others."""


@dataclass(frozen=True, eq=False)
class Braking:
    """Of a controller whose every fallback is the next row of its last command's course."""

    course: Callable[[Array], Array]
    """From a command to (rows, size), a period apart. The first is that command, and the last is
    at rest. The course of any row must be the rest of the rows."""
    slopes: np.ndarray
    """For each entry of a command, the index of its derivative; or LINEAR or HELD."""
    period: float
    longest: float
    """Seconds that a course may last."""

    @classmethod
    def held(
        cls, course: Callable[[Array], Array], size: int, period: float, longest: float
    ) -> "Braking":
        """Of commands with `size` entries that are held for a period. The first is their mode."""
        return cls(course, np.full(size, HELD), period, longest)

    def at(self, rows: Array, index: int, share: float) -> Array:
        """Cubic Hermite interpolation, as in native/sender.cpp."""
        if index + 1 >= len(rows):
            return np.asarray(rows[-1])
        start, end, slopes = rows[index], rows[index + 1], self.slopes
        rise = end - start
        bend = (1 - share) * (self.period * start[slopes] - rise)
        bend -= share * (self.period * end[slopes] - rise)
        change = share * (rise + (1 - share) * bend * (slopes >= 0))
        return np.asarray(start + change * (slopes != HELD))
