"""Faults of single cells, from what the balancer did and what each cell answered.

Each test compares a cell with the estimator's own doubt, so none alarms where the voltage tells
little. A fault stays named until the controller is reset.
"""

import numpy as np

from symmpc_ros.apps.battery.cell_model import Flow
from symmpc_ros.apps.battery.circuit import Chain, Circuit
from symmpc_ros.apps.battery.estimator import Surprise
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.pack_checks import SumCheck
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.core.checks import Array

_MEMORIES = np.array([[1800.0], [4 * 3600.0], [48 * 3600.0]])  # s
_SURE = 3.3  # standard deviations
_LEAST_CHARGE = 0.007
_LEAST_JUMP = 0.008  # V
_STEEP, _TRIFLE = 3.0, 0.03
_CURRENT_TOLERANCE = 0.3  # of balance_current
_READINGS = 4
_JUMP, _DRIFT, _NO_TRACE, _STILL_ON = range(4)
_OPEN_WIRE = 0.25  # V
_MOST_PAIRED = 50
_UNSURE = [Fault.OFFSET, Fault.SELF_DISCHARGE, Fault.NO_ANSWER]


class Diagnosis:
    def __init__(self, settings: BalancerSettings, circuit: Circuit, *, is_flat: bool) -> None:
        self._is_flat = is_flat
        self._settings, self._circuit, cells = settings, circuit, settings.cells
        self.faults, self._is_certain = np.zeros(cells, int), np.zeros(cells, bool)
        self._named_within = np.zeros(cells)
        self.restart(np.ones(cells, bool))

    def restart(self, which: np.ndarray) -> None:
        """These cells' charges were set anew."""
        if which.all():
            self._sums = np.zeros((3, len(_MEMORIES), len(which)))
            """Of the corrections to the charge, their variances, and the charge moved."""
            self._strikes = np.zeros((4, len(which)), int)
            self._named_with, self._age = np.full(len(which), np.nan), np.zeros(len(which))
        self._sums[..., which], self._strikes[:, which] = 0.0, 0

    @property
    def suspects(self) -> np.ndarray:
        """The cells that have just failed a test, and may be about to be named."""
        return np.asarray(self._strikes[:_NO_TRACE].any(axis=0))

    def name(self, which: np.ndarray, fault: Fault) -> None:
        self.faults[which & (self.faults == Fault.NONE)] = fault

    def name_mute(self, which: np.ndarray) -> None:
        if which.any():
            self.name(which, Fault.NO_ANSWER)
            self._name_dead_converters()

    def update(
        self, surprise: Surprise, flow: Flow, moved: Array, seconds: float, credible: np.ndarray,
        judged: np.ndarray, total: SumCheck,
    ) -> None:  # fmt: skip
        """`moved` is each cell's balancing since the last reading, in nominal capacities."""
        self._sums *= np.exp(-seconds / _MEMORIES * [[[1]], [[2]], [[1]]])
        self._sums += np.array([surprise.correction, surprise.correction_variance, moved])[:, None]
        volts, drifts = self._drift(surprise)
        # At the curve's ends a trifle of charge is many volts, and no model is that good.
        trifle = np.where(surprise.slope > _STEEP, surprise.slope * _TRIFLE, 0.0)
        jumped = surprise.is_outlier & (np.abs(surprise.value) > np.maximum(trifle, _LEAST_JUMP))
        drifts &= np.abs(volts) >= trifle
        if self._is_flat:
            jumped = surprise.is_step & (np.abs(surprise.value) > _LEAST_JUMP)
            drifts = self._stays_at_an_end(flow)
        steady, is_on = credible & ~flow.switching, flow.connected != 0
        # A connection that leaves no trace is counted apart. Holding that cell would hide it.
        is_traceless = jumped & (surprise.value * flow.connected < 0)
        self._strikes[_JUMP] += np.where(jumped, ~is_traceless, -1 * ~is_on) * steady
        self._strikes[_DRIFT] += np.where(drifts, 1, -1)
        self._strikes[_NO_TRACE] += np.where(is_traceless, 1, -1) * (steady & is_on)
        # A switch that stays closed after its slot leaves that slot's drop in the voltage.
        is_left = self._is_drop(surprise.value) & (surprise.value * self._sums[2, 0] > 0)
        is_left &= (np.abs(surprise.value) > 2.5 * surprise.deviation) & (not self._is_flat)
        self._strikes[_STILL_ON] += np.where(is_left, 1, -1) * (steady & ~is_on)
        self._strikes = np.maximum(self._strikes, 0) * (judged & self._is_judged())
        if (failed := self._strikes.max(axis=0) >= _READINGS).any():
            volts = np.where(jumped | is_left | (self.faults > 0), surprise.value, volts)
            self._name_failed(failed, surprise, volts, total.change)
        if self.faults.any():
            self._follow(surprise, seconds, steady)

    def _stays_at_an_end(self, flow: Flow) -> np.ndarray:
        """On a flat curve a count is too rough to blame a cell, but for one that nothing moves."""
        self._sums *= abs(flow.load) < 0.01 * self._settings.capacity
        corrected, _, moved = self._sums[:, -1]
        return np.asarray(
            (np.abs(moved) > 0.015) & (np.abs(corrected + moved) < 0.3 * np.abs(moved))
        )

    def _is_judged(self) -> np.ndarray:
        """What a stuck converter returns to the rest of its module is not their fault."""
        is_sound, size = self.faults == Fault.NONE, self._circuit.string_size
        if size in (0, len(is_sound)) or is_sound.all():
            return np.asarray(is_sound)
        is_stuck = self._circuit.strings(self.faults == Fault.STUCK_SWITCH).any(axis=1)
        return np.asarray(is_sound & ~np.repeat(is_stuck, size))

    def _drift(self, surprise: Surprise) -> tuple[Array, np.ndarray]:
        """The volts that nothing explains, and whether they or the corrections are too many."""
        corrected, variance, moved = self._sums
        slope, allowed = surprise.slope, _CURRENT_TOLERANCE * np.abs(moved)
        least, most = surprise.unanswered[:, None] + slope * corrected
        volts = np.maximum(least, 0.0) + np.minimum(most, 0.0)
        doubt = np.sqrt(surprise.unanswered_variance + slope**2 * variance)
        excess = np.abs(volts) - slope * allowed - np.maximum(_SURE * doubt, slope * _LEAST_CHARGE)
        overcorrected = np.abs(corrected) - allowed > np.maximum(
            _SURE * np.sqrt(variance), _LEAST_CHARGE
        )
        worst = np.take_along_axis(volts, excess.argmax(axis=0)[None], axis=0)[0]
        is_large = (excess > 0) & (np.abs(volts) > _LEAST_JUMP / 2)
        return np.where(worst, worst, slope * corrected[-1]), (is_large | overcorrected).any(axis=0)

    def _name_failed(
        self, failed: np.ndarray, surprise: Surprise, volts: Array, sum_error: float
    ) -> None:
        moved, bleeds = self._sums[2, 1] * surprise.slope, not self._circuit.can_charge
        is_sudden = self._strikes[_JUMP] >= _READINGS - 1
        missing = -volts * np.sign(moved)
        is_mute = (missing > 0) & (missing < np.abs(moved) * np.where(is_sudden, 1.2, 2.5))
        is_mute &= (moved < 0) | (not bleeds)
        self._name_pairs(failed & ~(is_mute & (missing < 1.3 * np.abs(moved))), volts)
        is_offset = np.abs(sum_error - volts) < np.abs(volts) / 2
        is_still_on = (self._strikes[_STILL_ON] >= _READINGS) & ~is_sudden
        self.name(is_still_on & ~is_offset, Fault.STUCK_SWITCH)
        is_traceless = self._strikes[_NO_TRACE] >= _READINGS
        self.name(is_traceless & ~is_offset, Fault.NO_ANSWER)
        # A true step in a cell's voltage is in the pack's too. Without that, its size must tell.
        is_switch = self._is_drop(volts) & ~is_offset
        self.name(failed & is_sudden & is_switch & ((volts < 0) | (not bleeds)), Fault.STUCK_SWITCH)
        self.name(failed & is_mute, Fault.NO_ANSWER)
        # A cell that overshoots what it was just given may still be on the shared converter.
        overshoots = (volts * self._sums[2, 0] > 0) & (np.abs(self._sums[2, 0]) > _LEAST_CHARGE)
        if self._circuit.has_shared_converter:
            self.name(failed & overshoots & ~is_sudden & ~is_offset, Fault.STUCK_SWITCH)
        self.name(failed & ~is_sudden & (volts < 0) & ~is_offset, Fault.SELF_DISCHARGE)
        self.name(failed, Fault.OFFSET)
        self._is_certain |= failed & is_offset
        self._name_dead_converters()

    def _name_pairs(self, failed: np.ndarray, volts: Array) -> None:
        """Two cells that are wrong by as much, in opposite ways. One may already be named."""
        is_recent = (self.faults == Fault.STUCK_SWITCH) & (self._age < 300)
        is_named = np.isin(self.faults, _UNSURE) | is_recent
        partners = np.flatnonzero(self.suspects | is_named)
        if not len(partners):
            return
        for cell in np.flatnonzero(failed)[:_MOST_PAIRED]:
            misfit = np.abs(volts[partners] + volts[cell])
            if misfit.min() < 0.6 * max(abs(volts[cell]), abs(volts[partners[misfit.argmin()]])):
                other = partners[misfit.argmin()]
                is_open = abs(other - cell) == 1 and abs(volts[cell]) > _OPEN_WIRE
                is_link = abs(other - cell) == 1 and isinstance(self._circuit, Chain)
                fault = (
                    Fault.STUCK_SWITCH if is_link and self._is_drop(volts[cell]) else Fault.SWAPPED
                )
                self.faults[[cell, other]] = Fault.OPEN if is_open else fault

    def _is_drop(self, volts: Array) -> np.ndarray:
        """Whether it is about what the balancer's current makes in a cell."""
        drop = self._settings.resistance * self._settings.balance_current
        return np.asarray((np.abs(volts) > drop / 2) & (np.abs(volts) < 3 * drop))

    def _name_dead_converters(self) -> None:
        if isinstance(self._circuit, Chain):
            return
        modules = self.faults.reshape(-1, self._circuit.module_size)
        dead = (modules == Fault.NO_ANSWER).sum(axis=1) >= min(3, self._circuit.module_size)
        alike = np.isin(modules, [Fault.NONE, Fault.NO_ANSWER])
        modules[dead[:, None] & alike] = Fault.DEAD_CONVERTER

    def _follow(self, surprise: Surprise, seconds: float, steady: np.ndarray) -> None:
        """An offset stays as it is. A cell that goes on drifting has a current of its own."""
        followed = (
            np.isin(self.faults, _UNSURE) & steady & ~self._is_certain & (surprise.slope > 0.3)
        )
        self._age += seconds * (self.faults > 0)
        is_new = followed & np.isnan(self._named_with)
        self._named_with[is_new] = surprise.value[is_new]
        self._named_within[is_new] = surprise.deviation[is_new]
        volts = np.nan_to_num(surprise.value - self._named_with)
        charge = volts / np.maximum(surprise.slope, 0.1)
        drifts = (
            followed
            & (np.abs(volts) > _SURE * np.hypot(surprise.deviation, self._named_within))
            & (abs(charge) > 0.02)
        )
        amperes = np.abs(charge) * 3600 * self._settings.capacity / np.maximum(self._age, 1.0)
        ratio = amperes / self._settings.balance_current
        is_switch = (ratio > 0.5) & (ratio < 3)
        self.faults[drifts & is_switch] = Fault.STUCK_SWITCH
        self.faults[drifts & (volts < 0) & (self.faults == Fault.OFFSET)] = Fault.SELF_DISCHARGE
