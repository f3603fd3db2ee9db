"""The weather and the prices that a district expects, from a file and from a topic."""

from dataclasses import replace

import numpy as np

from symmpc_ros.apps.agents.cooling.weather import COLUMNS, DAY, Weather
from symmpc_ros.apps.agents.forecast import Forecast
from symmpc_ros.apps.agents.settings import TaskSettings
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.epw import is_epw, read_epw

OUTSIDE, SUN, OCCUPANCY, _, PRICE = range(5)
_POINTS = 6
_NO_FILE = np.array([[0.0, 20.0, 0.0, 0.0], [DAY / 2, 20.0, 0.0, 0.0]])


class Outlook:
    """Times are seconds from the start of slot 0. Without `has_prices` the file's are not read."""

    def __init__(self, settings: TaskSettings, path: str, *, has_prices: bool = True) -> None:
        self._settings, self._has_file = settings, bool(path)
        table, first = _read(path, has_prices and not settings.prices)
        self._weather = Weather(table)
        self._shift = first + 3600 * settings.weather_start - table[0, 0]
        if path:
            hours = (table[-1, 0] - first) / 3600
            checks.ordered("weather_start", settings.weather_start, f"the hours in {path}", hours)
        self.forget()

    def forget(self) -> None:
        self._heard: dict[int, Array] = {}
        """For each column, rows of a time and a value."""

    def take(self, forecast: Forecast) -> None:
        """The last one still holds before this one's first time."""
        for column, values in zip((OUTSIDE, SUN, PRICE), forecast[1:], strict=True):
            if len(values):
                old, start = self._heard.get(column, np.zeros((0, 2))), forecast.times[0]
                kept = old[(start - DAY < old[:, 0]) & (old[:, 0] < start)]
                self._heard[column] = np.vstack([kept, np.column_stack([forecast.times, values])])

    def at(self, seconds: Array) -> Array:
        """Rows of °C, W/m², occupancy, 1 and the price of a kWh."""
        rows, settings = self._weather.at(seconds + self._shift), self._settings
        if settings.prices:
            slots = (seconds // settings.slot_time).astype(int)
            rows[:, PRICE] = np.take(settings.prices, slots, mode="wrap") / 1000
        for column, heard in self._heard.items():
            (start, end), times = heard[[0, -1], 0], seconds
            if not self._has_file:
                times = seconds - DAY * np.ceil(np.maximum(seconds - end, 0) / DAY)
            is_covered = ((start <= times) & (times <= end)) | (not self._has_file)
            rows[is_covered, column] = np.interp(times[is_covered], *heard.T)
        return rows

    def means(self, slot: int, count: int) -> Array:
        """The same over each of so many slots."""
        points = slot + (np.arange(count * _POINTS) + 0.5) / _POINTS
        rows = self.at(points * self._settings.slot_time)
        return np.asarray(rows.reshape(count, _POINTS, -1).mean(axis=1))

    def comfort(self, slot: int, count: int) -> Array:
        """Rows of the lowest and the highest temperature at the ends of these slots."""
        ends = self._settings.slot_time * (slot + 1 + np.arange(count))
        return self._weather.comfort(ends + self._shift)

    def known_slots(self, slot: int) -> float:
        """How many from this one on a forecast covers. A file repeats its last day for ever."""
        length = self._settings.slot_time
        if self._has_file:
            return np.inf
        if SUN not in self._heard or not (PRICE in self._heard or self._settings.prices):
            return 0.0
        start, end = self._heard[SUN][[0, -1], 0] / length
        return max(float(end) - slot, 0.0) if start <= slot + 0.5 else 0.0


def _read(path: str, has_prices: bool) -> tuple[Array, float]:
    """The table of a `Weather`, and the time at which the file begins."""
    if not path:
        return _NO_FILE, 0.0
    if not is_epw(path):
        columns = (*COLUMNS[:2], replace(COLUMNS[2], possible=(-100, 100)))
        table = Weather.read(path, columns[: 2 + has_prices]).table
        return np.pad(table, ((0, 0), (0, 4 - table.shape[1]))), float(table[0, 0])
    if has_prices:
        raise InputError(f"{path} is an EPW file, which has no prices; give them as `prices`")
    table = np.pad(read_epw(path), ((0, 0), (0, 1)))
    return table, float(1.5 * table[0, 0] - 0.5 * table[1, 0])
