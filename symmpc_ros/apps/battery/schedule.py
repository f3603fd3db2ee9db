"""From duties to the times at which each cell is connected."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array

_INSTANT = 1e-9  # of a period


class Slot(NamedTuple):
    cell: int
    direction: int
    """+1 charges the cell, −1 discharges it."""
    start: float
    """Seconds into the period."""
    duration: float


def within_budget(duties: Array, budget: float = 1.0) -> bool:
    """Whether so many converters, or bleeders at once, can serve each row of duties in a period."""
    return bool(np.abs(duties).sum(axis=-1).max() <= budget * (1 + 1e-12))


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


def in_turn(duties: Array) -> Array:
    """The share of the period at which each duty starts, if those of a row are end to end.

    Charging and discharging take turns, so that a storage swings little.
    """
    charging, discharging = np.maximum(duties, 0.0), np.maximum(-duties, 0.0)
    given_before = np.where(duties > 0, _before(charging), _before(discharging))
    order = np.lexsort((duties > 0, given_before))
    starts = np.empty_like(duties)
    np.put_along_axis(starts, order, _before(np.take_along_axis(np.abs(duties), order, -1)), -1)
    return np.minimum(starts, 1.0)


def wrapped(duties: Array) -> Array:
    """The same for bleeders, by McNaughton's rule: what passes the period's end runs at its start.

    So no more are on at once than the row's total, rounded up.
    """
    return np.asarray(np.maximum((_before(np.abs(duties)) + _INSTANT) % 1.0 - _INSTANT, 0.0))


def make_schedule(duties: Array, period: float, starts: Array | None = None) -> list[Slot]:
    """The slots in the order of their starts. By default one converter serves all cells."""
    first, last = (period * edges.ravel() for edges in _spans(duties, starts))
    used = np.flatnonzero(last > first)
    used = used[np.argsort(first[used], kind="stable")]
    cells, first, last = used % len(duties), first[used], last[used]
    # Not even by a rounding error may a slot reach into the next.
    lengths = np.where(first + (last - first) > last, np.nextafter(last - first, 0), last - first)
    columns = cells, np.sign(duties[cells]).astype(int), first, lengths
    return list(map(Slot, *(column.tolist() for column in columns)))


class Timetable:
    """A schedule placed in time: which cells it connects, and for how long."""

    def __init__(
        self, duties: Array, stamp: float, period: float, starts: Array | None = None
    ) -> None:
        self.stamp, self._direction = stamp, np.sign(duties)
        self._start, self._end = (period * edges for edges in _spans(duties, starts))

    def connected(self, start: float, end: float) -> Array:
        """Each cell's seconds on the converter between two times, signed like its duty."""
        first = np.maximum(self._start, start - self.stamp)
        last = np.minimum(self._end, end - self.stamp)
        return np.asarray(self._direction * np.maximum(last - first, 0.0).sum(axis=0))


def _before(shares: Array) -> Array:
    totals = np.zeros_like(shares)
    totals[..., 1:] = shares[..., :-1].cumsum(axis=-1)
    return totals


def _spans(duties: Array, starts: Array | None) -> tuple[Array, Array]:
    """Starts and ends, (2, cells), in periods. The second row is what has wrapped round."""
    starts = in_turn(duties) if starts is None else starts
    ends = starts + np.abs(duties)
    over = np.where(ends > 1 + _INSTANT, ends - 1, 0.0)
    return np.array([starts, 0 * starts]), np.array([np.minimum(ends, 1.0), over])
