"""Each station's program, and the simulated cells. The stations agree on all users' log-powers."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, TaskSettings
from symmpc_ros.apps.agents.task import Site, Task
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.optional import import_casadi
from symmpc_ros.solvers.consensus.central import solve_centrally
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.local_program import LocalProgram
from symmpc_ros.solvers.consensus.solver import assess

_MOST_STATIONS = 400
_SPACING, _NOISE, _POWER_PRICE, _MOST_LOG_POWER = 5.0, 1e-4, 1e-3, 7.0
_SHADOW_MEAN, _SHADOW_VARIANCE = 1.05, 0.1
_FADING = 0.05
_DECIBELS = 10 / math.log(10)


class PowerTask(Task):
    """Station i serves the users i, i + stations, and so on.

    Its state is the gain from each user in dB. Its command is its users' powers, padded with 0.
    """

    tolerance = 0.02

    def __init__(self, settings: TaskSettings) -> None:
        super().__init__(settings)
        count = checks.integer("agents", settings.agents, 1, _MOST_STATIONS)
        self.users = checks.integer("users", settings.users or count, count)
        rng, side = np.random.default_rng(settings.data_seed), math.ceil(math.sqrt(count))
        self.stations = _SPACING * np.column_stack(np.divmod(np.arange(count), side))
        offsets = _SPACING * rng.uniform(-0.5, 0.5, (self.users, 2))
        self.places = self.stations[np.arange(self.users) % count] + offsets
        distances = np.linalg.norm(self.stations[:, None] - self.places, axis=2)
        spread = math.log(1 + _SHADOW_VARIANCE / _SHADOW_MEAN**2)
        shadows = rng.normal(math.log(_SHADOW_MEAN) - spread / 2, spread**0.5, distances.shape)
        self._gains = _DECIBELS * (shadows - 4 * np.log(distances))
        apart = np.linalg.norm(self.stations[:, None] - self.stations, axis=2)
        self.edges = np.argwhere(np.triu(apart < 1.5 * _SPACING, 1))
        sets = [self.edges[0::2], self.edges[1::2]] if settings.changing_graph else [self.edges]
        self.graph = CommunicationGraph(count, *sets)
        self._programs: dict[int, LocalProgram] = {}

    def served(self, agent: int) -> list[int]:
        return list(range(agent, self.users, self.settings.agents))

    def initial_state(self, agent: int) -> Array:
        return np.asarray(self._gains[agent])

    def problem(self, agent: int, slot: int, state: Array) -> LocalProgram:
        """(18): the worst of its users' power costs less log-SINRs."""
        if agent not in self._programs:
            casadi = import_casadi()
            x, gains = casadi.SX.sym("x", self.users), casadi.SX.sym("gains", self.users)
            heard = casadi.exp(x + gains)
            costs = [
                casadi.log(_NOISE + sum(heard[s] for s in range(self.users) if s != j))
                - x[j] - gains[j] + _POWER_PRICE * casadi.exp(x[j])
                for j in self.served(agent)
            ]  # fmt: skip
            self._programs[agent] = LocalProgram(
                x=x, cost=casadi.vertcat(*costs), lb=0, ub=_MOST_LOG_POWER, p=gains,
                values=np.zeros(self.users), shared=self.users,
            )  # fmt: skip
        return replace(self._programs[agent], values=state / _DECIBELS)

    def command(self, agent: int, state: Array, decision: Array) -> Array:
        powers = np.exp(np.clip(decision[self.served(agent)], 0, _MOST_LOG_POWER))
        return np.pad(powers, (0, len(self.served(0)) - len(powers)))

    def safe_command(self, agent: int) -> Array:
        return self.command(agent, np.zeros(0), np.zeros(self.users))

    def check_state(self, agent: int, state: Array) -> None:
        checks.within(f"the gains of station {agent}", state, -300, 300, "dB")

    def admits(self, agent: int, command: Array) -> bool:
        own = command[: len(self.served(agent))]
        return bool(own.min() >= 1 and own.max() <= np.exp(_MOST_LOG_POWER))

    def make_site(self, settings: AgentsSimulatorSettings) -> Site:
        return Cells(self, settings.seed)


class Cells(Site):
    """The gains fade from slot to slot, which no plan foresees."""

    def __init__(self, task: PowerTask, seed: int) -> None:
        super().__init__(task)
        self._power, self._rng = task, np.random.default_rng(seed)
        self._mean, self._logs = self.states, np.zeros(task.users)
        self._gaps: list[float] = []

    def advance(self, slot: int, share: float, commands: Array) -> None:
        self._logs = np.log(commands.T.ravel()[: self._power.users])

    def end_slot(self, slot: int) -> None:
        problems = [self._power.problem(n, slot, state) for n, state in enumerate(self.states)]
        decisions, _ = solve_centrally(problems) or ([self._logs * np.nan] * len(problems), None)
        best, applied = (assess(problems, x)[0] for x in (decisions, [self._logs] * len(problems)))
        self._gaps.append((applied - best) / abs(best))
        noise = _DECIBELS * _FADING * self._rng.normal(size=self.states.shape)
        self.states = self._mean + 0.9 * (self.states - self._mean) + noise

    def signals(self) -> Mapping[str, Array]:
        return {"powers": np.exp(self._logs)}

    def verdict(self) -> tuple[bool, Mapping[str, float]]:
        return True, {"first_applied_gap": self._gaps[0], "worst_applied_gap": max(self._gaps)}
