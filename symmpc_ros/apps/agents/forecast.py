"""A weather forecast, as it comes on a topic."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

FORECAST = "forecast"
_MOST_ROWS = 10_000
_YEAR = 366 * 86400.0


class Forecast(NamedTuple):
    times: Array
    """Seconds, rising."""
    temperatures: Array
    irradiances: Array
    prices: Array
    """Of a kWh. It may be empty."""

    def check(self) -> None:
        count = checks.integer("the number of times", len(self.times), 2, _MOST_ROWS)
        checks.within("times", self.times, -_YEAR, _YEAR, "s")
        if (np.diff(self.times) <= 0).any():
            raise InputError("the forecast's times must rise")
        ranges = (-70, 70, "°C"), (0, 1500, "W/m²"), (-100, 100, "")
        for name, values, (low, high, unit) in zip(self._fields[1:], self[1:], ranges, strict=True):
            if len(values) or name != "prices":
                checks.within(name, checks.array(name, values, (count,)), low, high, unit)
