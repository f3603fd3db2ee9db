"""Each cell's charge, by counting current and correcting through the voltage curve.

Every cell has a Kalman filter on its state of charge s and its resistance R, with the reading
v = ocv(s) + R · i. Learning R keeps a cell's own voltage drop from passing for charge.
"""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.checks import Array

_RESISTANCE_DOUBT = 0.2  # relative, at the start
_COUNTING_DOUBT = 0.1  # relative, for unequal capacities and the converter's true current
_DRIFT = 1e-5  # of the state of charge, per √s
_RELAXATION_TIME = 60.0  # s, for a cell's voltage to recover from the converter's current


class PackReading(NamedTuple):
    cell_voltages: Array
    current: float
    """Amperes, negative on discharge."""


class ChargeEstimator:
    """Starts from one reading. `soc` is the estimate."""

    def __init__(self, settings: BalancerSettings, curve: OcvCurve, first: PackReading) -> None:
        self._settings, self._curve, self._current = settings, curve, first.current
        ones = np.ones(settings.cells)
        self._resistance = settings.resistance * ones
        self.soc = curve.soc(first.cell_voltages - settings.resistance * first.current)
        slope = curve.slope(self.soc)
        self._rr = (_RESISTANCE_DOUBT * self._resistance) ** 2
        self._sr = -first.current * self._rr / slope
        self._ss = (settings.voltage_noise**2 + first.current**2 * self._rr) / slope**2
        self._disturbed = 0 * ones

    def update(self, reading: PackReading, elapsed: float, connected: Array) -> None:
        """Take a reading `elapsed` seconds on; `connected` is each cell's signed converter time."""
        settings = self._settings
        balancing = settings.balance_current * connected
        returned = 0.0 if settings.has_storage else balancing.mean()
        load = 0.5 * (self._current + reading.current) * elapsed
        self._current = reading.current
        self._count(load + balancing - returned, elapsed)

        # A cell that was just connected reads off by up to the converter's whole voltage drop.
        self._disturbed *= math.exp(-elapsed / _RELAXATION_TIME)
        self._disturbed[connected != 0] = settings.resistance * settings.balance_current
        current = reading.current - (returned / elapsed if elapsed > 0 else 0.0)
        self._correct(reading.cell_voltages, current)

    def _count(self, coulombs: Array, elapsed: float) -> None:
        change = coulombs / (3600 * self._settings.capacity)
        self.soc = self.soc + change
        # Counting errors keep their sign, so the doubt grows with the charge moved and not with
        # its square: by _COUNTING_DOUBT of each per cent.
        self._ss += _COUNTING_DOUBT**2 * 0.01 * np.abs(change) + _DRIFT**2 * elapsed

    def _correct(self, voltages: Array, current: float) -> None:
        slope = self._curve.slope(self.soc)
        surprise = voltages - self._curve.voltage(self.soc) - self._resistance * current
        with_soc = self._ss * slope + self._sr * current
        with_resistance = self._sr * slope + self._rr * current
        noise = self._settings.voltage_noise**2 + self._disturbed**2
        variance = slope * with_soc + current * with_resistance + noise
        self.soc = self.soc + with_soc * surprise / variance
        self._resistance += with_resistance * surprise / variance
        self._ss -= with_soc**2 / variance
        self._sr -= with_soc * with_resistance / variance
        self._rr -= with_resistance**2 / variance
