"""Charges that a BMS reports, and the cells among them that do not answer the balancer."""

import numpy as np

from symmpc_ros.core.checks import Array

_ENOUGH = 0.015  # Even a charge in whole per cent has changed by then.
_MOST_UNANSWERED = 0.018
_CAPACITY_SPREAD = 0.1
_LEAST_ANSWER = 0.2


class ReportedCharges:
    def __init__(self, cells: int) -> None:
        self._moved = np.zeros(cells)
        self._since: Array | None = None
        """(2, cells): each cell's charge and the median, when its count began."""
        self.allowance = np.zeros(cells)
        """What each cell may be moved by before its next report."""

    def unanswered(self, soc: Array, moved: Array) -> np.ndarray:
        """`moved` is each cell's balancing since the last call, in nominal capacities."""
        now = np.array([soc, np.full_like(soc, np.median(soc))])
        self._since = now if self._since is None else self._since
        self._moved += moved - np.median(moved)
        own, load = now - self._since
        # Under load, a cell of another capacity drifts from the median by itself.
        is_due = np.abs(self._moved) > _ENOUGH + _CAPACITY_SPREAD * np.abs(load) * (own != 0)
        answer = np.where(own == 0, 0.0, own - load) * np.sign(self._moved)
        failed = is_due & (answer < _LEAST_ANSWER * np.abs(self._moved))
        renewed = is_due | (self._moved * moved < 0) | ((moved == 0) & (np.abs(load) > 0.1))
        self._since, self._moved = np.where(renewed, now, self._since), self._moved * ~renewed
        is_still = soc == self._since[0]
        self.allowance = np.where(is_still, _MOST_UNANSWERED - np.abs(self._moved), np.inf)
        return np.asarray(failed)
