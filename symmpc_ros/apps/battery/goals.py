"""How much charge each cell has too much, as far as that is beyond doubt."""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery.circuit import Circuit
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.view import PackView
from symmpc_ros.core.checks import Array

_RESUME_FACTOR = 1.5
_MANY = 0.25
_LIKELY, _CLOSE_ENOUGH = 1.5, 0.005
_SETTLING_TIME = 3600.0  # s, in which the relaxing cells may still show what is left to do


class Surplus(NamedTuple):
    """Beside the median cell, in nominal capacities."""

    value: Array
    at_least: Array
    """The same, on the low side even for a cell that cannot be told from the median."""
    urgent: int
    """+1 if the cells above will end the load, −1 if those below, 0 if neither comes first."""


class Goal:
    """A cell's balancing begins when its surplus is several deviations, and ends at one.

    If it began at one, noise would keep some cell of a large pack moving for ever.
    """

    def __init__(self, settings: BalancerSettings, circuit: Circuit) -> None:
        self._settings, self._circuit = settings, circuit
        self._significant = 1 + math.sqrt(2 * math.log(settings.cells))
        self._awake, self._resting = np.zeros(settings.cells, bool), False
        self._rested = 0.0

    def surplus(self, view: PackView, free: np.ndarray, heads_for_full: bool) -> Surplus | None:
        """Of the `free` cells, and zero for the others. None while the pack should rest."""
        settings, circuit = self._settings, self._circuit
        at_top = settings.goal == "top" or heads_for_full or not circuit.can_charge
        urgent = 0 if settings.goal == "equal_charge" else 1 if at_top else -1
        level = {0: None, 1: settings.soc_max, -1: settings.soc_min}[urgent]
        charge = (
            view.soc - (self._medians(view.soc, free) if level is None else level)
        ) / view.rates
        charge, deviation = free * (charge - self._medians(charge, free)), view.deviation(level)
        significant = self._significant
        if level is not None and settings.goal == "energy" and circuit.can_charge:
            # Waiting forfeits the whole surplus, and a wrong move only the converter's loss. So
            # the count is trusted, where the voltages have shown nothing of the charges.
            counted = np.hypot((level - view.soc) * view.rate_deviation, _CLOSE_ENOUGH)
            significant, deviation = _LIKELY, np.minimum(deviation, counted)
        self._awake |= np.abs(charge) > np.maximum(significant * deviation, settings.deadband / 2)
        self._awake |= self._awake.mean() > _MANY
        # Two cells that each stop at this are one deviation of their difference apart.
        doubt = np.maximum(deviation / math.sqrt(2) - settings.deadband / 2, 0.0)
        value = self._awake * np.sign(charge) * np.maximum(np.abs(charge) - doubt, 0.0)
        band = settings.deadband * (_RESUME_FACTOR if self._resting else 1.0)
        self._resting = bool(np.ptp(circuit.strings(value), axis=1).max() <= band)
        self._rested = (self._rested + settings.period) * self._resting
        self._awake &= self._rested < _SETTLING_TIME
        if self._resting:
            return None
        return Surplus(value, np.minimum(value, charge - doubt), urgent)

    def _medians(self, values: Array, free: np.ndarray) -> Array:
        """Of the free cells in each cell's string."""
        rows = np.sort(self._circuit.strings(np.where(free, values, np.inf)))
        count = self._circuit.strings(free).sum(axis=1, keepdims=True)
        middle = np.take_along_axis(rows, np.c_[np.maximum(count - 1, 0) // 2, count // 2], axis=1)
        return np.repeat(np.where(count[:, 0], middle.mean(axis=1), 0.0), rows.shape[1])
