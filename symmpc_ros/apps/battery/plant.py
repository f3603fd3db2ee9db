"""The simulated pack. It has what the controller's model leaves out.

Cells differ in capacity, resistance and temperature, and each has a resistor-capacitor pair that
polarises. Converters move energy and not charge. A load draws current, and sensors are noisy.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.apps.battery.circuit import Bleeders, Chain, make_circuit
from symmpc_ros.apps.battery.mishaps import Mishap
from symmpc_ros.apps.battery.ocv import load_curve
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.apps.battery.settings import PackSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array

_POLARISATION_SHARE = 0.4  # of the series resistance
_POLARISATION_TIME = 30.0  # s
_ACTIVATION = 4000.0  # K
_LOAD_HOLD_TIME = 120.0  # s
_LONGEST_STEP = 5.0  # s
_INSTANT = 1e-4  # s


class BatteryPack(Plant):
    def __init__(self, settings: PackSimulatorSettings) -> None:
        self._settings, self._curve = settings, load_curve(settings.ocv_table)
        # Separate streams, so that one seed is one pack and one load under any controller.
        build, self._loads, self._noise = np.random.default_rng(settings.seed).spawn(3)
        variation = np.clip(build.standard_normal((2, settings.cells)), -3, 3)
        self._coulombs = 3600 * settings.capacity * (1 + settings.capacity_variation * variation[0])
        self._resistance = settings.resistance * (1 + settings.resistance_variation * variation[1])
        if settings.cell_capacities:
            self._coulombs = 3600 * settings.capacities
        warmer = settings.temperature_gradient * np.linspace(0, 1, settings.cells)
        self._celsius = settings.ambient_temperature + warmer
        self._resistance *= np.exp(_ACTIVATION * (1 / (self._celsius + 273.15) - 1 / 298.15))
        self._circuit, cell = make_circuit(settings, self._curve), settings.pack_fault_cell
        other = cell + 1 if cell + 1 < settings.cells else cell - 1
        self._mishap = Mishap(settings.pack_fault, cell, other, settings.pack_fault_time)
        position = build.random(settings.cells)
        position = (position - position.min()) / np.ptp(position) - 0.5
        self._soc = settings.initial_soc + settings.initial_spread * position
        if settings.initial_cell_soc:
            self._soc = np.array(settings.initial_cell_soc)
        self._storage_soc = (settings.storage_soc_min + settings.storage_soc_max) / 2
        self._polarisation = np.zeros(settings.cells)
        self._currents = np.zeros(settings.cells)
        self._load = self._load_left = self._joules_lost = self._time = 0.0
        self._is_pushed_too_far = False

    def accepts(self, command: Array) -> bool:
        return len(command) == self._settings.cells and self._circuit.admits(command)

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        (command,) = commands
        duties, stamp = (command.value, command.time) if command else (0 * self._soc, start)
        timetable = self._circuit.timetable(duties, stamp)
        self._is_pushed_too_far = False
        pieces = math.ceil((end - start) / _LONGEST_STEP)
        for before, after in pairwise(np.linspace(start, end, pieces + 1)):
            if after > before:
                self._integrate(
                    timetable.connected(before, after) / (after - before), after - before
                )
        # The sensors see the cell that is connected at this instant, and not an average.
        share = timetable.connected(end - _INSTANT, end) / _INSTANT
        self._currents = self._load + self._convert(share)[0]

    def measure(self) -> Mapping[str, Any]:
        settings, noise = self._settings, self._noise.normal
        readings: dict[str, Any] = {}
        if settings.charge_source == "bms":
            soc = self._soc + noise(0, settings.sensor_soc_noise, settings.cells)
            readings["cell_charges"] = np.clip(soc, 0, 1)
        else:
            voltages = self._inner_voltages() + self._resistance * self._currents
            total = float(_as_sent(voltages.sum()))
            voltages += noise(0, settings.sensor_voltage_noise, settings.cells)
            current = self._load + noise(0, settings.sensor_current_noise)
            reading = PackReading(voltages, current, _as_sent(self._celsius), total, present=True)
            reading = self._mishap.misread(reading, self._time)
            readings["battery_state"] = reading._replace(
                cell_voltages=_as_sent(reading.cell_voltages),
                current=float(_as_sent(reading.current)),
            )
        if settings.has_storage:
            readings["storage_state"] = float(_as_sent(np.clip(self._storage_soc, 0, 1)))
        return readings

    def signals(self) -> Mapping[str, Array]:
        signals = {"soc": self._soc.copy(), "energy_lost_wh": np.array([self._joules_lost / 3600])}
        if self._settings.has_storage:
            signals["storage_soc"] = np.array([self._storage_soc])
        return signals

    def within_limits(self) -> bool:
        s = self._settings
        storage = not s.has_storage or s.storage_soc_min <= self._storage_soc <= s.storage_soc_max
        cells = s.soc_min <= self._soc.min() and self._soc.max() <= s.soc_max
        return bool(storage and cells and not self._is_pushed_too_far)

    def at_goal(self) -> bool:
        return bool(np.ptp(self._soc) < self._settings.goal_spread)

    def _inner_voltages(self) -> Array:
        # An overdrawn cell reads like an empty one.
        return self._curve.voltage(np.clip(self._soc, 0, 1)) + self._polarisation

    def _convert(self, share: Array) -> tuple[Array, float, float]:
        """For signed shares of time: the cells' currents, the watts to the storage, and lost."""
        settings, amperes = self._settings, self._settings.balance_current
        circuit, inner = self._circuit, self._inner_voltages()
        share = self._mishap.shares(share, circuit.module_size, self._time)
        watts = amperes * share * (inner + self._resistance * amperes * np.sign(share))
        drawn = circuit.drawn(watts)
        lost = (drawn - watts).sum() + amperes**2 * self._resistance @ np.abs(share)
        if isinstance(circuit, Bleeders):
            return amperes * share, 0.0, -amperes * float(share @ inner)
        if isinstance(circuit, Chain):
            return amperes * share - np.r_[0.0, drawn[:-1]] / inner, 0.0, lost
        if settings.has_storage:
            return amperes * share, -drawn.sum(), lost
        returned = -circuit.strings(drawn).sum(axis=1) / circuit.strings(inner).sum(axis=1)
        return amperes * share + np.repeat(returned, circuit.string_size), 0.0, lost

    def _watch_voltages(self, share: Array) -> None:
        """Only a cell that is connected counts, as the load's doings are not the balancer's."""
        settings, way = self._settings, np.sign(self._circuit.direct(np.sign(share)))
        amperes = self._load + settings.balance_current * way
        volts = self._inner_voltages() + self._resistance * amperes
        low, high = settings.voltage_limits(self._curve.ends)
        self._is_pushed_too_far |= bool(
            (((way > 0) & (volts > high)) | ((way < 0) & (volts < low))).any()
        )

    def _integrate(self, share: Array, seconds: float) -> None:
        settings = self._settings
        if self._load_left <= 1e-6:
            self._load = settings.load_current + settings.load_ripple * self._loads.uniform(-1, 1)
            self._load_left = _LOAD_HOLD_TIME
        self._load_left -= seconds
        balancing, stored, lost = self._convert(share)
        currents = self._load + balancing
        if settings.has_storage:
            joules = 3600 * settings.storage_capacity * self._inner_voltages().mean()
            self._storage_soc += stored * seconds / joules
        self._joules_lost += lost * seconds
        leaks = self._mishap.leaks(settings.cells, settings.capacity, self._time)
        self._soc = self._soc + (currents + leaks) * seconds / self._coulombs
        settled = _POLARISATION_SHARE * self._resistance * currents
        decay = math.exp(-seconds / _POLARISATION_TIME)
        self._polarisation = settled + (self._polarisation - settled) * decay
        self._time += seconds
        self._watch_voltages(share)


def _as_sent(value: Any) -> Array:
    """BatteryState holds single precision; a run without ROS sees the same numbers."""
    return np.asarray(value, dtype=np.float32).astype(np.float64)
