"""Faults for a simulated pack to have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array

FAULTS = (
    "frozen", "offset", "open", "swapped", "stuck_switch", "dead_converter", "self_discharge",
    "current_missing", "current_zero", "current_reversed",
)  # fmt: skip


@dataclass
class Mishap:
    """One fault, from `start` on. A wire that is open or swapped involves `other` too."""

    kind: str
    cell: int
    other: int
    start: float
    offset: float = 0.05
    """Volts."""
    leak: float = 0.02
    """Of the capacity, each hour."""
    _frozen: float | None = None

    def is_(self, kind: str, time: float) -> bool:
        return self.kind == kind and time >= self.start

    def shares(self, commanded: Array, module_size: int, time: float) -> Array:
        """The signed shares of time for which the cells are really connected."""
        shares, first = commanded.copy(), self.cell - self.cell % module_size
        if self.is_("dead_converter", time):
            shares[first : first + module_size] = 0.0
        if self.is_("stuck_switch", time):
            shares[self.cell] = -1.0
        return shares

    def leaks(self, cells: int, capacity: float, time: float) -> Array:
        """Amperes inside each cell."""
        amperes = -self.leak * capacity * self.is_("self_discharge", time)
        return np.asarray(amperes * (np.arange(cells) == self.cell))

    def misread(self, reading: Any, time: float) -> Any:
        """A `PackReading` as the faulty sensors give it."""
        volts, pair = reading.cell_voltages.copy(), [self.cell, self.other]
        if self.is_("frozen", time):
            volts[self.cell] = self._frozen = self._frozen or volts[self.cell]
        elif self.is_("offset", time):
            volts[self.cell] += self.offset
        elif self.is_("open", time):
            # The floating tap drifts to one rail, and the converter saturates at 5 V.
            volts[pair] = 0.0, min(volts[pair].sum(), 5.0)
        elif self.is_("swapped", time):
            volts[pair] = volts[pair[::-1]]
        factors = {"current_missing": np.nan, "current_zero": 0.0, "current_reversed": -1.0}
        factor = factors.get(self.kind, 1.0) if time >= self.start else 1.0
        return reading._replace(cell_voltages=volts, current=factor * reading.current)
