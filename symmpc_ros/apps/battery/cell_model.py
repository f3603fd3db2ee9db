"""A cell's voltage from its charge and its currents, with a Kalman filter on what is its own.

Besides the charge, a filter has a state for each other reason for which a cell's voltage may differ
from the typical cell's. So none of those passes for imbalance, and the doubt is honest.
"""

from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.battery import typical_cell as shared
from symmpc_ros.apps.battery.excitation import Excitation
from symmpc_ros.apps.battery.filters import CHARGE, RATE, Filters
from symmpc_ros.apps.battery.medians import median
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.core.checks import Array

OHMIC, POLARISATION, LAG, BIAS, DROP, CURVE_ERROR, LOAD_ERROR = range(2, 9)
"""The first three add to the typical cell's. DROP is in volts while the cell is connected."""
WIRING_DROP = 0.02  # V
_COUNTING_DOUBT = 0.1  # of each per cent that the balancer moves
_DRIFT = 1e-5  # of the state of charge, per √s
_ACTIVATION = 3000.0  # K, in Arrhenius' law for the resistances
_ENTROPIC = 1.5e-4  # V/K
_FLAT_HYSTERESIS = 0.015  # V to either branch, if a flat curve is given without them


class Flow(NamedTuple):
    """Amperes."""

    load: float
    """The pack's mean since the last reading."""
    mean: Array
    """The balancer's in each cell since then, with what the converters return."""
    connected: Array
    """Of its own connection, around the instant of the reading."""
    returned: Array
    """The same, of what the converters return."""
    switching: np.ndarray
    """Whether it was connected or disconnected about then."""


class CellModel:
    """`current` is the pack's at the reading, with the mean of what the converters return."""

    def __init__(self, settings: BalancerSettings, curve: OcvCurve, current: float) -> None:
        self.settings, self.curve, cells = settings, curve, settings.cells
        self.coulombs = 3600 * settings.capacity
        self.lead = settings.diffusion_time / self.coulombs
        """The charge by which a surface leads, for each ampere and each second of a lag."""
        given = float(curve.half_gap(np.linspace(0.1, 0.9, 9)).mean())
        self.is_flat = curve.is_flat
        self.gap = given or (_FLAT_HYSTERESIS if self.is_flat else 0.002)
        self.typical = shared.TypicalCell(curve, settings, self.gap)
        self.past, scale = Excitation(cells, current), self.typical.scale
        self.warmth = np.ones(cells)
        """Each cell's resistances over those at 25 °C."""
        self._bias_size = np.full(cells, settings.voltage_accuracy)
        drop = scale * settings.balance_current + WIRING_DROP
        doubts = [0, settings.capacity_doubt, 0.25 * scale, 0.15 * scale, 80, 1, drop, 0, 0]
        self.filters = Filters(np.zeros((len(doubts), cells)), np.array(doubts)[:, None])
        self.filters.mean[RATE] = settings.capacity / settings.capacities
        self.tally = self.filters
        """The charges and rates to balance by. On a flat curve they are counted from its ends."""
        if self.is_flat:
            self.tally = Filters(self.filters.mean[:2].copy(), np.array(doubts[:2])[:, None])

    @property
    def soc(self) -> Array:
        return np.asarray(self.filters.mean[CHARGE])

    @property
    def rates(self) -> Array:
        """The nominal capacity over each cell's, as the tally has it."""
        return np.asarray((1.0 if self.is_flat else self.typical[RATE]) * self.tally.mean[RATE])

    def resistances(self) -> Array:
        """(2, cells): under a lasting current, as estimated and on the high side."""
        own, typical = self.filters.mean[OHMIC] + self.filters.mean[POLARISATION], self.typical
        likely = typical[shared.OHMIC] + typical[shared.POLARISATION] + own
        high = typical.resistance + np.maximum(own + 2 * np.sqrt(self.filters.variance(OHMIC)), 0)
        return np.asarray(self.warmth * np.array([likely, high]))

    def take_temperatures(self, celsius: Array) -> None:
        is_known = (celsius > -60) & (celsius < 120)
        if not is_known.any():
            return
        own = np.full_like(self.warmth, middle := median(celsius[is_known]))
        apart = 0 * own + np.ptp(celsius[is_known]) / 2
        if len(celsius) == len(own):
            own = np.where(is_known, celsius, middle)
            apart = np.abs(own - middle)
        self.warmth = np.exp(_ACTIVATION * (1 / (own + 273.15) - 1 / 298.15))
        self._bias_size = np.hypot(self.settings.voltage_accuracy, _ENTROPIC * apart)

    def count(self, flow: Flow, seconds: float, load_step: float) -> Array:
        """Move on by so many seconds. Returns the charge that has passed through each cell."""
        per_ampere, filters, scale = seconds / self.coulombs, self.filters, self.typical.scale
        own = flow.mean - (common := median(flow.mean))
        load = flow.load + common
        before = self.past.load[0]
        self.past.advance(load, own, seconds, self.coulombs)
        # An electrode's kinetics saturate, so the same connection drops less under more load.
        changed = abs(self.past.load[0] - before) / self.settings.capacity
        filters.drift(DROP, (0.25 * scale * self.settings.balance_current) ** 2 * changed)
        self.typical.count(load * per_ampere, load_step * per_ampere / 2, seconds, self.past)
        moved, passed = np.abs(own) * per_ampere, abs(load) * per_ampere
        for counter in {filters, self.tally}:
            rate = self.typical[RATE] if counter is filters else 1.0
            counter.count((load + own) * per_ampere * rate)
            # Counting errors keep their sign, so the doubt grows with the charge, not its square.
            counter.drift(CHARGE, _COUNTING_DOUBT**2 * 0.01 * moved + _DRIFT**2 * seconds)
            counter.drift(RATE, 1e-6 * passed)
        filters.drift(OHMIC, (0.04 * scale) ** 2 * passed)
        filters.drift(POLARISATION, (0.04 * scale) ** 2 * passed)
        filters.drift(LAG, 20.0**2 * passed)
        return np.asarray(passed + moved)

    def sensitivity(self, current: float, flow: Flow) -> Array:
        """(states, cells): of the voltage, but for what acts through the curve."""
        rows = np.zeros_like(self.filters.mean)
        rows[OHMIC], rows[POLARISATION] = self.warmth * current, self.warmth * self.past.load[0]
        rows[BIAS], rows[CURVE_ERROR:] = self._bias_size, 1.0
        rows[DROP] = flow.connected / self.settings.balance_current
        return rows

    def surfaces(self) -> Array:
        """The charge at the electrodes' surfaces, which is what sets the voltage."""
        slow, own = self.past.load[1], self.past.own[1]
        lead = self.typical[shared.LAG] * (slow + own) + self.filters.mean[LAG] * slow
        return np.asarray(self.soc + lead * self.lead)

    def overvoltages(self, current: float, flow: Flow, sensitivity: Array) -> Array:
        """All that a voltage has above the curve's at its surface."""
        typical, past = self.typical, self.past
        amperes = current + flow.connected + flow.returned - flow.returned.mean()
        volts = typical[shared.OHMIC] * amperes
        volts += typical[shared.POLARISATION] * (past.load[0] + past.own[0])
        volts = self.warmth * volts + self.curve.half_gap(self.soc) * past.branch
        volts += np.einsum("in,in->n", sensitivity, self.filters.mean)
        return np.asarray(volts + typical[shared.CURVE_ERROR] + typical[shared.LOAD_ERROR])

    def residuals(self, voltages: Array, current: float, flow: Flow, sensitivity: Array) -> Array:
        expected = self.curve.voltage(self.surfaces())
        expected += self.overvoltages(current, flow, sensitivity)
        return np.where(np.isnan(voltages), 0.0, voltages - expected)

    def inner(self, voltages: Array, current: float, flow: Flow, sensitivity: Array) -> Array:
        """The voltages without their drops, but with the errors that the filters have learned."""
        errors = self.filters.mean[CURVE_ERROR:].sum(axis=0)
        errors += self.typical[shared.CURVE_ERROR] + self.typical[shared.LOAD_ERROR]
        inner = voltages - self.overvoltages(current, flow, sensitivity)
        return np.asarray(np.where(np.isnan(inner), 0.0, inner) + errors)

    def connection_drop(self) -> Array:
        """The volts by which a reading moves while the cell is being charged."""
        ohms = self.warmth * self.typical[shared.OHMIC]
        return np.asarray(ohms * self.settings.balance_current + self.filters.mean[DROP])

    def lacks_drop(self) -> np.ndarray:
        """The cells whose readings do not show their connection, though the others' do."""
        usual = self.warmth * self.typical[shared.OHMIC] * self.settings.balance_current
        drop, is_known = self.connection_drop(), self.filters.variance(DROP) < (0.15 * usual) ** 2
        shows = is_known & (drop > 0.6 * usual)
        return np.asarray(
            is_known & (np.abs(drop) < 0.15 * usual) & (shows.sum() > is_known.sum() / 2)
        )

    def surfaces_read(self, voltages: Array, current: float, flow: Flow) -> Array:
        """(2, cells): the least and the greatest charge that each voltage may stand for.

        Limits rest on this, so the errors that the filters have learned are not taken off.
        """
        typical, own, way = self.typical, self.filters.mean, np.sign(flow.connected)
        drop = (typical[shared.OHMIC] + own[OHMIC]) * current
        drop += (typical[shared.POLARISATION] + own[POLARISATION]) * self.past.load[0]
        inner = voltages - self.warmth * drop - self.curve.half_gap(self.soc) * self.past.branch
        most = np.maximum(self.connection_drop(), 0.0)
        least = np.maximum(most - 2 * np.sqrt(self.filters.variance(DROP)), 0.0) * ~flow.switching
        ends = inner - way * most, inner - way * least
        return self.curve.soc(np.array([np.minimum(*ends), np.maximum(*ends)]))
