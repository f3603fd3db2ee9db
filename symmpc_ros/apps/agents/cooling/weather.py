"""Weather, prices and working hours. The file's first time is the start of slot 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables import Column, Unit, ratios, read_series

DAY, _HOUR = 86400.0, 3600.0
_WORK = (7 * _HOUR, 18 * _HOUR)
_COMFORT, _SETBACK = (20.0, 24.0), (16.0, 30.0)
# Not GBP, which letter case alone tells from GBp, its hundredth.
_MONEY = "EUR|€|euro|EUR €|USD|US$|USD $|CHF|CAD|AUD|"
COLUMNS = (
    Column(
        ("temperature", "dry_bulb", "outside"),
        {
            "°C|degC|degrees C|Celsius|deg Celsius|degrees Celsius": 1,
            "°F|degF|degrees F|Fahrenheit|degrees Fahrenheit": Unit(5 / 9, -32 * 5 / 9),
            "K|kelvin": Unit(1, -273.15),
        },
        (-60, 60),
    ),
    Column(
        ("irradiance", "ghi", "sun"),
        ratios({"W|Wh|watts": 1, "kW": 1e3}, {"m²|sqm": 1}) | {"W m-2": 1},
        (0, 1500),
    ),
    Column(
        ("price",),
        ratios({_MONEY: 1, "ct|c|cent|cents|¢|€ct|p|pence": 0.01}, {"kWh": 1, "MWh": 1e3})
        | {"€": 1},
        (0, 100),  # A negative price would make the problem concave.
    ),
)


class Weather(NamedTuple):
    table: Array
    """Rows of seconds since some midnight, °C, W/m² and the price of a kWh."""

    @classmethod
    def read(cls, path: str, columns: Sequence[Column] = COLUMNS) -> "Weather":
        if not path:
            raise InputError("district_cooling needs a task_file of weather and prices")
        table = read_series(path, columns)
        for column, values in zip(columns, table.values.T[1:], strict=True):
            for row in (values.argmin(), values.argmax()):
                name = f"{path}, line {table.lines[row]}: {column.names[0]}"
                checks.number(name, values[row], *column.possible)
        return cls(table.values)

    def at(self, seconds: Array) -> Array:
        """Rows of °C, W/m², occupancy, 1 and the price. Past the end, the last day repeats."""
        times = self.table[:, 0]
        clock = times[0] + seconds
        last = 2 * times[-1] - times[-2]
        clock = clock - DAY * np.maximum(np.floor((clock - last) / DAY) + 1, 0)
        outside, sun, price = (np.interp(clock, times, values) for values in self.table.T[1:])
        start, end = _WORK
        occupancy = np.interp(clock % DAY, [start, start + _HOUR, end - _HOUR, end], [0, 1, 1, 0])
        return np.column_stack([outside, sun, occupancy, np.ones_like(sun), price])

    def comfort(self, seconds: Array) -> Array:
        """Rows of the lowest and the highest temperature."""
        clock = (self.table[0, 0] + seconds) % DAY
        return np.where(((_WORK[0] <= clock) & (clock <= _WORK[1]))[:, None], _COMFORT, _SETBACK)
