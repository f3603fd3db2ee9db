"""What all cells share: their level of charge, and how their voltage answers a current."""

import math

import numpy as np

from symmpc_ros.apps.battery.excitation import Excitation
from symmpc_ros.apps.battery.filters import CHARGE, RATE, Filters
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.tangent import tangent
from symmpc_ros.core.checks import Array

OHMIC, POLARISATION, LAG, CURVE_ERROR, LOAD_ERROR = range(2, 7)
_LONGEST_LAG = 1500.0  # s
_CURVE_ERROR = 0.01  # V


class TypicalCell:
    """One Kalman filter. Its corrections of the charge are handed on to every cell.

    The surface of the electrodes leads the charge by LAG seconds of the slowly filtered current.
    """

    def __init__(self, curve: OcvCurve, settings: BalancerSettings, gap: float) -> None:
        self._curve, self._gap = curve, gap
        self._lead = settings.diffusion_time / (3600 * settings.capacity)
        resistance, amperes = settings.resistance, max(settings.capacity, settings.balance_current)
        self.scale = scale = max(resistance, 0.01 / amperes)  # 10 mV at 1 C, or while balancing
        self._filter = Filters(
            np.array([0, 1, resistance, 0, 0, 0, 0], float)[:, None],
            np.array([0.2, 0.07, 0.5 * scale, 0.5 * scale, 300, 0, 0])[:, None],
        )
        self.reach = 0.4
        """How far the surface's charge may be from its estimate."""
        self.voltage_reach = 0.05
        """The same of the open-circuit voltage."""
        self.surprise = 0.0

    def __getitem__(self, state: int) -> float:
        return float(self._filter.mean[state, 0])

    def deviation(self, state: int) -> float:
        return math.sqrt(self._filter.variance(state)[0])

    @property
    def resistance(self) -> float:
        """Ohms under a lasting current, on the high side while they are in doubt."""
        doubt = self.deviation(OHMIC) + self.deviation(POLARISATION)
        return self[OHMIC] + self[POLARISATION] + doubt / 2

    def count(self, change: float, uncounted: float, seconds: float, past: Excitation) -> None:
        """`uncounted` is the charge that may have been missed between two readings."""
        own, size = self._filter, abs(change)
        own.count(change)
        own.drift(CHARGE, 1e-8 * seconds + uncounted**2)
        own.drift(OHMIC, (0.2 * self.scale) ** 2 * size)
        own.drift(POLARISATION, (0.2 * self.scale) ** 2 * size)
        own.drift(LAG, 100.0**2 * size)
        own.wander(CURVE_ERROR, np.array([_CURVE_ERROR + self._gap]), math.exp(-size / 0.2))
        drop = self.resistance * past.load_size.max()
        error = 0.002 + 0.15 * drop + (0.01 + 0.3 * drop) * past.unknown_past
        own.wander(LOAD_ERROR, np.array([error]), math.exp(-seconds / 300))

    def correct(
        self, surface: float, surprise: float, current: float, warmth: float, past: Excitation
    ) -> float:
        """From the median cell's surprise. Returns the change in every cell's charge."""
        own, at = self._filter, np.array([surface])
        lead, inner = np.zeros((2, len(own.mean), 1))
        lead[CHARGE], lead[LAG] = 1.0, past.load[1] * self._lead
        inner[OHMIC], inner[POLARISATION], inner[CURVE_ERROR:] = (
            warmth * current,
            warmth * past.load[0],
            1.0,
        )
        noise = (0.002 + 0.1 * self.resistance * abs(current - past.load[0])) ** 2
        read = self._curve.voltage(at) + surprise
        line = tangent(self._curve, at, _root(own, lead), read, _root(own, inner, noise))
        joint, variance = own.project(inner + line.slope * lead)
        variance += noise + line.error**2
        surprise = float((read - line.voltage)[0])
        if (excess := surprise**2 / 9 - variance[0]) > 0:
            # A count that the voltage contradicts was too sure of itself.
            own.drift(CHARGE, min(0.1 * excess / max(line.slope[0], 0.1) ** 2, 1e-4))
            variance += excess
        own.mean[CHARGE] = 0.0
        own.correct(joint, 1 / variance, surprise)
        for state, low, high in (
            (RATE, 0.5, 2.0), (OHMIC, 0, np.inf), (POLARISATION, 0, np.inf), (LAG, 0, _LONGEST_LAG),
        ):  # fmt: skip
            own.mean[state] = min(max(self[state], low), high)
        self.reach, self.surprise = float(line.reach[0]), surprise
        self.voltage_reach = 2 * float(_root(own, inner)[0])
        return self[CHARGE]


def _root(filters: Filters, sensitivity: Array, more: float = 0.0) -> Array:
    return np.asarray(np.sqrt(filters.project(sensitivity)[1] + more))
