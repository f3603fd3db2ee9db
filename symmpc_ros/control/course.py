"""Commands that cannot simply end: each one comes with the rows that lead from it to rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array

LINEAR, HELD = -1, -2
"""As slopes, of the entries that have no derivative among the others."""


@dataclass(frozen=True, eq=False)
class Braking:
    """How to bring a plant to rest that cannot simply be sent the safe command.

    Set it as a controller's `braking`. Each command then implies a course, which is the sequence of
    commands that leads from it to rest. Every fallback is the next row of the last command's
    course.

    The first entry of a command must be a mode number. For each mode, every floating-point field of
    the published messages must be a constant, or a copy of an entry of the course.

    Args:
        course: A function from a command to its course, of shape (rows, size). The first row is
            that command, and the last is at rest. The course of any row must be the remaining rows.
        slopes: For each entry of a command, the index of the entry that is its time derivative, for
            cubic interpolation between rows. -1 interpolates the entry linearly, and -2 holds it.
        period: The time between two rows, in seconds.
        longest: The longest time that a course may last, in seconds.
    """

    course: Callable[[Array], Array]
    slopes: np.ndarray
    period: float
    longest: float

    @classmethod
    def held(
        cls, course: Callable[[Array], Array], size: int, period: float, longest: float
    ) -> "Braking":
        """Return the `Braking` of commands that are held for a period, and not interpolated.

        Args:
            course: A function from a command to its course to rest, of shape (rows, size).
            size: The number of entries of a command, including the mode in the first.
            period: The time between two rows, in seconds.
            longest: The longest time that a course may last, in seconds.
        """
        return cls(course, np.full(size, HELD), period, longest)

    def at(self, rows: Array, index: int, share: float) -> Array:
        """Internal. Cubic Hermite interpolation, as in native/sender.cpp."""
        if index + 1 >= len(rows):
            return np.asarray(rows[-1])
        start, end, slopes = rows[index], rows[index + 1], self.slopes
        rise = end - start
        bend = (1 - share) * (self.period * start[slopes] - rise)
        bend -= share * (self.period * end[slopes] - rise)
        change = share * (rise + (1 - share) * bend * (slopes >= 0))
        return np.asarray(start + change * (slopes != HELD))
