"""Charges that a BMS reports, and the cells among them that do not do as they are told."""

import numpy as np

from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.view import WAYS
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
        self._last: Array | None = None
        self._unbidden = np.zeros((2, cells))
        self.allowance = np.zeros(cells)
        """What each cell may be moved by before its next report."""

    def faults(self, soc: Array, moved: Array, most: float) -> np.ndarray:
        """`moved` is each cell's balancing since the last call, and `most` a full duty's.

        Both are in nominal capacities.
        """
        now = np.array([soc, np.full_like(soc, np.median(soc))])
        self._since = now if self._since is None else self._since
        self._moved += moved - np.median(moved)
        own, load = now - self._since
        # Under load, a cell of another capacity drifts from the median by itself.
        is_due = np.abs(self._moved) > _ENOUGH + _CAPACITY_SPREAD * np.abs(load) * (own != 0)
        answer = np.where(own == 0, 0.0, own - load) * np.sign(self._moved)
        failed = is_due & (answer < _LEAST_ANSWER * np.abs(self._moved))
        # A cell that goes the other way about as fast has a converter's current of its own.
        kinds = np.where(answer < -np.abs(self._moved) / 2, Fault.STUCK_SWITCH, Fault.NO_ANSWER)
        renewed = is_due | (self._moved * moved < 0) | ((moved == 0) & (np.abs(load) > 0.1))
        self._since, self._moved = np.where(renewed, now, self._since), self._moved * ~renewed
        is_still = soc == self._since[0]
        self.allowance = np.where(is_still, _MOST_UNANSWERED - np.abs(self._moved), np.inf)
        return np.where(self._moves_unbidden(now, moved, most), Fault.STUCK_SWITCH, failed * kinds)

    def _moves_unbidden(self, now: Array, moved: Array, most: float) -> np.ndarray:
        """At about the converter's pace, and for a while, unlike a charge that is recalibrated."""
        own, load = now - (now if self._last is None else self._last)
        bidden = np.maximum(WAYS * (moved - np.median(moved)), 0.0)
        excess = WAYS * (own - load) - bidden - 1.5 * _CAPACITY_SPREAD * np.abs(load)
        self._last = now
        self._unbidden = np.maximum(self._unbidden + np.minimum(excess, most) - most / 2, 0.0)
        return np.asarray(self._unbidden.max(axis=0) > _ENOUGH / 2 + most)
