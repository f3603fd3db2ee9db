"""Each building's program. The buildings agree on what each of them takes from the storage."""

from dataclasses import replace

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
from symmpc_ros.apps.agents.cooling.district import District, kept_share
from symmpc_ros.apps.agents.cooling.weather import Weather
from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, TaskSettings
from symmpc_ros.apps.agents.task import Site, Task
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.local_program import LocalProgram

_MOST_SHARED = 20_000
_START_TEMPERATURE = 24.0
_DISCOMFORT = 10.0
"""The price of one kelvin for one slot."""
# Any chiller can spare this much, so a plan that needs no more to refill the storage exists.
_SPARE_COOLING = 4.0


class CoolingTask(Task):
    """The state is three air and three wall temperatures, and the storage's level in MJ.

    The command is each floor's cooling, and what the building takes from the storage, in kW.
    """

    def __init__(self, settings: TaskSettings, weather: Weather | None = None) -> None:
        super().__init__(settings)
        count = settings.agents
        checks.integer("agents times horizon", count * settings.horizon, 1, _MOST_SHARED)
        self.weather = weather or Weather.read(settings.task_file)
        self._model, self._length = (
            thermal_model(settings.slot_time),
            settings.slot_time / TABLE_TIME,
        )
        self._kept = kept_share(settings.slot_time)
        line = [(i, i + 1) for i in range(count - 1)]
        ring = [[edge] for edge in [*line, (0, count - 1)]]
        self.graph = CommunicationGraph(
            count, *(ring if settings.changing_graph and line else [line])
        )
        self._programs: dict[int, LocalProgram] = {}
        self.tolerance = 0.01 * settings.storage_exchange + 1e-6

    def initial_state(self, agent: int) -> Array:
        return np.append(np.full(2 * ZONES, _START_TEMPERATURE), self.settings.storage_size / 2)

    def problem(self, agent: int, slot: int, state: Array) -> LocalProgram:
        if agent not in self._programs:
            self._programs[agent] = self._write(agent)
        settings, program = self.settings, self._programs[agent]
        times = settings.slot_time * (slot + np.arange(settings.horizon))
        weather = self.weather.at(times + settings.slot_time / 2)
        comfort = self.weather.comfort(times + settings.slot_time)
        lb, ub = program.lb.copy(), program.ub.copy()
        lb[-settings.horizon :], ub[-settings.horizon :] = self._level_limits(state[-1])
        values = np.concatenate([state, weather.ravel(), comfort.ravel()])
        return replace(program, values=values, lb=lb, ub=ub)

    def parts(self, decision: Array) -> tuple[Array, Array, Array, Array]:
        """By slot: all buildings' exchanges, the floors' cooling, their air, and the level."""
        horizon = self.settings.horizon
        ends = horizon * np.cumsum([self.settings.agents, ZONES, 2 * ZONES, ZONES])
        taken, cooling, temperatures, _, level = (
            part.reshape(horizon, -1) for part in np.split(decision, ends)
        )
        return taken, cooling, temperatures[:, :ZONES], level[:, 0]

    def command(self, agent: int, state: Array, decision: Array) -> Array:
        """Whatever the others do within the same rule, the storage stays within its limits."""
        settings, most = self.settings, chiller_of(agent).most
        taken, cooling, _, _ = self.parts(decision)
        level, share = np.clip(state[-1], 0, settings.storage_size), settings.agents * self._length
        cooling = np.maximum(cooling[0], 0)
        low = max((level - settings.storage_size) / share, -most)
        own = np.clip(taken[0, agent], low, min(self._kept * level / share, cooling.sum()))
        cooling *= min(1.0, (most + own) / max(cooling.sum(), 1e-12))
        return np.asarray(KILOWATTS * np.append(cooling, own))

    def safe_command(self, agent: int) -> Array:
        return np.zeros(ZONES + 1)

    def predict(self, agent: int, slot: int, state: Array, command: Array) -> Array:
        """What the others take is not known, so the level's limits keep a reserve for it."""
        A, B, W = self._model
        weather = self.weather.at(np.array([(slot + 0.5) * self.settings.slot_time]))[0, :-1]
        temperatures = A @ state[:-1] + B @ command[:ZONES] / KILOWATTS + W @ weather
        return np.append(temperatures, self._kept * state[-1])

    def shift(self, estimate: Array) -> Array:
        count = self.settings.agents
        return np.concatenate([estimate[count:], estimate[-count:]])

    def check_state(self, agent: int, state: Array) -> None:
        checks.within(f"the temperatures of building {agent}", state[:-1], -60, 100, "°C")
        size = self.settings.storage_size
        checks.number("the storage's level", state[-1], -0.05 * size, 1.05 * size)

    def admits(self, agent: int, command: Array) -> bool:
        load = (command[:ZONES].sum() - command[ZONES]) / KILOWATTS
        return bool(command[:ZONES].min() >= 0 and -1e-9 <= load <= chiller_of(agent).most + 1e-9)

    def make_site(self, settings: AgentsSimulatorSettings) -> Site:
        return District(self, self.weather)

    def _level_limits(self, level: float) -> tuple[Array, Array]:
        """Widened as far as the present level needs. A plan ends half full, if it can."""
        settings = self.settings
        count, size = settings.agents * self._length, settings.storage_size
        reserve = min(count * settings.storage_exchange, size / 4)
        decay = self._kept ** np.arange(1, settings.horizon + 1)
        low = np.minimum(reserve, level * decay - 1e-3)
        refill = count * min(settings.storage_exchange / 2, _SPARE_COOLING) * decay.sum()
        low[-1] = min(size / 2, level * decay[-1] + refill - 1e-3)
        return low, np.maximum(size - reserve, level * decay + 1e-3)

    def _write(self, agent: int) -> LocalProgram:
        casadi, settings, (A, B, W) = import_casadi(), self.settings, self._model
        horizon, chiller, symbol = settings.horizon, chiller_of(agent), casadi.SX.sym
        sizes = (settings.agents, ZONES, 2 * ZONES, ZONES, 1)
        variables = [symbol(f"x{n}", size, horizon) for n, size in enumerate(sizes)]
        taken, cooling, temperatures, discomfort, level = variables
        state, weather, comfort = symbol("s", 7), symbol("w", 5, horizon), symbol("c", 2, horizon)
        before = casadi.horzcat(state, casadi.vertcat(temperatures, level))[:, :-1]
        load, air = casadi.sum1(cooling) - taken[agent, :], temperatures[:ZONES, :]
        low, high = (casadi.repmat(comfort[side, :], ZONES) for side in (0, 1))
        electric = self._length * (chiller.electric(load) + pumping(taken[agent, :])) / MJ_PER_KWH

        def column(*parts: object) -> object:
            return casadi.vertcat(*map(casadi.vec, parts))

        most = settings.storage_exchange
        return LocalProgram(
            x=column(*variables),
            p=column(state, weather, comfort),
            values=np.zeros(7 + 7 * horizon),
            cost=casadi.dot(weather[4, :], electric)
            + _DISCOMFORT * casadi.sum1(column(discomfort)),
            inequalities=column(
                -load, load - chiller.most, low - air - discomfort, air - high - discomfort
            ),
            equalities=column(
                A @ before[:-1, :] + B @ cooling + W @ weather[:4, :] - temperatures,
                self._kept * before[-1, :] - self._length * casadi.sum1(taken) - level,
            ),
            lb=np.repeat([-most, 0, -np.inf, 0, -np.inf], horizon * np.array(sizes)),
            ub=np.repeat([most, *[np.inf] * 4], horizon * np.array(sizes)),
            shared=settings.agents * horizon,
        )
