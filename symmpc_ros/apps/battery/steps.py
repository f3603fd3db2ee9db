"""Voltages that have stepped with no current to cause it.

A filter that is unsure of a charge would take such a step for news, above all on a plateau. From
one reading to the next, though, a cell can change only as far as its currents allow.
"""

import math

import numpy as np

from symmpc_ros.apps.battery.cell_model import BIAS, CURVE_ERROR, CellModel, Flow
from symmpc_ros.apps.battery.excitation import TIMES
from symmpc_ros.apps.battery.medians import median, weighted_median
from symmpc_ros.apps.battery.plateau import clear_of_the_ends
from symmpc_ros.apps.battery.surprise import OUTLIER
from symmpc_ros.core.checks import Array

SURFACE_LEAD = 35.0
"""In t seconds of a new current, a surface moves as far as the bulk does in this times √t.

The value is that of a slow electrode, whose particles take two hours to diffuse through.
"""
_PLAIN = 0.04  # V, which the noise of the cells' sum cannot feign
_AROUND = np.array([[-0.015], [0.0], [0.015]])


class Steps:
    """Each cell's voltage, less its drops, is compared with its last one that was believed."""

    def __init__(self, model: CellModel, sensitivity: Array, current: float, flow: Flow) -> None:
        self._model, self._sensitivity, cells = model, sensitivity, len(model.soc)
        self._current, self._balancing, self._connected = current, flow.mean, flow.connected
        self._inner, self._slope, self._last_step, self._own_error = np.zeros((4, cells))
        self._wandered = np.full(cells, np.inf)
        self._standing, self._shared_step = np.zeros(cells), 0.0
        self._sightings = np.zeros(cells, int)

    def allow(
        self, current: float, flow: Flow, seconds: float, ohms: Array, apart: Array, own: Array
    ) -> None:
        """Add how far a sound cell may have moved. `own` is what its balancing has left in it."""
        model, past = self._model, self._model.past
        lead = SURFACE_LEAD * math.sqrt(seconds * model.settings.diffusion_time)
        changed = np.abs(flow.mean - self._balancing)
        unsettled = float(np.abs(current - past.load) @ -np.expm1(-seconds / TIMES))
        unsettled += abs(current - self._current)
        # Cells part where the curve is steeper for one than for the others.
        parting = np.abs(self._slope - median(self._slope)) + 0.1 * self._slope
        charge = parting * (abs(current) * seconds + lead * unsettled) / 3
        charge += self._slope * (np.abs(flow.mean) * seconds / 3 + lead * changed / 12)
        volts = charge / model.coulombs + (0.015 + 0.1 * apart) * ohms * unsettled
        volts += np.abs(own - self._own_error) + 0.1 * ohms * changed
        # A cell that nears an end of a flat curve does so by ever larger steps.
        volts += 0.5 * self._last_step + 0.3 * abs(model.typical.surprise)
        volts += 0.01 * past.unknown_past * min(seconds / 60, 1)
        self._wandered += volts
        self._current, self._balancing, self._own_error = current, flow.mean, own

    def find(
        self, inner: Array, sensitivity: Array, flow: Flow, ohms: Array, noise: Array,
        steady: np.ndarray, sum_error: float,
    ) -> tuple[Array, np.ndarray]:  # fmt: skip
        """Each cell's step beside the others', and whether it is too large."""
        change = sensitivity - self._sensitivity
        change[BIAS] = change[CURVE_ERROR:] = 0.0
        switched = 0.1 * ohms * (flow.connected - self._connected)
        variance = self._model.filters.project(change)[1] + self._wandered**2 + switched**2
        self._shared_step = weighted_median(inner - self._inner, steady / (variance + 2 * noise))
        step = inner - self._inner - self._shared_step
        # A step that the pack's own voltage did not make needs to be beyond the noise alone.
        is_false = np.abs(step - sum_error) < np.abs(step) / 4
        size = step**2 / (OUTLIER**2 * (2 * noise + np.where(is_false, 0.0, variance)))
        # The allowance grows with time, and must not wear out a step that was seen twice.
        standing, is_large = self._standing, steady & (size > 1)
        stands = np.abs(standing - sum_error) < np.abs(standing) / 3 * (np.abs(standing) > _PLAIN)
        stands |= (self._sightings > 1) & (step * standing > standing**2 / 2)
        is_no_end = step * self._current <= 0
        if self._model.is_flat:
            is_no_end |= clear_of_the_ends(self._model)[(step > 0).astype(int)]
        is_seen = is_large & is_no_end & (step**2 > OUTLIER**2 * (2 * noise + variance))
        self._sightings = np.where(is_seen, self._sightings + 1, self._sightings * stands)
        is_new = is_large & (is_false | (self._sightings > 1))
        self._standing = np.where(stands, standing, step * is_new)
        return np.where(stands, standing, step), is_large | (steady & stands)

    def believe(
        self, which: np.ndarray, inner: Array, step: Array, sensitivity: Array, flow: Flow
    ) -> None:
        """The other cells are taken to have made the step that all share."""
        model, is_first = self._model, np.isinf(self._wandered)
        places = np.array([model.surfaces(), model.curve.soc(np.where(which, inner, 0.0))])
        slopes = model.curve.slope(places[:, None] + _AROUND).max(axis=(0, 1))
        beyond_noise = np.maximum(np.abs(step) - 2 * model.settings.voltage_noise, 0.0)
        self._last_step = np.where(which, beyond_noise * ~is_first, self._last_step)
        self._slope = np.where(which, slopes, self._slope)
        self._inner = np.where(which, inner, self._inner + self._shared_step)
        self._sensitivity = np.where(which, sensitivity, self._sensitivity)
        self._connected = np.where(which, flow.connected, self._connected)
        self._wandered[which] = 0.0

    def forget(self, which: np.ndarray) -> None:
        self._wandered[which], self._standing[which] = np.inf, 0.0
