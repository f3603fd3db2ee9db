"""What the balancing hardware can do, and where its current goes."""

import math

import numpy as np

from symmpc_ros.apps.battery.ocv import OcvCurve, load_curve
from symmpc_ros.apps.battery.schedule import (
    Slot,
    Timetable,
    in_turn,
    make_schedule,
    within_budget,
    wrapped,
)
from symmpc_ros.apps.battery.settings import PackSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError


class Circuit:
    """A converter for each module, which serves one cell at a time.

    Currents are in units of `balance_current`, and `shares` are signed shares of time.
    """

    budget = 1.0
    """What the sizes of a module's duties may add up to."""
    most_per_cell = 1.0
    """The greatest current that a cell can get."""
    can_charge = has_shared_converter = True

    def __init__(self, settings: PackSettings) -> None:
        self.cells, self._period = settings.cells, settings.period
        self.module_size = settings.cells_per_module or settings.cells
        self.efficiency = settings.efficiency
        sizes = {"cell_to_pack": self.cells, "cell_to_module": self.module_size}
        self.string_size = sizes.get(settings.circuit, 0)
        """How many cells in series a converter's other side is across."""

    def modules(self, values: Array) -> Array:
        return values.reshape(-1, self.module_size)

    def strings(self, values: Array) -> Array:
        """A row for each set of cells that share what the converters return, or a storage."""
        return values.reshape(-1, self.string_size or self.cells)

    def admits(self, duties: Array) -> bool:
        return within_budget(self.modules(duties), self.budget)

    def starts(self, duties: Array) -> Array:
        return in_turn(self.modules(duties)).ravel()

    def schedule(self, duties: Array) -> list[Slot]:
        return make_schedule(duties, self._period, self.starts(duties))

    def timetable(self, duties: Array, stamp: float) -> Timetable:
        return Timetable(duties, stamp, self._period, self.starts(duties))

    def direct(self, shares: Array) -> Array:
        """The current of each cell's own connections."""
        return shares

    def touched(self, shares: Array) -> Array:
        """The share of time for which each cell is connected, in either direction."""
        return np.abs(shares)

    def drawn(self, shares: Array) -> Array:
        """What each connection takes from the converter's other side."""
        return np.asarray(shares * np.where(shares > 0, 1 / self.efficiency, self.efficiency))

    def returned(self, shares: Array) -> Array:
        """The current that each cell gets from the converters' other sides."""
        if not self.string_size:
            return np.zeros(self.cells)
        return np.repeat(-self.strings(self.drawn(shares)).mean(axis=1), self.string_size)


class Bleeders(Circuit):
    """A resistor across each cell. A module's heat budget limits how many are on at once."""

    can_charge = has_shared_converter = False

    def __init__(self, settings: PackSettings, curve: OcvCurve | None) -> None:
        super().__init__(settings)
        self.budget = self.module_size
        if settings.heat_budget:
            watts = (curve or load_curve(settings.ocv_table)).ends[1] * settings.balance_current
            self.budget = min(math.floor(settings.heat_budget / watts + 1e-9), self.module_size)
            if not self.budget:
                raise InputError(
                    f"heat_budget ({settings.heat_budget:g} W) is under the {watts:.3g} W of one "
                    "bleeder on a full cell"
                )

    def admits(self, duties: Array) -> bool:
        return bool(duties.min() >= -1 and duties.max() <= 0) and super().admits(duties)

    def starts(self, duties: Array) -> Array:
        if self.budget == self.module_size:
            return np.zeros(self.cells)
        return wrapped(self.modules(duties)).ravel()


class Chain(Circuit):
    """A converter between each cell and the next. Duty i charges cell i from cell i + 1."""

    most_per_cell, has_shared_converter = 2.0, False

    def admits(self, duties: Array) -> bool:
        return bool(np.abs(duties).max() <= 1 and duties[-1] == 0)

    def starts(self, duties: Array) -> Array:
        return np.zeros(self.cells)

    def direct(self, shares: Array) -> Array:
        return np.asarray(shares - np.r_[0.0, self.drawn(shares)[:-1]])

    def touched(self, shares: Array) -> Array:
        return np.asarray(np.maximum(np.abs(shares), np.r_[0.0, np.abs(shares[:-1])]))


def make_circuit(settings: PackSettings, curve: OcvCurve | None = None) -> Circuit:
    if settings.circuit == "passive":
        return Bleeders(settings, curve)
    return Chain(settings) if settings.circuit == "cell_to_neighbour" else Circuit(settings)
