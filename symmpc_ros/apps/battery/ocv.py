"""Open-circuit voltage against state of charge."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.apps.battery.interpolation import Polyline
from symmpc_ros.apps.battery.ocv_file import CELL_VOLTAGE_RANGE, read_branches
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

STEEP = 3.0
"""Volts per unit of charge, from which a trifle of charge shows as a large voltage."""
# Measured tables are rough, so slopes are taken over this much charge on either side.
_SLOPE_SPAN = 0.01
_ROUGHNESS = 0.002  # V by which a measured plateau may dip
_TILT = 1e-6  # V per unit of charge, which makes a plateau invertible
_FLAT, _LEVEL = 0.2, 0.02  # V from 20 to 80 %, and over some fifth of the charge
_REACH = 1e3


class OcvCurve:
    """A table that never falls, linear between its points and continued along its end segments.

    With a `discharge` branch, `voltage` is the charge branch, and the curve is midway between them.
    """

    def __init__(
        self,
        soc: ArrayLike,
        voltage: ArrayLike,
        discharge: ArrayLike | None = None,
        labels: Sequence[str] = (),
    ) -> None:
        charges = checks.array("soc", soc, (-1,))
        labels = labels or [f"point {index}" for index in range(len(charges))]
        upper, lower = (
            _never_falling(charges, checks.array("voltage", branch, charges.shape), labels)
            for branch in (voltage, voltage if discharge is None else discharge)
        )
        self._points, middle = np.sort(charges), (upper + lower) / 2
        if (upper - lower).mean() < -_ROUGHNESS:
            raise InputError("the charge branch is below the discharge branch; are they swapped?")
        self._half_gap = Polyline(self._points, np.maximum(upper - lower, 0.0) / 2)
        if not np.diff(middle).all():
            middle = middle + _TILT * self._points
        ends = np.diff(middle)[[0, -1]] / np.diff(self._points)[[0, -1]]
        below, above = _REACH * np.where(ends > 2 * _TILT, ends, 1.0)
        charges = np.r_[self._points[0] - _REACH, self._points, self._points[-1] + _REACH]
        volts = np.r_[middle[0] - below, middle, middle[-1] + above]
        self._voltage, self._soc = Polyline(charges, volts), Polyline(volts, charges)

    @classmethod
    def from_csv(cls, path: str | Path) -> "OcvCurve":
        """Read a table, or MATLAB's vectors; see docs/battery.md."""
        soc, charge, discharge, labels = read_branches(path)
        try:
            return cls(soc, charge, discharge, labels)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def generic_nmc(cls) -> "OcvCurve":
        """A smooth fit to two measured 21700 NMC cells; see docs/battery.md."""
        soc = np.linspace(0.0, 1.0, 201)
        knee = 0.4976 * np.exp(-19.08 * soc) + 0.2961 * np.exp(-131.1 * soc)
        return cls(soc, 3.309 + 0.8692 * soc - knee)

    @property
    def ends(self) -> tuple[float, float]:
        """The volts of a cell that was discharged to empty, and of one that was charged to full."""
        soc = np.array([0.0, 1.0])
        empty, full = self.voltage(soc) + self.half_gap(soc) * [-1, 1]
        return float(empty), float(full)

    @property
    def is_flat(self) -> bool:
        """Whether it has a plateau like LFP's."""
        volts = self.voltage(np.linspace(0.2, 0.8, 13))
        return bool(np.ptp(volts) < _FLAT and (volts[4:] - volts[:-4]).min() < _LEVEL)

    def voltage(self, soc: Array) -> Array:
        return self._voltage(soc)

    def soc(self, voltage: Array) -> Array:
        return self._soc(voltage)

    def half_gap(self, soc: Array) -> Array:
        """The volts from the curve to either branch."""
        return self._half_gap(soc)

    def slope(self, soc: Array) -> Array:
        """Volts per unit of charge."""
        rise = self.voltage(soc + _SLOPE_SPAN) - self.voltage(soc - _SLOPE_SPAN)
        return rise / (2 * _SLOPE_SPAN)


def load_curve(path: str) -> OcvCurve:
    """The table at `path`, or the built-in curve if that is empty."""
    return OcvCurve.from_csv(path) if path else OcvCurve.generic_nmc()


def _never_falling(soc: Array, voltage: Array, labels: Sequence[str]) -> Array:
    """The voltages in the order of their charges, with small dips evened out."""
    if len(soc) < 2:
        raise InputError(f"a voltage curve needs at least 2 points, got {len(soc)}")
    low, high = CELL_VOLTAGE_RANGE
    for charge, volts, label in zip(soc, voltage, labels, strict=True):
        if not 0 <= charge <= 1:
            raise InputError(
                f"{label}: soc must be in 0..1, got {charge:g}; for per cent, head it 'soc (%)'"
            )
        if not low <= volts <= high:
            raise InputError(
                f"{label}: one cell's voltage must be in {low:g}..{high:g} V, got {volts:g}; "
                "for millivolts, head it 'ocv (mV)'"
            )
    order = np.argsort(soc, kind="stable")
    volts, peaks = voltage[order], np.maximum.accumulate(voltage[order])
    repeated = np.r_[False, np.diff(soc[order]) == 0]
    for place in np.flatnonzero(repeated | (volts < peaks - _ROUGHNESS))[:1]:
        a, b = order[place - 1 if repeated[place] else volts[:place].argmax()], order[place]
        raise InputError(
            f"the curve is not monotone: voltage must not fall with charge, but {labels[a]} has "
            f"{voltage[a]:.7g} V at {soc[a]:g} and {labels[b]} has {voltage[b]:.7g} V at "
            f"{soc[b]:g}"
        )
    if volts[-1] <= volts[0]:
        raise InputError("the curve is not monotone: its last voltage must be above its first")
    return np.asarray((peaks + np.minimum.accumulate(volts[::-1])[::-1]) / 2)
