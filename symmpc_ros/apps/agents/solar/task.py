"""Each building's QP. It keeps its comfort and its part of the connection at a stated risk."""

from collections import defaultdict

import numpy as np
from scipy.linalg import toeplitz

from symmpc_ros.apps.agents.charging.task import random_edges
from symmpc_ros.apps.agents.forecast import Forecast
from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, TaskSettings
from symmpc_ros.apps.agents.solar import sunshine
from symmpc_ros.apps.agents.solar.building import (
    AIR,
    BUSY_LOAD,
    CHARGE,
    IDLE_LOAD,
    MEASURED_SUN,
    WALL,
    buildings_of,
    one_room,
    performance,
)
from symmpc_ros.apps.agents.solar.district import SolarDistrict
from symmpc_ros.apps.agents.solar.outlook import OCCUPANCY, OUTSIDE, PRICE, SUN, Outlook
from symmpc_ros.apps.agents.solar.surprises import Surprises
from symmpc_ros.apps.agents.task import Site, Task
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.uncertainty import Chance
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.local_qp import LocalQp

# Plans leave this share of the connection free, for what the agents have not quite agreed on.
_MARGIN = 2e-4
# In the typical price of a kWh: a kelvin for an hour, and the losses at full power for each kWh.
_DISCOMFORT, _CHILLER_LOSS, _BATTERY_LOSS = 300.0, 0.1, 0.1
_LEAST_PRICE = 0.01
_START = (23.0, 23.0, 0.5, 0.0)
_MOST_SLOTS = 200


class SolarTask(Task):
    """The state is the air's and the walls' °C, the share of charge, and the last slot's W/m².

    The command is what the chiller and the battery draw, in kW. The variables are those two in
    each slot, and then the kelvins by which comfort is missed.
    """

    applied_limits = (0,)
    takes_forecasts = True
    spare = 0.02

    def __init__(self, settings: TaskSettings) -> None:
        super().__init__(settings)
        horizon = checks.integer("for district_solar, horizon", settings.horizon, 2, _MOST_SLOTS)
        if settings.grid_limit * (1 - _MARGIN) <= IDLE_LOAD + BUSY_LOAD:
            raise InputError(
                f"grid_limit must exceed the {IDLE_LOAD + BUSY_LOAD:g} kW of base load"
            )
        if not (settings.risk or settings.scenarios):
            raise InputError("give a risk, or a number of scenarios")
        self.outlook, self.buildings = Outlook(settings, settings.task_file), buildings_of(settings)
        edges = random_edges(settings.agents, np.random.default_rng(settings.data_seed))
        sets = [edges[0::2], edges[1::2]] if settings.changing_graph else [edges]
        self.graph = CommunicationGraph(settings.agents, *sets)
        self.limit, self.hours = settings.agents * settings.grid_limit, settings.slot_time / 3600
        self.tolerance = _MARGIN * self.limit
        self._model = A, b, W = one_room(settings.slot_time)
        powers = np.array([np.linalg.matrix_power(A, k)[AIR] for k in range(horizon + 1)])
        self._free = powers[1:]
        self._by_cooling, *self._by_weather = (
            np.tril(toeplitz(powers @ column)) for column in (b, *W.T)
        )
        self._surprises = defaultdict[int, Surprises](Surprises)

    def initial_state(self, agent: int) -> Array:
        return np.array(_START)

    def problem(self, agent: int, slot: int, state: Array) -> LocalQp:
        """δ is the sun's error from the slot before on, since the state is a prediction."""
        settings, building, horizon = self.settings, self.buildings[agent], self.settings.horizon
        expected = self.outlook.means(slot - 1, horizon + 1)
        weather, sun = expected[1:], expected[:, SUN] * np.append(slot > 0, np.ones(horizon))
        low, high = self.outlook.comfort(slot, horizon).T
        pairs = zip(self._by_weather, weather.T, strict=False)
        air = self._free @ state[:CHARGE] + sum(effect[1:, 1:] @ values for effect, values in pairs)
        cools = self._by_cooling[1:, 1:] * performance(weather[:, OUTSIDE])
        warms = self._by_weather[SUN][1:] * (sun > 0)
        eye, zero = np.eye(horizon), np.zeros((horizon, horizon))
        stores, charge = self.hours * np.tri(horizon), np.clip(state[CHARGE], 0, 1)
        # A plan ends half full if it began so, and otherwise no emptier than it began.
        least = np.append(np.zeros(horizon - 1), min(charge, 0.5))
        price = self.hours * max(np.abs(weather[:, PRICE]).mean(), _LEAST_PRICE)
        most = building.chiller, building.battery_power
        losses = [2 * _CHILLER_LOSS / most[0], 2 * _BATTERY_LOSS / most[1], _DISCOMFORT]
        load = IDLE_LOAD + BUSY_LOAD * weather[:, OCCUPANCY] - building.panels * sun[1:] / 1000
        paid = np.tile(self.hours * weather[:, PRICE], 2)
        rows = [
            [cools, zero, -eye],
            [-cools, zero, -eye],
            [zero, stores, zero],
            [zero, -stores, zero],
        ]
        comfort = np.append(high - air, air - low) - self.spare
        return LocalQp(
            P=np.diag(price * np.repeat(losses, horizon)),
            q=np.append(paid, np.full(horizon, price * _DISCOMFORT)),
            G=np.block(rows),
            h=np.append(
                comfort, building.battery * np.r_[np.full(horizon, 1 - charge), charge - least]
            ),
            lb=np.repeat([0, -most[1], 0], horizon),
            ub=np.repeat([*most, np.inf], horizon),
            usage=np.hstack([eye, eye, zero]),
            share=settings.grid_limit * (1 - _MARGIN) - load,
            chance=self.chance(agent, slot, sun),
            h_slopes=np.vstack([-warms, warms, 0 * warms, 0 * warms]),
            share_slopes=building.panels / 1000 * np.diag(sun > 0)[1:],
            slacks=horizon,
        )

    def chance(self, agent: int, slot: int, sun: Array) -> Chance:
        """The building's own errors, which no other sees."""
        settings, size = self.settings, self.buildings[agent].sun_error
        memory = settings.error_time / settings.slot_time

        def sampler(rng: np.random.Generator, count: int) -> Array:
            return sunshine.errors(sun, size * sunshine.deviations(rng, count, len(sun), memory))

        return Chance(
            sampler,
            settings.risk or None,
            confidence=settings.confidence,
            scenarios=settings.scenarios or None,
            seed=(settings.data_seed << 20) + slot % 2**20,
            agents=settings.agents if settings.risk_scope == "district" else 1,
            agent=agent,
        )

    def command(self, agent: int, state: Array, decision: Array) -> Array:
        """A battery that holds less than planned gives less, and the chiller yields to that."""
        building, (chiller, battery) = self.buildings[agent], decision[:: self.settings.horizon][:2]
        room = (np.array([0.0, 1.0]) - np.clip(state[CHARGE], 0, 1)) * building.battery / self.hours
        possible = np.clip(battery, *np.clip(room, -building.battery_power, building.battery_power))
        chiller -= max(possible - battery, 0.0)
        return np.array([np.clip(chiller, 0, building.chiller), possible])

    def safe_command(self, agent: int) -> Array:
        return np.zeros(2)

    def predict(self, agent: int, slot: int, state: Array, command: Array) -> Array:
        (A, b, W), weather = self._model, self.outlook.means(slot, 1)[0]
        cooling = command[0] * performance(weather[OUTSIDE])
        temperatures = A @ state[:CHARGE] + b * cooling + W @ weather[:PRICE]
        charge = state[CHARGE] + self.hours * command[1] / self.buildings[agent].battery
        return np.append(temperatures, [charge, weather[SUN]])

    def shift(self, estimate: Array) -> Array:
        return np.append(estimate[1:], 0)

    def check_state(self, agent: int, state: Array) -> None:
        checks.within(f"the temperatures of building {agent}", state[[AIR, WALL]], -60, 100, "°C")
        checks.number(f"the charge of building {agent}", state[CHARGE], -0.05, 1.05)
        checks.number(f"the sun on building {agent}", state[MEASURED_SUN], -50, 2000)

    def admits(self, agent: int, command: Array) -> bool:
        building = self.buildings[agent]
        return bool(
            0 <= command[0] <= building.chiller and abs(command[1]) <= building.battery_power
        )

    def take_forecast(self, forecast: Forecast | None) -> None:
        if forecast is None:
            self.outlook.forget()
            self._surprises.clear()
        else:
            self.outlook.take(forecast)

    def lacks(self, slot: int) -> str:
        return (
            ""
            if self.outlook.known_slots(slot) >= 1
            else "a forecast of the weather and the prices"
        )

    def review(self, agent: int, slot: int, state: Array) -> str:
        surprises, size = self._surprises[agent], self.buildings[agent].sun_error
        surprises.measure(slot - 1, state[MEASURED_SUN], size)
        surprises.expect(slot, self.outlook.means(slot, 1)[0, SUN])
        if surprises.are_too_many:
            return (
                f"the sun on building {agent} is further from its forecast than its sun_error of "
                f"{size:.2g} allows, so the stated risk does not hold"
            )
        if (known := self.outlook.known_slots(slot)) < self.settings.horizon:
            return f"the forecast covers only {int(known)} slots of the plan"
        return ""

    def make_site(self, settings: AgentsSimulatorSettings) -> Site:
        return SolarDistrict(self, settings)
