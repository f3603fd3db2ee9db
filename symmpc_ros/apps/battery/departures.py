"""Two tests for a flat curve that need no estimate of the charge.

The filters cannot place a cell on a plateau, so they may put its fault down to its charge. These
tests look at the voltages alone, less their drops.
"""

import numpy as np

from symmpc_ros.apps.battery import plateau
from symmpc_ros.apps.battery.cell_model import CellModel, Flow
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.core.checks import Array

_UNDISTURBED = 0.004  # V that a cell's own balancing may have left in it
_SIDE, _SPACING, _WIDEST = 6, 8.0, 20.0  # readings, and the seconds between two
_STANDS_OUT = 3.0
_LEAST_DOWN, _LEAST_UP = 0.012, 0.025  # V. A sound cell that nears full rises abruptly.
_EASING = 0.02  # C
_LEAST_FALL, _LEAST_LOSS, _WATCH = 0.022, 0.01, 3600.0  # V, of the charge, s
_SMOOTHING = 30.0  # s


class Shifts:
    """A cell that was level beside the others for a minute, and then level somewhere else."""

    def __init__(self, model: CellModel) -> None:
        self._feet, cells = plateau.feet(model), model.settings.cells
        self._noise = model.settings.voltage_noise
        self._apart = np.zeros((2 * _SIDE + 1, cells), np.float32)
        self._usable, self._waited = np.zeros(cells, int), 0.0

    def update(self, inner: Array, own: Array, is_free: np.ndarray, seconds: float) -> Array:
        """Each cell's shift in volts, or zero. `own` is what its balancing has left, each way."""
        low, high = self._feet
        self._waited += seconds
        is_usable = is_free & (own.sum(axis=0) < _UNDISTURBED) & (low < inner) & (inner < high)
        self._usable *= is_usable & (self._waited <= _WIDEST)
        if self._waited < _SPACING:
            return np.zeros_like(inner)
        self._usable += is_usable
        self._apart, self._waited = np.roll(self._apart, -1, axis=0), 0.0
        self._apart[-1] = inner - median(inner)
        before, after = self._apart[:_SIDE], self._apart[-_SIDE:]
        shift = after.mean(axis=0) - before.mean(axis=0)
        # A stuck link moves two cells, so the third tells how far sound ones go.
        rank = max(len(shift) - (3 if len(shift) >= 8 else 2), 0)
        usual = np.partition(np.abs(shift), rank)[rank]
        doubt = np.sqrt(before.var(axis=0) + after.var(axis=0) + usual**2 + self._noise**2)
        least = np.where(shift < 0, _LEAST_DOWN, _LEAST_UP)
        is_plain = np.abs(shift) > np.maximum(_STANDS_OUT * doubt, least)
        # Sound cells part by ramps, though they can rejoin the others at once.
        is_plain &= (after[0] - before[-1]) * shift > shift**2 / 2
        is_plain &= after.mean(axis=0) * shift > shift**2 / 4
        return np.asarray(shift * (is_plain & (self._usable >= len(self._apart))), float)


class Falls:
    """A cell that sinks below the others, while its current could only raise it."""

    def __init__(self, model: CellModel) -> None:
        self._model, self._foot = model, plateau.feet(model)[1]
        self._now, self._highest = np.zeros((2, 2, model.settings.cells))
        """Each voltage, and by how much it is below the median."""
        self._age = np.zeros(model.settings.cells)

    def update(
        self, inner: Array, own: Array, is_free: np.ndarray, flow: Flow, seconds: float
    ) -> Array:
        """Each cell's fall in volts, which is negative, or zero."""
        model = self._model
        least = model.past.load.max(initial=0.0) - _EASING * model.settings.capacity
        is_watched = is_free & (flow.load + flow.mean > least) & (own[1] < _UNDISTURBED)
        self._age = (self._age + seconds) * (is_watched & (inner < self._foot))
        share = np.where(self._age > 0, -np.expm1(-seconds / _SMOOTHING), 1.0)
        self._now += share * (np.array([inner, np.minimum(inner - median(inner), 0.0)]) - self._now)
        is_anew = self._age % _WATCH <= max(3 * _SMOOTHING, seconds)
        self._highest = np.where(is_anew, self._now, np.maximum(self._highest, self._now))
        change = (self._now - self._highest).max(axis=0)
        loss = model.curve.soc(self._highest[0]) - model.curve.soc(self._now[0])
        least_fall = max(_LEAST_FALL, 5 * model.settings.voltage_noise)
        return np.asarray(change * ((change < -least_fall) & (loss > _LEAST_LOSS)))
