"""The simulated pack. It has what the controller's model leaves out.

Cells differ in capacity and resistance, and each has a resistor-capacitor pair that polarises.
The converter moves energy and not charge, at a loss. A load draws current, and sensors are noisy.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.apps.battery.estimator import PackReading
from symmpc_ros.apps.battery.ocv import load_curve
from symmpc_ros.apps.battery.schedule import Timetable, within_budget
from symmpc_ros.apps.battery.settings import PackSimulatorSettings
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array

_POLARISATION_SHARE = 0.4  # of the series resistance
_POLARISATION_TIME = 30.0  # s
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
        position = build.random(settings.cells)
        position = (position - position.min()) / np.ptp(position) - 0.5
        self._soc = settings.initial_soc + settings.initial_spread * position
        if settings.initial_cell_soc:
            self._soc = np.array(settings.initial_cell_soc)
        self._storage_soc = (settings.storage_soc_min + settings.storage_soc_max) / 2
        self._polarisation = np.zeros(settings.cells)
        self._currents = np.zeros(settings.cells)
        self._load = self._load_left = self._joules_lost = 0.0

    def accepts(self, command: Array) -> bool:
        return len(command) == self._settings.cells and within_budget(command)

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        (command,) = commands
        duties, stamp = (command.value, command.time) if command else (0 * self._soc, start)
        timetable = Timetable(duties, stamp, self._settings.period)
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
            voltages += noise(0, settings.sensor_voltage_noise, settings.cells)
            current = self._load + noise(0, settings.sensor_current_noise)
            readings["battery_state"] = PackReading(_as_sent(voltages), float(_as_sent(current)))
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
        return bool(storage and s.soc_min <= self._soc.min() and self._soc.max() <= s.soc_max)

    def at_goal(self) -> bool:
        return bool(np.ptp(self._soc) < self._settings.goal_spread)

    def _inner_voltages(self) -> Array:
        # An overdrawn cell reads like an empty one.
        return self._curve.voltage(np.clip(self._soc, 0, 1)) + self._polarisation

    def _convert(self, share: Array) -> tuple[Array, float, float]:
        """For signed shares of time: the cells' currents, the watts to the storage, and lost."""
        settings, amperes = self._settings, self._settings.balance_current
        inner = self._inner_voltages()
        watts = amperes * share * (inner + self._resistance * amperes * np.sign(share))
        given, taken = watts[watts > 0].sum(), -watts[watts < 0].sum()
        returned = settings.efficiency * taken - given / settings.efficiency
        lost = taken - given - returned + amperes**2 * self._resistance @ np.abs(share)
        if settings.has_storage:
            return amperes * share, returned, lost
        return amperes * share + returned / inner.sum(), 0.0, lost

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
        self._soc = self._soc + currents * seconds / self._coulombs
        settled = _POLARISATION_SHARE * self._resistance * currents
        decay = math.exp(-seconds / _POLARISATION_TIME)
        self._polarisation = settled + (self._polarisation - settled) * decay


def _as_sent(value: Any) -> Array:
    """BatteryState holds single precision; a run without ROS sees the same numbers."""
    return np.asarray(value, dtype=np.float32).astype(np.float64)
