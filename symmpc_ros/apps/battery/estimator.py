"""Each cell's charge and capacity, by counting current and correcting through the voltage curve.

What a model leaves out is nearly the same in all cells. So each cell's Kalman filter sees only how
that cell differs from the others, and `TypicalCell` sees what they share.
"""

import math

import numpy as np

from symmpc_ros.apps.battery import model_errors, plateau
from symmpc_ros.apps.battery import typical_cell as shared
from symmpc_ros.apps.battery.cell_model import (
    CURVE_ERROR,
    DROP,
    LAG,
    LOAD_ERROR,
    CellModel,
    Flow,
)
from symmpc_ros.apps.battery.departures import Falls, Shifts
from symmpc_ros.apps.battery.ends import Ends
from symmpc_ros.apps.battery.filters import CHARGE, RATE, steadied
from symmpc_ros.apps.battery.medians import median, weighted_median
from symmpc_ros.apps.battery.model_errors import Errors
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.signatures import Signatures
from symmpc_ros.apps.battery.steps import Steps
from symmpc_ros.apps.battery.surprise import OUTLIER, Surprise
from symmpc_ros.apps.battery.tangent import Tangent, tangent
from symmpc_ros.apps.battery.view import WAYS
from symmpc_ros.core.checks import Array

_FIRST_DOUBT = 0.1  # of a cell's charge, before any reading
_STEEPER = 4.0
_MANY_CELLS = 8


class ChargeEstimator:
    """Starts from one reading, of which only the `usable` voltages are taken."""

    def __init__(
        self, settings: BalancerSettings, curve: OcvCurve, first: PackReading, usable: np.ndarray
    ) -> None:
        self.model = model = CellModel(settings, curve, first.current)
        self._current, self._scatter, nothing = first.current, 0.0, np.zeros(settings.cells)
        self._slope = self._by_curve = nothing
        model.take_temperatures(first.temperatures)
        flow = Flow(0.0, nothing, nothing, nothing, nothing != 0)
        self._steps = Steps(model, model.sensitivity(first.current, flow), first.current, flow)
        self._signatures = Signatures(model)
        if model.is_flat:
            self._ends, self._shifts, self._falls = Ends(model), Shifts(model), Falls(model)
        self.reread(first, usable, nothing == 0)
        self.update(first, 0.0, flow, usable, usable)

    def reread(self, reading: PackReading, usable: np.ndarray, which: np.ndarray) -> None:
        """Give up these cells' charges, in favour of this reading and the next."""
        model, curve = self.model, self.model.curve
        inner = reading.cell_voltages - model.typical[shared.OHMIC] * model.warmth * reading.current
        inner = np.where(usable, inner, median(inner[usable]) if usable.any() else 0.0)
        soc, noise = np.clip(curve.soc(inner), -0.05, 1.05), 2 * model.settings.voltage_noise
        # On a plateau, noise would scatter the cells far and wide.
        is_vague = curve.soc(inner + noise) - curve.soc(inner - noise) > 0.04
        widest = curve.soc(inner + (noise + 2 * model.gap) * WAYS)
        nearest = np.clip(median(soc), *widest)
        model.filters.restart(which, np.where(is_vague, nearest, soc), _FIRST_DOUBT)
        if model.is_flat:
            model.tally.restart(which, np.full_like(soc, median(soc)), _FIRST_DOUBT)
        self._steps.forget(which)
        self._signatures.forget(which)

    def inherit(self, old: CellModel) -> None:
        """After a silence: the capacities, and each difference that voltage tells less well."""
        model = self.model
        for mine, theirs in {model.tally: old.tally, model.filters: old.filters}.items():
            mine.mean[RATE], mine.covariance[RATE, RATE] = theirs.mean[RATE], theirs.variance(RATE)
            known = theirs.mean[CHARGE] + (shift := median(model.soc) - median(old.soc))
            unseen, now = abs(shift) + model.typical.reach, mine.deviation()
            doubt = np.sqrt(theirs.variance(CHARGE) + unseen**2 * theirs.variance(RATE))
            is_kept = (doubt < now / 2) & (np.abs(known - mine.mean[CHARGE]) < 3 * now)
            mine.restart(is_kept, known, doubt)
            self._steps.forget(is_kept)

    def update(
        self, reading: PackReading, elapsed: float, flow: Flow, usable: np.ndarray,
        credible: np.ndarray, sum_error: float = math.nan,
    ) -> Surprise:  # fmt: skip
        """Take a reading `elapsed` seconds after the last. Other `credible` cells are compared.

        `sum_error` is by how much more than usual the cells add up to above the pack's voltage.
        """
        model, steady = self.model, usable & ~flow.switching
        model.take_temperatures(reading.temperatures)
        current = reading.current + float(flow.returned.mean())
        passed = model.count(flow, elapsed, abs(current - self._current))
        voltages = np.where(credible, reading.cell_voltages, np.nan)
        witnesses = steady & (flow.connected == 0)
        self._correct_level(voltages, current, flow, witnesses if witnesses.any() else steady)
        errors = self._allow_for_errors(voltages, current, flow, elapsed, passed)
        surprise = self._correct_cells(voltages, current, flow, steady, errors, sum_error, elapsed)
        self.surfaces_read = model.surfaces_read(voltages, current, flow)
        self._current = current
        return surprise

    def _correct_level(
        self, voltages: Array, current: float, flow: Flow, among: np.ndarray
    ) -> None:
        if not among.any():
            return
        model, surfaces = self.model, self.model.surfaces()
        residuals = model.residuals(voltages, current, flow, model.sensitivity(current, flow))
        level, surprise = median(surfaces[among]), median(residuals[among])
        shift = model.typical.correct(level, surprise, current, median(model.warmth), model.past)
        # A cell that has left a plateau knows its own place better than the others know theirs.
        slopes = model.curve.slope(surfaces)
        is_steep = slopes > _STEEPER * median(slopes) + 1
        model.filters.mean[CHARGE] += np.where(is_steep, surfaces - model.surfaces(), shift)

    def _allow_for_errors(
        self, voltages: Array, current: float, flow: Flow, seconds: float, passed: Array
    ) -> Errors:
        model, filters = self.model, self.model.filters
        surfaces, apart = model.surfaces(), model_errors.unlikeness(model)
        slope, ohms = model.curve.slope(surfaces), model.warmth * model.typical.resistance
        by_load = model_errors.by_load(model, ohms, apart)
        by_own = model_errors.by_balancing(model, ohms, slope)
        filters.wander(LOAD_ERROR, np.hypot(by_load, by_own.sum(axis=0)), math.exp(-seconds / 150))
        by_curve = model_errors.by_curve(model, surfaces, slope, voltages)
        self._by_curve = steadied(by_curve, self._by_curve)
        filters.wander(CURVE_ERROR, self._by_curve, np.exp(-passed / 0.1))
        self._steps.allow(current, flow, seconds, ohms, apart, by_own[1] - by_own[0])
        unsteady = abs(current - model.past.load[0]) + abs(current - self._current)
        noise = model.settings.voltage_noise**2 + (0.02 * ohms * unsteady) ** 2
        return Errors(noise + (0.1 * model.typical.surprise) ** 2, by_load, by_own, slope, ohms)

    def _correct_cells(
        self, voltages: Array, current: float, flow: Flow, steady: np.ndarray, errors: Errors,
        sum_error: float, seconds: float,
    ) -> Surprise:  # fmt: skip
        model, filters = self.model, self.model.filters
        rows = model.sensitivity(current, flow)
        line, linear, ends = self._linearise(voltages, current, flow, rows, steady, errors.noise)
        whole = rows.copy()
        whole[CHARGE], whole[LAG] = line.slope, line.slope * model.past.load[1] * model.lead
        joint, variance = filters.project(whole)
        variance += errors.noise + line.error**2
        common = weighted_median(linear, steady / variance)
        extra = self._extra_noise((linear - common)[steady], variance[steady])
        noise, variance = errors.noise + extra, variance + extra

        inner = model.inner(voltages, current, flow, rows)
        step, has_stepped = self._steps.find(
            inner, rows, flow, errors.ohms, noise, steady, sum_error
        )
        if model.is_flat:
            added = plateau.unforeseen_charge(linear - common, variance, line.slope)
            filters.drift(CHARGE, added := added * (steady & ~has_stepped))
            joint[CHARGE] += added * line.slope
            variance += added * line.slope**2
        is_outlier = has_stepped | (steady & ((linear - common) ** 2 > OUTLIER**2 * variance))
        weight = (steady & ~is_outlier) / variance
        surprise = linear - (weight @ linear / weight.sum() if weight.any() else common)

        evidence = self._signatures.weigh(
            flow, seconds, whole, surprise, steady / variance, joint * weight, inner, step
        )
        departures = self._departures(inner, errors.by_balancing, steady, flow, seconds)
        whole[[DROP, LOAD_ERROR]] = 0.0
        unanswered = model_errors.unanswered(model, surprise, flow, errors)
        doubt = filters.project(whole)[1] + noise + line.error**2 + errors.by_load**2
        filters.correct(joint, weight, surprise)
        filters.mean[RATE] = np.clip(filters.mean[RATE], 0.05, 20)
        if model.is_flat:
            plateau.draw_near(model, line.reach, weight > 0, ends)
        inner = model.inner(voltages, current, flow, rows)
        if model.is_flat:
            self._ends.read(inner, errors.by_balancing.sum(axis=0), weight > 0)
        self._steps.believe(weight > 0, inner, step, rows, flow)
        gain = joint[CHARGE] * weight
        return Surprise(
            np.where(has_stepped, step, surprise), np.sqrt(variance), is_outlier, has_stepped,
            line.slope, gain * surprise, gain * joint[CHARGE], unanswered, doubt, *evidence,
            *departures,
        )  # fmt: skip

    def _departures(
        self, inner: Array, own: Array, steady: np.ndarray, flow: Flow, seconds: float
    ) -> tuple[Array, Array]:
        if not self.model.is_flat:
            return 0 * inner, 0 * inner
        is_free = steady & (flow.connected == 0)
        shift = self._shifts.update(inner, own, is_free, seconds)
        return shift, self._falls.update(inner, own, is_free, flow, seconds)

    def _linearise(
        self, voltages: Array, current: float, flow: Flow, rows: Array, steady: np.ndarray,
        noise: Array,
    ) -> tuple[Tangent, Array, Array]:  # fmt: skip
        """Each cell's tangent and its residual by that; and the ends of the median cell's range."""
        model, curve, surfaces = self.model, self.model.curve, self.model.surfaces()
        residuals = model.residuals(voltages, current, flow, rows)
        expected = curve.voltage(surfaces)
        doubt = np.sqrt(model.filters.project(rows)[1] + noise)
        common = weighted_median(residuals, steady / doubt**2)
        read = expected + np.where(np.isnan(voltages), 0.0, residuals - common)
        together = model.typical.reach, model.typical.voltage_reach
        line = tangent(curve, surfaces, model.filters.deviation(), read, doubt, together)
        self._slope = steadied(line.slope, self._slope)
        line = line._replace(slope=self._slope)
        ends = curve.soc(median(read) + np.array([-2, 2]) * median(doubt))
        return line, residuals + expected - line.voltage, ends

    def _extra_noise(self, surprises: Array, variances: Array) -> float:
        """If many cells surprise at once, the readings are noisy, or not simultaneous."""
        self._scatter *= 0.8
        if len(surprises) >= _MANY_CELLS:
            excess = np.sort(surprises**2 / 1.5 - variances)
            self._scatter = max(self._scatter, float(excess[len(excess) * 2 // 3]))
        return self._scatter
