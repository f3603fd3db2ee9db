"""The simulated buildings and their storage. Sun and people give more heat than was planned."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from symmpc_ros.apps.agents.cooling.building import (
    KILOWATTS,
    MJ_PER_KWH,
    TABLE_TIME,
    ZONES,
    chiller_of,
    pumping,
    thermal_model,
)
from symmpc_ros.apps.agents.cooling.weather import Weather
from symmpc_ros.apps.agents.task import Site, Task
from symmpc_ros.core.checks import Array

_KEPT_IN_TEN_MINUTES = 0.9983
_TRUE_GAINS = 1.05
_MOST_DISCOMFORT = 0.5
_true_model = lru_cache(maxsize=16)(thermal_model)


def kept_share(seconds: float) -> float:
    """Of the storage's level."""
    return float(_KEPT_IN_TEN_MINUTES ** (seconds / TABLE_TIME))


class District(Site):
    def __init__(self, task: Task, weather: Weather) -> None:
        super().__init__(task)
        self._settings, self._weather = task.settings, weather
        self._elapsed = self._paid = self._discomfort = 0.0

    def advance(self, slot: int, share: float, commands: Array) -> None:
        seconds, commands = share * self._settings.slot_time, commands / KILOWATTS
        A, B, W = _true_model(round(seconds, 6), _TRUE_GAINS)
        *weather, price = self._weather.at(np.array([self._elapsed + seconds / 2]))[0]
        cooling, taken, length = commands[:, :ZONES], commands[:, ZONES], seconds / TABLE_TIME
        temperatures = self.states[:, :-1] @ A.T + cooling @ B.T + W @ weather
        levels = kept_share(seconds) * self.states[:, -1] - length * taken.sum()
        self.states = np.column_stack([temperatures, levels])
        loads = enumerate(cooling.sum(axis=1) - taken)
        electric = sum(chiller_of(n).electric(load) for n, load in loads) + pumping(taken).sum()
        self._paid += price * length * electric / MJ_PER_KWH
        self._elapsed += seconds

    def end_slot(self, slot: int) -> None:
        low, high = self._weather.comfort(np.array([(slot + 1) * self._settings.slot_time]))[0]
        air = self.states[:, :ZONES]
        self._discomfort = max(self._discomfort, low - air.min(), air.max() - high)

    def within_limits(self) -> bool:
        return bool(-1e-6 <= self.states[0, -1] <= self._settings.storage_size + 1e-6)

    def signals(self) -> Mapping[str, Array]:
        return {"air": self.states[:, :ZONES].flatten(), "level": self.states[:1, -1].copy()}

    def data(self) -> Mapping[str, Array]:
        return {"weather": self._weather.table.ravel()}

    def verdict(self) -> tuple[bool, Mapping[str, float]]:
        figures = {"paid": self._paid, "discomfort_k": self._discomfort}
        return self._discomfort <= _MOST_DISCOMFORT, figures
