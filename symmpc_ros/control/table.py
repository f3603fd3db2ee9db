"""The commands to come, for whatever sends them while the controller says nothing.

native/sender.cpp does with a table what `between` does here for simulations and replays.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.control.course import Braking
from symmpc_ros.control.feedback import Feedback
from symmpc_ros.core.checks import Array

LATCHED = -1
"""As `latch_after`: it already is."""


class Measured(NamedTuple):
    """For a feedback law. Its stamp is in nanoseconds, as seconds would round too coarsely."""

    stamp: int
    value: Any


@dataclass(eq=False, slots=True)
class CommandTable:
    rows: Array
    """(rows, size), a period apart: the last command, the rest of its plan, and a ramp to the safe
    command, which is the last row and stays in force."""
    halts: list[Array]
    """The safe command straight after each planned row; or only one, if they are all the same."""
    planned: int = 0
    """So many rows, from the first, are a plan's."""
    blended: int = 0
    """So many move on linearly to the next."""
    latch_after: int = 0
    """So many unanswered ticks latch the safe command. Zero if no plan was due from them."""
    feedback: Feedback | None = None
    planned_at: int = 0
    """The stamp from which the feedback's states count."""
    braking: Braking | None = None
    """If the rows are a course. Then none of them is a plan's."""

    def row(self, index: int) -> Array:
        """An index of −1 − k stands for the safe command straight after row k."""
        rows, place = (self.halts, -1 - index) if index < 0 else (self.rows, index)
        return np.asarray(rows[min(place, len(rows) - 1)])

    def between(self, index: int, share: float, measured: Measured | None) -> Array:
        """The command at this share of a row's period."""
        if self.braking:
            return self.braking.at(self.rows, index, share)
        command = self.row(index)
        if not 0 <= index < self.planned:
            return command
        if index < self.blended:
            command = blend(command, self.rows[index + 1], share)
        if self.feedback is None or measured is None:
            return command
        value = np.ravel(measured.value).astype(float)
        return self.feedback.corrected(command, value, (measured.stamp - self.planned_at) / 1e9)


def blend(start: Array, end: Array, share: float | Array) -> Array:
    """Rounding must not carry it past a limit that both ends are on."""
    ends = np.minimum(start, end), np.maximum(start, end)
    return np.asarray(np.clip(start + share * (end - start), *ends))
