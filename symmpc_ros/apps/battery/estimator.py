"""Each cell's charge, by counting current and correcting through the voltage curve.

Every cell has a Kalman filter on its state of charge s and its resistance R, with the reading
v = ocv(s) + R · i. Learning R keeps a cell's own voltage drop from passing for charge.

What the model leaves out, polarisation above all, is nearly the same in all cells. So their filters
see only how each differs from the pack, and one more, slower filter sees what they share.
"""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

_RESISTANCE_DOUBT = 0.2  # relative, at the start
_COUNTING_DOUBT = 0.1  # relative, for unequal capacities and the converter's true current
_DRIFT = 1e-5  # of the state of charge, per √s
_RELAXATION_TIME = 60.0  # s, for a cell's voltage to recover from the converter's current
_MODEL_ERROR = 0.02  # V, in what all cells share
_OUTLIER_VOLTS = 0.1  # beyond what the filter's own doubt explains
_IGNORED_VOLTS = 1e3  # the noise that is ascribed to a reading which must have no effect
_READINGS_TO_BE_SURE = 3
_MOST_UNCHECKED = 0.05  # of a cell's charge, moved by the converter since its last good reading


class PackReading(NamedTuple):
    cell_voltages: Array
    current: float
    """Amperes through the pack's terminals, negative on discharge."""


class _Doubt:
    """The covariance of charge (s) and resistance (r), for each of several filters."""

    def __init__(self, noise: float, resistance: float, slope: Array, current: float) -> None:
        self._rr = np.full_like(slope, (_RESISTANCE_DOUBT * resistance) ** 2)
        self._sr = -current * self._rr / slope
        self._ss = (noise**2 + current**2 * self._rr) / slope**2

    def grow(self, change: Array, elapsed: float) -> None:
        # Counting errors keep their sign, so the doubt grows with the charge moved and not with
        # its square: by _COUNTING_DOUBT of each per cent.
        self._ss += _COUNTING_DOUBT**2 * 0.01 * np.abs(change) + _DRIFT**2 * elapsed

    def deviation(self, slope: Array, current: float, noise: float) -> Array:
        """The standard deviation of the next reading about its prediction."""
        own = self._ss * slope**2 + 2 * self._sr * slope * current + self._rr * current**2
        return np.asarray(np.sqrt(np.maximum(own, 0.0) + noise**2))

    def forget(self, which: Array, deviation: Array) -> None:
        """These charges were set anew, to within `deviation`."""
        self._ss, self._sr = np.where(which, deviation**2, self._ss), np.where(which, 0.0, self._sr)

    def weigh(self, slope: Array, current: float, noise: Array) -> tuple[Array, Array, Array]:
        """Take in a reading. Returns the gains for s and r, and the surprise's variance."""
        with_soc = self._ss * slope + self._sr * current
        with_resistance = self._sr * slope + self._rr * current
        variance = slope * with_soc + current * with_resistance + noise**2
        self._ss -= with_soc**2 / variance
        self._sr -= with_soc * with_resistance / variance
        self._rr -= with_resistance**2 / variance
        return with_soc / variance, with_resistance / variance, variance


class ChargeEstimator:
    """Starts from one reading. `soc` is the estimate."""

    def __init__(self, settings: BalancerSettings, curve: OcvCurve, first: PackReading) -> None:
        self._settings, self._curve, self._current = settings, curve, first.current
        resistance = settings.resistance
        self.soc = curve.soc(first.cell_voltages - resistance * first.current)
        self._resistance = np.full(settings.cells, resistance)
        self._polarised = np.zeros(settings.cells)
        self._unchecked = np.zeros(settings.cells)
        self._agreements = np.zeros(settings.cells, int)
        self._outliers = np.zeros(settings.cells, int)
        slope = curve.slope(self.soc)
        self._own = _Doubt(settings.voltage_noise, resistance, slope, first.current)
        self._shared = _Doubt(_MODEL_ERROR, resistance, slope.mean(keepdims=True), first.current)

    @property
    def needs_rest(self) -> bool:
        """Whether a cell has been connected so steadily that its estimate has gone unchecked."""
        return bool(self._unchecked.max() > _MOST_UNCHECKED)

    def check_agreement(self) -> None:
        """Raise if a cell's voltage keeps contradicting a well-supported estimate."""
        cell = int(self._outliers.argmax())
        if self._outliers[cell] >= _READINGS_TO_BE_SURE:
            raise InputError(
                f"cell_voltage[{cell}] keeps contradicting the charge counted for that cell"
            )

    def update(self, reading: PackReading, elapsed: float, connected: Array, near: Array) -> None:
        """Take a reading `elapsed` seconds after the last.

        `connected` is each cell's signed time on the converter since then, and `near` is nonzero
        for a cell that may have been on it at the instant of the reading.
        """
        settings = self._settings
        balancing = settings.balance_current * connected
        returned = 0.0 if settings.has_storage else balancing.mean()
        load = 0.5 * (self._current + reading.current) * elapsed
        self._current = reading.current
        self._unchecked += np.abs(balancing) / (3600 * settings.capacity)
        self._count(load + balancing - returned, elapsed)

        # The converter polarises a cell, and shifts its voltage outright while connected.
        drop = settings.resistance * settings.balance_current
        self._polarised *= math.exp(-elapsed / _RELAXATION_TIME)
        self._polarised += drop * -np.expm1(-np.abs(connected) / _RELAXATION_TIME)
        noise = np.hypot(settings.voltage_noise, self._polarised)
        current = reading.current - (returned / elapsed if elapsed > 0 else 0.0)
        self._correct(reading.cell_voltages, current, noise, near != 0)

    def _count(self, coulombs: Array, elapsed: float) -> None:
        change = coulombs / (3600 * self._settings.capacity)
        self.soc = self.soc + change
        self._own.grow(change, elapsed)
        self._shared.grow(change.mean(keepdims=True), elapsed)

    def _correct(self, voltages: Array, current: float, noise: Array, near: Array) -> None:
        slope = self._curve.slope(self.soc)
        surprise = voltages - self._curve.voltage(self.soc) - self._resistance * current
        drop = self._settings.resistance * self._settings.balance_current
        sensor = self._settings.voltage_noise
        sure = self._agreements >= _READINGS_TO_BE_SURE
        plausible = 6 * self._own.deviation(slope, current, sensor) + _OUTLIER_VOLTS * sure
        plausible += self._polarised + 2 * drop * near
        outlier = np.abs(surprise - np.median(surprise)) > plausible
        ignored = outlier | near
        soc_gain, resistance_gain, variance = self._own.weigh(
            slope, current, np.where(ignored, _IGNORED_VOLTS, noise)
        )
        common = 0.0 if ignored.all() else np.average(surprise, weights=1 / variance)
        shared_soc_gain, shared_resistance_gain, _ = self._shared.weigh(
            slope.mean(keepdims=True), current, np.array([_MODEL_ERROR])
        )
        self.soc = self.soc + soc_gain * (surprise - common) + shared_soc_gain * common
        self._resistance += resistance_gain * (surprise - common) + shared_resistance_gain * common

        # An estimate that few readings support is as likely to be the wrong one as the outlier.
        doubted = outlier & ~sure
        if doubted.any():
            reread = self._curve.soc(voltages - self._resistance * current)
            self.soc = np.where(doubted, reread, self.soc)
            self._own.forget(doubted, (noise + drop * near) / self._curve.slope(self.soc))
        telling = ~ignored & (self._polarised < 5 * sensor)
        self._agreements = np.where(doubted, 0, self._agreements + telling)
        self._outliers = np.where(outlier & ~doubted, self._outliers + 1, self._outliers * near)
        self._unchecked[~ignored] = 0.0
