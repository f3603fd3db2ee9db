"""Open-circuit voltage against state of charge."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables import Column, read_table

CELL_VOLTAGE_RANGE = (0.5, 6.0)
"""Volts. Outside this a reading is a placeholder, a broken wire, or in another unit."""

_COLUMNS = (
    Column(
        ("soc", "state of charge"),
        {"%|percent|pct": 0.01, "‰": 1e-3, "0..1|pu|fraction": 1},
        (0, 1),
    ),
    Column(
        ("ocv", "voltage", "open circuit voltage", "cell voltage"),
        {"V|volt|volts|Vdc": 1, "mV|millivolt|millivolts": 1e-3, "µV|microvolt|microvolts": 1e-6},
        CELL_VOLTAGE_RANGE,
    ),
)
# Measured tables are rough, so slopes are taken over this much charge on either side.
_SLOPE_SPAN = 0.01


class OcvCurve:
    """A strictly rising table, linear between its points and continued along its end segments."""

    def __init__(self, soc: ArrayLike, voltage: ArrayLike) -> None:
        charges = checks.array("soc", soc, (-1,))
        voltages = checks.array("voltage", voltage, charges.shape)
        labels = [f"point {index}" for index in range(len(charges))]
        self._soc, self._voltage = _rising(charges, voltages, labels)

    @classmethod
    def from_csv(cls, path: str | Path) -> "OcvCurve":
        """Read columns headed like `soc` (0..1, or % if so headed) and `ocv` (V or mV)."""
        table = read_table(path, _COLUMNS)
        labels = [f"line {line}" for line in table.lines]
        try:
            return cls(*_rising(table.values[:, 0], table.values[:, 1], labels))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def generic_nmc(cls) -> "OcvCurve":
        """A smooth fit to two measured 21700 NMC cells; see docs/battery.md."""
        soc = np.linspace(0.0, 1.0, 201)
        knee = 0.4976 * np.exp(-19.08 * soc) + 0.2961 * np.exp(-131.1 * soc)
        return cls(soc, 3.309 + 0.8692 * soc - knee)

    def voltage(self, soc: Array) -> Array:
        return _interpolate(soc, self._soc, self._voltage)

    def soc(self, voltage: Array) -> Array:
        return _interpolate(voltage, self._voltage, self._soc)

    def slope(self, soc: Array) -> Array:
        """Volts per unit of charge."""
        rise = self.voltage(soc + _SLOPE_SPAN) - self.voltage(soc - _SLOPE_SPAN)
        return rise / (2 * _SLOPE_SPAN)


def load_curve(path: str) -> OcvCurve:
    """The table at `path`, or the built-in curve if that is empty."""
    return OcvCurve.from_csv(path) if path else OcvCurve.generic_nmc()


def _rising(soc: Array, voltage: Array, labels: list[str]) -> tuple[Array, Array]:
    """The table in rising order, once it has passed every check."""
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
    for a, b in pairwise(order):
        if not (soc[b] > soc[a] and voltage[b] > voltage[a]):
            raise InputError(
                f"the curve is not monotone: voltage must rise with charge, but {labels[a]} has "
                f"{voltage[a]:.7g} V at {soc[a]:g} and {labels[b]} has {voltage[b]:.7g} V at "
                f"{soc[b]:g}"
            )
    return soc[order], voltage[order]


def _interpolate(x: Array, xs: Array, ys: Array) -> Array:
    segment = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    slope = (ys[segment + 1] - ys[segment]) / (xs[segment + 1] - xs[segment])
    return np.asarray(ys[segment] + slope * (x - xs[segment]))
