"""Rows whose side alone is uncertain. In each, only the worst scenario can bind."""

from collections.abc import Callable

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.uncertainty import Chance

# A row counts as kept within this share of the spread of its few worst scenarios. So little is
# forgiven, whatever the distribution and the size of the numbers, that the risk hardly changes.
_KEPT, _FEW = 0.02, 5
_NEAR = 1e-2
"""Of the span of all a row's scenarios: within this, the plan may be on the row."""
_ROUNDING, _SOLVED = 1e-10, 1e-5


class Margins:
    """How much room each row must leave for the scenarios.

    Args:
        rises: From scenarios (count, width) to what they add to each row (count, rows).
        uncertain: (rows,): which rows they can change.
    """

    def __init__(
        self, chance: Chance, count: int, rises: Callable[[Array], Array], uncertain: np.ndarray
    ) -> None:
        self.chance, self.count, self._rises, self.uncertain = chance, count, rises, uncertain
        self.values, self._worst = np.full(len(uncertain), -np.inf), np.zeros(len(uncertain), int)
        least, done, top = np.full(len(uncertain), np.inf), 0, np.zeros((0, len(uncertain)))
        for block in chance.blocks(count):
            if block.shape[1] != chance.width:
                raise InputError("the sampler's results must all have the same shape")
            rise = rises(block)
            highest = rise.max(axis=0)
            if not np.isfinite(highest[uncertain]).all():
                raise InputError("a scenario takes a limit beyond the range of numbers")
            higher = highest > self.values
            self._worst[higher] = done + rise[:, higher].argmax(axis=0)
            self.values, least = np.maximum(self.values, highest), np.minimum(least, rise.min(0))
            done, top = done + len(block), _highest(top, rise)
        self.values = np.where(uncertain, self.values, 0.0)
        self._spans = np.where(uncertain, self.values - least, 0.0)
        self._spreads = np.where(uncertain, np.ptp(top, axis=0), 0.0)

    def tolerance(self, sizes: Array | float) -> Array:
        """For rows whose numbers have these sizes."""
        return np.asarray(
            _KEPT * self._spreads
            + np.where(self.uncertain, _ROUNDING, _SOLVED) * (sizes + np.abs(self.values))
        )

    def is_near(self, room: Array) -> np.ndarray:
        """Which rows may be what holds back a plan that leaves this room, tolerance included."""
        return np.asarray(room - self.values <= _NEAR * self._spans)

    def shaping(self, rows: np.ndarray | bool = True) -> set[int]:
        """The scenarios that give these rows their margins."""
        return set(self._worst[self.uncertain & rows].tolist())

    def broken(self, room: Array) -> set[int]:
        """The scenarios that need more room in some row."""
        if (self.values <= room).all():
            return set()
        found = [
            (self._rises(block) > room).any(axis=1) for block in self.chance.blocks(self.count)
        ]
        return set(np.flatnonzero(np.concatenate(found)).tolist())


def _highest(top: Array, rises: Array) -> Array:
    """The few highest of both, in each column."""
    if len(top) == _FEW:
        rises = rises[(rises > top[0]).any(axis=1)]
    return np.sort(np.vstack([top, rises]), axis=0)[-_FEW:]
