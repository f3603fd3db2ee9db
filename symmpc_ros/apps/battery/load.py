"""What the pack's current may do next, from what it has done and from a forecast."""

import math

import numpy as np

from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.apps.battery.view import WAYS
from symmpc_ros.control import Sample
from symmpc_ros.core.checks import Array

_PEAK_MEMORIES, _MEAN_MEMORY = np.array([[300.0], [1200.0]]), 300.0  # s
_CHARGING = 0.02  # C
_NEARLY = 0.8


class Load:
    def __init__(self, settings: BalancerSettings) -> None:
        self._settings = settings
        self.current = self._mean = 0.0
        self._peaks = np.zeros((2, 2))
        """Downward and upward, for each of the memories."""
        self._declared = np.array([[settings.discharge_current_max], [settings.charge_current_max]])
        self._time = -math.inf
        self.forecast: Sample | None = None

    def take(self, current: float, time: float) -> None:
        if not math.isfinite(current):
            return
        elapsed = max(time - self._time, 0.0)
        self.current, self._time = current, time
        self._peaks = np.maximum(
            np.exp(-elapsed / _PEAK_MEMORIES) * self._peaks, [-current, current]
        )
        self._mean -= math.expm1(-elapsed / _MEAN_MEMORY) * (current - self._mean)

    @property
    def recent(self) -> Array:
        """(2, 1): the sizes of the discharge and the charge that the last minutes have seen."""
        return self._peaks[0, :, None]

    def peaks(self, now: float, seconds: float) -> Array:
        """The sizes to allow for while a cell is connected. The load may always stop."""
        return np.maximum(self._peaks[1, :, None], self._announced(now, seconds, self._declared))

    def surges(self, now: float, seconds: float) -> Array:
        """The same, for the small current that a converter returns to the other cells.

        A charger tapers its current and makes no step. With one allowed for, no full pack could be
        balanced.
        """
        least = _CHARGING * self._settings.capacity
        is_on_charger = min(self.current, self._mean) > least > self.recent[0, 0]
        declared = self._declared * np.array([[1], [not is_on_charger]])
        return np.maximum(self.recent, self._announced(now, seconds, declared))

    def heads_for_full(self, now: float, soc: float) -> bool:
        """Whether a pack of this charge will be full before it is empty."""
        settings, (times, currents) = self._settings, self._ahead(now)
        path = np.cumsum(currents * np.diff(times)) / (3600 * settings.capacity)
        full = path > max(_NEARLY * (settings.soc_max - soc), 0.01)
        empty = path < min(_NEARLY * (settings.soc_min - soc), -0.01)
        if (full | empty).any():
            return bool(full[(full | empty).argmax()])
        if len(path) and abs(path[-1]) > 0.01:
            return bool(path[-1] > 0)
        return self._mean > _CHARGING * settings.capacity

    def _announced(self, now: float, seconds: float, declared: Array) -> Array:
        times, currents = self._ahead(now)
        soon = WAYS * currents[times[:-1] < seconds]
        return np.asarray(np.maximum(declared, soon.max(axis=1, initial=0.0, keepdims=True)))

    def _ahead(self, now: float) -> tuple[Array, Array]:
        """What is left of the forecast: its times from now, and the current between each two."""
        if self.forecast is None:
            return np.zeros(0), np.zeros(0)
        times, currents = self.forecast.value
        times = times + self.forecast.time - now
        first = max(int(np.searchsorted(times, 0.0, side="right")) - 1, 0)
        return np.maximum(times[first:], 0.0), currents[first:-1]
