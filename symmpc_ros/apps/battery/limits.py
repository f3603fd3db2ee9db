"""What the cells' limits leave the balancer, and the last check on a command."""

import math

import numpy as np

from symmpc_ros.apps.battery.circuit import Chain, Circuit
from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.load import Load
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.steps import SURFACE_LEAD
from symmpc_ros.apps.battery.view import WAYS, PackView
from symmpc_ros.core.checks import Array

_STORAGE_MARGIN = 0.05  # of its range
_SLACK = 1e-9
_RESTED, _UNSETTLED = 0.05, 0.04  # C, V


class Room:
    """For commands that last so many `periods`. Pairs of rows are downward and upward sizes."""

    def __init__(
        self, settings: BalancerSettings, curve: OcvCurve, circuit: Circuit, view: PackView,
        load: Load, now: float, periods: int = 1,
    ) -> None:  # fmt: skip
        self._settings, self._curve, self._circuit, self._view = settings, curve, circuit, view
        self._seconds, self._gain = periods * settings.period, periods * settings.gain
        self._peaks, self._surges = load.peaks(now, self._seconds), load.surges(now, self._seconds)
        self._flowing = np.maximum(WAYS * load.current, 0.0)
        self._recent, self.derating = load.recent, self._derating()
        self._change = self._by_charge() * (view.is_sound & (self.derating > 0))
        """Of each cell's charge, with what the converters return, as a duty."""
        cells = np.minimum(self._change, view.allowance / self._gain) / circuit.most_per_cell
        cells = np.minimum(cells, self.derating)
        self._on_both_links = np.ones_like(cells)
        cells = self._of_links(cells) if isinstance(circuit, Chain) else self._of_cells(cells)
        self.net = self._net()
        """(2, strings): the least and the most that the converters may draw in all."""
        if view.storage is not None:
            # Within a period the storage swings by a slot of each converter, and by the losses.
            cells = np.minimum(cells, np.abs(self.net) * circuit.module_size / settings.cells / 2)
        self.lower, self.upper = -cells[0], cells[1] * circuit.can_charge

    def guard(self, duties: Array) -> Array:
        """The duties, cut back to what keeps every limit."""
        circuit = self._circuit
        duties = np.clip(duties, self.lower, self.upper)
        if isinstance(circuit, Chain):
            return self._one_link_at_a_time(duties)
        if not circuit.has_shared_converter:
            return duties
        drawn = circuit.strings(circuit.drawn(duties))
        given, taken = np.maximum(drawn, 0).sum(axis=1), np.maximum(-drawn, 0).sum(axis=1)
        if circuit.string_size:
            change = duties + circuit.returned(duties)
            is_over = circuit.strings((WAYS * change > self._change + _SLACK).any(axis=0))
            net = np.where(is_over.any(axis=1), 0.0, given - taken)
        else:
            net = np.clip(given - taken, *self.net)
        charging = np.clip((taken + net) / np.maximum(given, 1e-300), 0, 1)
        discharging = np.clip((given - net) / np.maximum(taken, 1e-300), 0, 1)
        scale = np.where(drawn > 0, charging[:, None], discharging[:, None])
        return np.asarray(duties * np.where(scale > 1 - _SLACK, 1.0, scale).ravel())

    def keeps(self, duties: Array, tolerance: float = _SLACK) -> bool:
        return bool(np.abs(self.guard(duties) - duties).sum() <= tolerance)

    def _of_cells(self, cells: Array) -> Array:
        circuit, view = self._circuit, self._view
        if view.surfaces is not None:
            cells = np.minimum(cells, self._by_voltage(view.surfaces, 1.0))
            cells *= self._can_return(view.surfaces)
        # A switch that is stuck closed would meet any other of its converter's.
        is_stuck = circuit.modules(view.faults == Fault.STUCK_SWITCH).any(axis=1)
        cells *= ~np.repeat(is_stuck, circuit.module_size) | (not circuit.has_shared_converter)
        return cells

    def _of_links(self, cells: Array) -> Array:
        """A link needs room in both its cells, and draws more from the one than it gives."""
        if (surfaces := self._view.surfaces) is not None:
            most = 1 / self._circuit.efficiency
            cells = np.minimum(cells, self._by_voltage(surfaces, most))
            self._on_both_links = self._by_voltage(surfaces, 1 + most)
        return np.asarray(np.minimum(cells, np.c_[cells[::-1, 1:], [0.0, 0.0]]))

    def _one_link_at_a_time(self, duties: Array) -> Array:
        """A cell with no room for the currents of both its links keeps only the busier one."""
        before = np.r_[0.0, -duties[:-1]]
        most = np.where(duties > 0, self._on_both_links[1], self._on_both_links[0])
        is_over = (duties * before > 0) & (np.maximum(np.abs(duties), np.abs(before)) > most)
        is_busier = np.abs(duties) >= np.abs(before)
        is_dropped = (is_over & ~is_busier) | np.r_[(is_over & is_busier)[1:], False]
        return np.asarray(duties * ~is_dropped)

    def _derating(self) -> Array:
        settings, ranges = self._settings, self._view.temperatures
        if ranges is None:
            return np.ones(settings.cells)
        inside = np.minimum(
            ranges[0] - settings.cell_temperature_min, settings.cell_temperature_max - ranges[1]
        )
        return np.asarray(np.clip(inside / max(settings.derating, 1e-9), 0, 1))

    def _by_charge(self) -> Array:
        settings, view = self._settings, self._view
        limits = np.array([[settings.soc_min], [settings.soc_max]])
        left = WAYS * (limits - view.soc) - view.soc_doubt
        if view.surfaces is not None and self._curve.is_flat and settings.charge_source != "bms":
            # The estimate is vague on a plateau, but a rested cell there is surely not at an end.
            beyond = self._curve.soc(self._curve.voltage(view.surfaces) + WAYS * _UNSETTLED)
            is_rested = self._recent[::-1] < _RESTED * settings.capacity
            left = np.where(is_rested, np.maximum(left, WAYS * (limits - beyond)), left)
        left /= view.rates
        left -= self._flowing * self._seconds / (3600 * settings.capacity)
        return np.asarray(np.maximum(left, 0.0) / self._gain)

    def _headroom(self, surfaces: Array, amperes: Array) -> Array:
        """The charge that takes each cell to its voltage limits, at these currents."""
        settings, curve = self._settings, self._curve
        limits = np.array(settings.voltage_limits(curve.ends))[:, None]
        margin = 2 * settings.voltage_noise + 2 * settings.voltage_accuracy
        # The drop of the current that flows is already in the reading, whatever its size.
        drop = self._view.ohms[0] * self._flowing + self._view.ohms[1] * (amperes - self._flowing)
        drop += curve.half_gap(surfaces) + margin
        return np.asarray(WAYS * (curve.soc(limits - WAYS * drop) - surfaces))

    def _by_voltage(self, surfaces: Array, connections: float) -> Array:
        """The share of the time for which each cell may be connected, if the load peaks too."""
        settings, seconds = self._settings, self._seconds
        amperes = settings.balance_current * connections
        coulombs = self._headroom(surfaces, self._peaks + amperes) * 3600 * settings.capacity
        coulombs = coulombs / self._view.rates - self._peaks * seconds
        lead = SURFACE_LEAD * math.sqrt(settings.diffusion_time)
        coulombs -= (self._peaks - self._flowing) * lead * math.sqrt(seconds)
        root = np.sqrt(lead**2 / 4 + np.maximum(coulombs, 0) / amperes) - lead / 2
        return np.asarray(root**2 / seconds)

    def _can_return(self, surfaces: Array) -> np.ndarray:
        """While a cell is discharged the others are charged, so they need room; and the reverse."""
        circuit, settings = self._circuit, self._settings
        if not circuit.string_size:
            return np.ones(surfaces.shape, bool)
        amperes = self._surges + settings.balance_current / (
            circuit.module_size * circuit.efficiency
        )
        passing = amperes * self._seconds / (3600 * settings.capacity)
        is_tight = (self._headroom(surfaces, amperes) < passing).reshape(2, -1, circuit.string_size)
        others = is_tight.sum(axis=2, keepdims=True) - is_tight
        return np.asarray(others == 0).reshape(2, -1)[::-1]

    def _net(self) -> Array:
        settings, size, level = self._settings, self._circuit.string_size, self._view.storage
        if size:
            return np.asarray(WAYS * size * self._change.reshape(2, -1, size).min(axis=2)[::-1])
        if level is None:
            return np.asarray(WAYS * np.inf)
        low, high = settings.storage_soc_min, settings.storage_soc_max
        left = np.array([[high - level], [level - low]]) - _STORAGE_MARGIN * (high - low)
        ratio = settings.storage_capacity / settings.capacity
        return np.asarray(WAYS * np.maximum(left, 0.0) * ratio / self._gain)
