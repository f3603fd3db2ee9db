"""From duties to a schedule that connects one cell at a time."""

from collections import deque
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array


class Slot(NamedTuple):
    cell: int
    direction: int
    """+1 charges the cell, −1 discharges it."""
    start: float
    """Seconds into the period."""
    duration: float


def within_budget(duties: Array) -> bool:
    """Whether one converter can serve these duties in one period."""
    return bool(np.abs(duties).sum() <= 1 + 1e-12)


def lengthen_slots(duties: Array, least: float, needed: Array) -> Array:
    """Duties that are zero or at least `least`, for the cells with the largest ones.

    Neither direction's total grows. A cell that `needed` less than that in all is left out.
    """
    result = np.zeros_like(duties)
    for sign in (1, -1):
        share = np.maximum(sign * duties, 0.0)
        cells = np.flatnonzero((share > 0) & (needed >= least))
        cells = cells[np.argsort(-share[cells], kind="stable")]
        longer = np.maximum(share[cells], least)
        fits = longer.cumsum() <= share.sum() + 1e-13
        result[cells[fits]] = sign * longer[fits]
    return result


def make_schedule(duties: Array, period: float) -> list[Slot]:
    """Slots end to end. Charging and discharging take turns, so that a storage swings little."""
    charging, discharging = (deque(np.flatnonzero(sign * duties > 0)) for sign in (1, -1))
    slots, start, given = [], 0.0, 0.0
    while charging or discharging:
        queue = charging if charging and (given < 0 or not discharging) else discharging
        cell = int(queue.popleft())
        duty = float(duties[cell])
        duration = min(abs(duty) * period, period - start)
        slots.append(Slot(cell, 1 if duty > 0 else -1, start, duration))
        start += duration
        given += duty
    return slots


class Timetable:
    """A schedule placed in time: which cells it connects, and for how long."""

    def __init__(self, duties: Array, stamp: float, period: float) -> None:
        self.stamp, self._direction = stamp, np.sign(duties)
        self._start, self._end = np.zeros(len(duties)), np.zeros(len(duties))
        for slot in make_schedule(duties, period):
            self._start[slot.cell], self._end[slot.cell] = slot.start, slot.start + slot.duration

    def connected(self, start: float, end: float) -> Array:
        """Each cell's seconds on the converter between two times, signed like its duty."""
        first = np.maximum(self._start, start - self.stamp)
        last = np.minimum(self._end, end - self.stamp)
        return np.asarray(self._direction * np.maximum(last - first, 0.0))
