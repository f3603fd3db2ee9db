"""A building's equipment, and its three floors as the one room that its plans know."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.agents.cooling.building import KILOWATTS, ZONES, thermal_model
from symmpc_ros.apps.agents.settings import TaskSettings
from symmpc_ros.core.checks import Array

AIR, WALL, CHARGE, MEASURED_SUN = range(4)
IDLE_LOAD, BUSY_LOAD = 2.0, 5.0
"""In kW: always, and more in working hours."""
_BATTERY_HOURS = 2.0


class Building(NamedTuple):
    panels: float
    """kW at 1000 W/m²."""
    battery: float
    """kWh."""
    chiller: float
    """The most that it draws, in kW."""
    sun_error: float

    @property
    def battery_power(self) -> float:
        return self.battery / _BATTERY_HOURS


def buildings_of(settings: TaskSettings) -> list[Building]:
    ranges = {
        "panel_powers": (8, 20), "capacities": (15, 40), "chiller_powers": (20, 26),
        "sun_errors": (0.08, 0.16),
    }  # fmt: skip
    lows, highs = zip(*ranges.values(), strict=True)
    drawn = np.random.default_rng(settings.data_seed).uniform(lows, highs, (settings.agents, 4))
    for column, name in enumerate(ranges):
        if given := getattr(settings, name):
            drawn[:, column] = np.resize(given, settings.agents)
    return [Building(*row) for row in drawn.tolist()]


def performance(outside: Array) -> Array:
    """A chiller's cooling for each kW that it draws."""
    return np.asarray(np.clip(3.6 - 0.06 * (outside - 25), 1.5, 5.0))


def one_room(seconds: float) -> tuple[Array, Array, Array]:
    """A, b and W of T⁺ = A T + b cooling + W (°C, W/m², occupancy, 1), for the air and the walls.

    The cooling is in kW, and is spread evenly over the floors.
    """
    A, B, W = thermal_model(seconds)
    spread = np.kron(np.eye(2), np.ones((ZONES, 1)))
    mean = spread.T / ZONES
    return mean @ A @ spread, mean @ B.mean(axis=1) / KILOWATTS, mean @ W
