"""The simulated district. It has three floors in each building, and batteries that lose energy."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from symmpc_ros.apps.agents.cooling.building import KILOWATTS, ZONES, thermal_model
from symmpc_ros.apps.agents.forecast import Forecast
from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings
from symmpc_ros.apps.agents.solar import sunshine
from symmpc_ros.apps.agents.solar.building import (
    AIR,
    BUSY_LOAD,
    CHARGE,
    IDLE_LOAD,
    MEASURED_SUN,
    WALL,
    buildings_of,
    performance,
)
from symmpc_ros.apps.agents.solar.outlook import OCCUPANCY, OUTSIDE, PRICE, SUN, Outlook
from symmpc_ros.apps.agents.task import Site, Task
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array

_CHARGING_EFFICIENCY = 0.92
# The plans know neither the floors nor the weather within a slot, which is worth about this much.
_UNNOTICED_KELVIN = 0.1
_MOST_DRAWS = 10**8
_true_model = lru_cache(maxsize=16)(thermal_model)


class SolarDistrict(Site):
    """A slot is broken if its mean draw exceeds the connection, or if it ends uncomfortable."""

    def __init__(self, task: Task, settings: AgentsSimulatorSettings) -> None:
        super().__init__(task)
        self._settings, self._limit = settings, settings.agents * settings.grid_limit
        self._expected = Outlook(settings, settings.task_file or settings.weather_file)
        self._true = self._expected
        self._panels, self._batteries, _, sizes = np.array(buildings_of(settings)).T
        checks.integer("agents times slots", settings.agents * settings.slots, 1, _MOST_DRAWS)
        memory, rng = settings.error_time / settings.slot_time, np.random.default_rng(settings.seed)
        self._errors = settings.error_scale * sizes[:, None] * sunshine.in_district(
            rng, 1, settings.agents, settings.slots, memory, settings.common_error
        )[0]  # fmt: skip
        if settings.weather_file and settings.task_file:
            self._true = Outlook(settings, settings.weather_file, has_prices=False)
        self._floors = np.repeat(self.states[:, [AIR, WALL]], ZONES, axis=1)
        self._elapsed = self._paid = self._peak = self._discomfort = self._draw = 0.0
        self._sun, self._energy = np.zeros(settings.agents), 0.0
        self._overloads = self._uncomfortable = self._broken = 0

    def advance(self, slot: int, share: float, commands: Array) -> None:
        seconds, (chiller, battery) = share * self._settings.slot_time, commands.T
        hours, middle = seconds / 3600, np.array([self._elapsed + seconds / 2])
        weather = np.tile(self._true.at(middle)[0, :PRICE], (len(commands), 1))
        weather[:, SUN] += sunshine.errors(weather[:, SUN], self._errors[:, slot])
        A, B, W = _true_model(round(seconds, 6))
        cooling = chiller * performance(weather[:, OUTSIDE]) / KILOWATTS
        self._floors = self._floors @ A.T + np.outer(cooling, B.mean(axis=1)) + weather @ W.T
        gain = np.where(battery > 0, _CHARGING_EFFICIENCY, 1.0) * hours / self._batteries
        charge = np.clip(self.states[:, CHARGE] + gain * battery, 0, 1)
        battery = (charge - self.states[:, CHARGE]) / gain
        self.states[:, [AIR, WALL]] = self._floors.reshape(-1, 2, ZONES).mean(axis=2)
        self.states[:, CHARGE] = charge
        load = IDLE_LOAD + BUSY_LOAD * weather[:, OCCUPANCY] - self._panels * weather[:, SUN] / 1000
        draw = float((load + chiller + battery).sum())
        self._paid += draw * hours * self._expected.at(middle)[0, PRICE]
        self._sun, self._energy = self._sun + share * weather[:, SUN], self._energy + share * draw
        self._elapsed += seconds

    def end_slot(self, slot: int) -> None:
        (low, high), air = self._true.comfort(slot, 1)[0], self.states[:, AIR]
        missed, self._draw = max(low - air.min(), air.max() - high), self._energy
        is_over, is_uncomfortable = self._draw > self._limit, missed > _UNNOTICED_KELVIN
        self._peak, self._discomfort = max(self._peak, self._draw), max(self._discomfort, missed)
        self._overloads += is_over
        self._uncomfortable += is_uncomfortable
        self._broken += is_over or is_uncomfortable
        self.states[:, MEASURED_SUN] = self._sun
        self._sun, self._energy = np.zeros(len(air)), 0.0

    def forecast(self) -> Forecast | None:
        """Without a task_file, the buildings learn of the weather only so."""
        settings = self._settings
        if settings.task_file:
            return None
        times: Array = settings.slot_time / 6 * np.arange(-6.0, 6 * (settings.horizon + 2) + 1)
        return Forecast(
            times, *self._expected.at(self._elapsed + times)[:, [OUTSIDE, SUN, PRICE]].T
        )

    def signals(self) -> Mapping[str, Array]:
        columns = {"air": AIR, "charges": CHARGE, "sun": MEASURED_SUN}
        signals = {name: self.states[:, column].copy() for name, column in columns.items()}
        return signals | {"draw": np.array([self._draw])}

    def data(self) -> Mapping[str, Array]:
        slots = self._settings.slots
        expected = self._expected.means(0, slots)[:, [SUN, PRICE]]
        return {"expected": np.column_stack([expected, self._true.comfort(0, slots)]).ravel()}

    def verdict(self) -> tuple[bool, Mapping[str, float]]:
        settings = self._settings
        allowed = settings.risk * (1 if settings.risk_scope == "district" else settings.agents)
        return self._broken <= (allowed or 1) * settings.slots, {
            "paid": self._paid,
            "peak_kw": self._peak,
            "overloaded_slots": self._overloads,
            "uncomfortable_slots": self._uncomfortable,
            "discomfort_k": self._discomfort,
        }
