"""Readings and commands in; each cell's charge, its doubt, and its faults out."""

import numpy as np

from symmpc_ros.apps.battery.cell_model import CellModel, Flow
from symmpc_ros.apps.battery.circuit import Circuit
from symmpc_ros.apps.battery.diagnosis import Diagnosis
from symmpc_ros.apps.battery.estimator import ChargeEstimator
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.filters import CHARGE, RATE
from symmpc_ros.apps.battery.frozen import FrozenChannels
from symmpc_ros.apps.battery.history import History
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.pack_checks import CurrentCheck, SumCheck
from symmpc_ros.apps.battery.reading import PackReading, credible_range, is_placeholder
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.surprise import Surprise
from symmpc_ros.apps.battery.typical_cell import OHMIC
from symmpc_ros.apps.battery.unmoved import UnmovedEnds
from symmpc_ros.apps.battery.view import PackView
from symmpc_ros.core.checks import Array

TIMING_DOUBT = 0.02
"""The share of a period by which the real schedule and a reading may be off their stamps."""
_AGREEMENTS = 3
# The charge that a cell may be moved by before readings have confirmed its estimate, and between
# two readings that are free of the converter.
_MOST_UNCONFIRMED, _MOST_UNCHECKED = 0.0025, 0.05
# A cell's first charge is moved in small steps, so that one which does not answer costs little.
_TRIAL, _TRIAL_STEP = 0.04, 0.004


class Monitor:
    def __init__(
        self, settings: BalancerSettings, curve: OcvCurve, circuit: Circuit, history: History
    ) -> None:
        self._settings, self._curve, self._ends = settings, curve, curve.ends
        self._circuit, self._history = circuit, history
        self.diagnosis = Diagnosis(settings, circuit, is_flat=curve.is_flat)
        self._current, self._sum = CurrentCheck(settings, curve), SumCheck(settings)
        self._estimator: ChargeEstimator | None = None
        self.time, self._counted, self._coulombs = -np.inf, (-np.inf, 0.0), 0.0
        self._incredible = np.zeros(settings.cells, int)

    @property
    def objection(self) -> str:
        """Why no cell can be balanced, if so."""
        is_explained = self.diagnosis.faults.any() or self._held.any()
        return self._current.fault or ("" if is_explained else self._sum.fault)

    @property
    def _held(self) -> np.ndarray:
        """The cells whose last reading is in doubt."""
        return np.asarray(self.diagnosis.symptoms.suspects | (self._incredible > 0))

    def count(self, reading: PackReading, time: float) -> None:
        """Take a reading's current. Every reading comes here, and then perhaps to `take`."""
        last_time, last_current = self._counted
        # What current flowed while the sensor was silent is unknown.
        if time - last_time > self._settings.input_timeout_ns / 1e9:
            self._was_silent = True
        else:
            self._coulombs += (last_current + reading.current) / 2 * (time - last_time)
        self._counted = time, reading.current

    def take(self, reading: PackReading, time: float, now: float) -> None:
        """Take its voltages."""
        voltages, diagnosis = reading.cell_voltages, self.diagnosis
        low, high = credible_range(self._settings, self._ends, reading.current)
        credible = (low <= voltages) & (voltages <= high)
        self._unread = is_placeholder(voltages, self._ends)
        self._incredible = (self._incredible + ~self._unread) * ~credible
        diagnosis.name(self._incredible >= _AGREEMENTS, Fault.OPEN)
        if self._estimator is None or self._was_silent:
            self._start(reading, credible & (diagnosis.faults == Fault.NONE))
        else:
            self._update(self._estimator, reading, credible, self._flow(time, now), time)
        self.time, self._last_current = time, reading.current
        self._coulombs, self._was_silent = 0.0, False

    def view(self, now: float) -> PackView:
        settings, circuit = self._settings, self._circuit
        assert self._estimator is not None
        model, named = self._estimator.model, self.diagnosis.faults
        # The balancer has worked on since the last reading.
        since = self._history.connected(self.time, now) * settings.gain / settings.period
        since = model.rates * (circuit.direct(since) + circuit.returned(since))
        filtered, soc = model.soc + since, model.tally.mean[CHARGE] + since
        faults = np.where(self._unread & (named == Fault.NONE), Fault.UNREAD, named)
        # A channel that is faulty says nothing of its cell. A cell that is faulty is still read.
        is_read = np.isin(faults, [Fault.NONE, Fault.SELF_DISCHARGE, Fault.STUCK_SWITCH])
        read = np.where(is_read & (self._incredible == 0), self._estimator.surfaces_read, filtered)
        doubt = 2 * np.hypot(model.typical.deviation(CHARGE), model.filters.deviation())
        return PackView(
            soc,
            model.rates,
            model.tally.deviation,
            faults,
            np.where(self._held, 0.0, self._allowance()),
            model.resistances(),
            doubt + np.abs(soc - filtered),
            np.array([np.minimum(read[0], filtered), np.maximum(read[1], filtered)]),
            rate_deviation=np.sqrt(model.tally.variance(RATE)),
        )

    def _allowance(self) -> Array:
        in_all, unchecked = self._moved
        allowance = np.where(in_all < _TRIAL, _TRIAL_STEP, np.inf)
        allowance[(unchecked > _MOST_UNCHECKED) | self._unmoved.held] = 0.0
        unconfirmed = np.maximum(_MOST_UNCONFIRMED - in_all, 0.0)
        return np.where(self._agreements < _AGREEMENTS, unconfirmed, allowance)

    def _start(self, reading: PackReading, usable: np.ndarray) -> None:
        settings, old = self._settings, self._estimator
        self._estimator = ChargeEstimator(settings, self._curve, reading, usable)
        if old is not None:
            self._estimator.inherit(old.model)
        self.diagnosis.restart(np.ones(settings.cells, bool))
        self._current.restart()
        self._witnesses, self._unmoved = usable, UnmovedEnds(settings.cells)
        self._frozen = FrozenChannels(reading.cell_voltages, settings.voltage_noise)
        self._agreements, self._moved = usable.astype(int), np.zeros((2, settings.cells))

    def _flow(self, time: float, now: float) -> Flow:
        circuit, amperes = self._circuit, self._settings.balance_current
        lag, mean = TIMING_DOUBT * self._settings.period, self._history.shares(self.time, time)
        near = self._history.shares(time - lag, min(time + lag, max(now, time)))
        partly = circuit.touched(np.where(np.abs(near) < 1 - 1e-3, near, 0.0))
        return Flow(
            self._coulombs / max(time - self.time, 1e-9),
            amperes * (circuit.direct(mean) + circuit.returned(mean)),
            amperes * circuit.direct(near),
            amperes * circuit.returned(near),
            partly > 0,
        )

    def _update(
        self, estimator: ChargeEstimator, reading: PackReading, credible: np.ndarray, flow: Flow,
        time: float,
    ) -> None:  # fmt: skip
        elapsed, diagnosis, model = time - self.time, self.diagnosis, estimator.model
        usable = credible & diagnosis.comparable
        self._sum.update(reading)
        surprise = estimator.update(reading, elapsed, flow, usable, credible, self._sum.change)
        moved = (flow.mean - median(flow.mean)) * elapsed / model.coulombs
        by_load = surprise.slope * flow.load * elapsed / model.coulombs
        by_load += model.typical[OHMIC] * (reading.current - self._last_current)
        is_charging = reading.current > 0.01 * self._settings.capacity
        frozen = self._frozen.update(
            reading.cell_voltages, by_load, surprise.slope * moved, is_charging
        )
        diagnosis.name(frozen & credible, Fault.FROZEN)
        diagnosis.name_mute(model.lacks_drop() & (self._frozen.repeats < 2))
        if usable.any():
            self._check_current(model, reading, flow, usable, time)
        # Under a wrong current, cells of unequal resistance would be blamed.
        judged = credible & (self._agreements >= _AGREEMENTS) & (not self._current.fault)
        diagnosis.update(surprise, flow, moved, elapsed, credible, judged, self._sum.change)
        is_free = credible & ~flow.switching & (flow.connected == 0)
        self._confirm(estimator, reading, surprise, usable & is_free)
        if self._circuit.string_size:
            read, passed = estimator.surfaces_read[0], (flow.load + flow.mean) * elapsed
            self._unmoved.update(read, self._curve.slope(read), passed / model.coulombs, is_free)
        # Most bleeders can be on at once, and then the median cell is no idle one.
        own = moved if self._circuit.can_charge else flow.mean * elapsed / model.coulombs
        self._moved += np.abs(own)
        self._moved[1, is_free] = 0.0

    def _check_current(
        self, model: CellModel, reading: PackReading, flow: Flow, usable: np.ndarray, time: float
    ) -> None:
        own = np.abs(flow.connected) + self._settings.balance_current * flow.switching
        own += (model.past.charging + model.past.discharging).max(axis=0) + np.abs(flow.returned)
        # The median of other cells is another voltage, and no step of the load.
        kept = self._witnesses & usable
        if 2 * kept.sum() < usable.sum() or (kept != self._witnesses).any():
            self._witnesses = kept if 2 * kept.sum() >= usable.sum() else usable
            self._current.restart()
        volts = reading.cell_voltages[self._witnesses]
        doubts = 2 * model.typical.resistance * own[self._witnesses]
        shift = (median(volts + doubts) - median(volts - doubts)) / 2
        self._current.update(time, median(volts), reading.current, shift)

    def _confirm(
        self, estimator: ChargeEstimator, reading: PackReading, surprise: Surprise, read: np.ndarray
    ) -> None:
        """An estimate that few readings support is as likely to be wrong as an outlier is."""
        is_young = self._agreements < _AGREEMENTS
        if is_young.any():
            estimator.reread(reading, read, doubted := surprise.is_outlier & is_young & read)
            self.diagnosis.restart(is_young)
            self._agreements = np.where(doubted, 0, self._agreements + read)
