"""The balancer's inputs, brought together as one view of the pack."""

from dataclasses import replace

import numpy as np

from symmpc_ros.apps.battery.circuit import Circuit
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.history import History
from symmpc_ros.apps.battery.load import Load
from symmpc_ros.apps.battery.monitor import TIMING_DOUBT, Monitor
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.ocv_file import CELL_VOLTAGE_RANGE
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.apps.battery.reported import ReportedCharges
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.view import PackView, temperature_ranges
from symmpc_ros.control import Observation, Sample
from symmpc_ros.core.checks import Array

_WITH_POLARISATION = 1.5
_MOST_READINGS, _MOST_VOLTAGES = 30, 200_000
_SPACING = 0.9  # s


class Senses:
    """With `charge_source: bms`, `battery_state` is optional, and serves limits and diagnosis."""

    def __init__(self, settings: BalancerSettings, curve: OcvCurve, circuit: Circuit) -> None:
        self._settings, self._curve, self._circuit = settings, curve, circuit
        self.history, self.load = History(circuit), Load(settings)
        self._monitor = Monitor(settings, curve, circuit, self.history)
        self._reported = ReportedCharges(settings.cells)
        self._reported_at: float | None = None
        self._last: Sample | None = None

    @property
    def reading(self) -> PackReading | None:
        return self._last.value if self._last else None

    def objection(self, now: float) -> str:
        """Why no cell can be balanced, if so."""
        if self._last and now - self._last.time > self._settings.input_timeout_ns / 1e9 + 1e-6:
            return "stale input: battery_state has stopped, so the cells' limits cannot be kept"
        return self._monitor.objection

    def take(self, observation: Observation) -> PackView:
        settings, latest, now = self._settings, observation.latest, observation.time
        samples = [sample for sample in observation.samples if sample.input == "battery_state"]
        if self._last is None and not samples and "battery_state" in latest:
            samples = [latest["battery_state"]]
        self._take_readings(samples, now)
        self.load.forecast = latest.get("load_forecast")
        is_estimated = bool(self._last and self._last.time == self._monitor.time)
        view = self._monitor.view(now) if is_estimated else self._plain_view()
        oldest = self._monitor.time if is_estimated else now
        if settings.charge_source == "bms":
            view = self._with_reported(view, latest["cell_charges"])
            oldest = min(oldest, latest["cell_charges"].time)
        self.history.forget_before(
            min(oldest, now - settings.period) - TIMING_DOUBT * settings.period
        )
        if self.reading:
            view.temperatures = temperature_ranges(self.reading.temperatures, settings.cells)
        view.storage = latest["storage_state"].value if settings.has_storage else None
        return view

    def _take_readings(self, samples: list[Sample], now: float) -> None:
        """Every current is counted, but a tick has time for the voltages of only so many."""
        most = min(max(_MOST_VOLTAGES // self._settings.cells, 2), _MOST_READINGS)
        spacing = max((samples[-1].time - samples[0].time) / most, _SPACING) if samples else 0.0
        for sample in samples:
            self._last = sample
            self.load.take(sample.value.current, sample.time)
            if self._can_estimate(sample.value):
                self._monitor.count(sample.value, sample.time)
                if sample is samples[-1] or sample.time >= self._monitor.time + spacing:
                    self._monitor.take(sample.value, sample.time, now)

    def _can_estimate(self, reading: PackReading) -> bool:
        """Beside a BMS the built-in curve may be of the wrong chemistry."""
        settings = self._settings
        is_whole = len(reading.cell_voltages) == settings.cells and np.isfinite(reading.current)
        return settings.charge_source != "bms" or bool(settings.ocv_table and is_whole)

    def _plain_view(self) -> PackView:
        """With no estimate, the limits rest on the last voltages and the nominal resistance."""
        settings, zeros = self._settings, np.zeros(self._settings.cells)
        view = PackView(
            zeros, settings.capacity / settings.capacities, lambda _level: zeros,
            self._monitor.diagnosis.faults.copy(), zeros + np.inf,
            zeros + settings.resistance * np.array([[1.0], [_WITH_POLARISATION]]),
        )  # fmt: skip
        if self._last and len(voltages := self._last.value.cell_voltages) == settings.cells:
            low, high = CELL_VOLTAGE_RANGE
            is_read = (low <= voltages) & (voltages <= high)
            if is_read.any():
                view.faults[~is_read & view.is_sound] = Fault.UNREAD
                voltages = np.where(is_read, voltages, np.median(voltages[is_read]))
                view.surfaces = self._curve.soc(self._inner(voltages, self._last.time))
        return view

    def _inner(self, voltages: Array, time: float) -> Array:
        """(2, cells): without the drop of the load, and of a connection that may have been."""
        settings, lag = self._settings, TIMING_DOUBT * self._settings.period
        near = np.sign(self._circuit.direct(self.history.shares(time - lag, time + lag)))
        amperes = settings.balance_current * np.array([np.maximum(near, 0), np.minimum(near, 0)])
        return np.asarray(voltages - settings.resistance * (self.load.current + amperes))

    def _with_reported(self, view: PackView, sample: Sample) -> PackView:
        settings, soc = self._settings, np.array(sample.value, dtype=float)
        since = sample.time if self._reported_at is None else self._reported_at
        moved = self._circuit.direct(self.history.connected(since, sample.time))
        self._reported_at = sample.time
        pace = settings.gain / settings.period
        found = self._reported.faults(soc, moved * pace, (sample.time - since) * pace)
        for fault in (Fault.NO_ANSWER, Fault.STUCK_SWITCH):
            self._monitor.diagnosis.name(found == fault, fault)
        faults = np.where(view.is_sound, found, view.faults)
        view.allowance = np.minimum(view.allowance, self._reported.allowance)
        return replace(view, soc=soc, deviation=lambda _: 0 * soc, faults=faults, soc_doubt=0.0)
