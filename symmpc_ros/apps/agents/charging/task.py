"""Each vehicle's LP, and the simulated car park. A night lasts `horizon` slots."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, TaskSettings
from symmpc_ros.apps.agents.task import Site, Task
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.local_qp import LocalQp

# Plans leave this share of the limit free, for what the agents have not quite agreed on.
_MARGIN = 2e-4
# A missing kWh costs so many times the dearest one.
_SHORTFALL = 10.0
_EFFICIENCY_ERROR = 0.01
_MOST_SHORTFALL = 0.02


def random_edges(agents: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Two rings through all, in different orders: four links each, and few hops between any two."""
    rings = np.array([np.arange(agents), rng.permutation(agents)])
    pairs = np.sort(np.stack([rings, np.roll(rings, 1, axis=1)], axis=2).reshape(-1, 2))
    return rng.permutation(np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0))


class ChargingTask(Task):
    """The state is the share of charge, and the command the power in kW."""

    applied_limits = (0,)

    def __init__(self, settings: TaskSettings) -> None:
        super().__init__(settings)
        rng, count = np.random.default_rng(settings.data_seed), settings.agents

        def fill(given: tuple[float, ...], low: float, high: float, size: int = count) -> Array:
            drawn = rng.uniform(low, high, size)
            return np.resize(given, size) if given else drawn

        self.prices = fill(settings.prices, 19, 35, len(settings.prices) or settings.horizon)
        self.powers = fill(settings.charger_powers, 3, 5)
        self.efficiencies = fill(settings.efficiencies, 0.925, 0.985)
        self.capacities = fill(settings.capacities, 8, 16)
        self.targets = fill(settings.target_charges, 0.55, 0.8)
        self._starts, self.hours = fill((), 0.2, 0.5), settings.slot_time / 3600
        edges = random_edges(count, rng)
        self.edge_sets = [edges[0::2], edges[1::2]] if settings.changing_graph else [edges]
        self.graph = CommunicationGraph(count, *self.edge_sets)
        self.limit = count * settings.grid_limit
        self.tolerance = _MARGIN * self.limit

    def initial_state(self, agent: int) -> Array:
        return self._starts[agent : agent + 1]

    def problem(self, agent: int, slot: int, state: Array) -> LocalQp:
        """The variables are the power in each slot, and the kWh that will be missing."""
        horizon, capacity = self.settings.horizon, self.capacities[agent]
        slots, charge = np.arange(horizon), min(state[0], 1.0)
        stored = np.full(horizon, self.efficiencies[agent] * self.hours)
        prices = self.prices[(slot + slots) % len(self.prices)] * self.hours
        dearest = max(np.abs(self.prices).max(), 1.0)
        return LocalQp(
            q=np.append(prices, _SHORTFALL * dearest / self.efficiencies[agent]) / 1000,
            G=[np.append(stored, 0), -np.append(stored, 1)],
            h=capacity * np.array([1 - charge, charge - self.targets[agent]]),
            lb=0,
            ub=np.append(self.powers[agent] * (slots < horizon - slot % horizon), capacity),
            usage=np.eye(horizon, horizon + 1),
            share=self.settings.grid_limit * (1 - _MARGIN),
        )

    def command(self, agent: int, state: Array, decision: Array) -> Array:
        return np.asarray(np.clip(decision[:1], 0, self.powers[agent]))

    def safe_command(self, agent: int) -> Array:
        return np.zeros(1)

    def predict(self, agent: int, slot: int, state: Array, command: Array) -> Array:
        return state + command * float(
            self.hours * self.efficiencies[agent] / self.capacities[agent]
        )

    def shift(self, estimate: Array) -> Array:
        return np.append(estimate[1:], 0)

    def check_state(self, agent: int, state: Array) -> None:
        checks.number(f"the charge of vehicle {agent}", state[0], 0, 1.05)

    def admits(self, agent: int, command: Array) -> bool:
        return bool(0 <= command[0] <= self.powers[agent])

    def make_site(self, settings: AgentsSimulatorSettings) -> Site:
        return CarPark(self, settings.seed)


class CarPark(Site):
    """The chargers' efficiencies are not quite those of the plans."""

    def __init__(self, task: ChargingTask, seed: int) -> None:
        super().__init__(task)
        self._charging = task
        errors = np.random.default_rng(seed).uniform(-1, 1, len(self.states)) * _EFFICIENCY_ERROR
        self._gains = task.efficiencies * (1 + errors) / task.capacities
        self._draw = self._peak = self._paid = self._shortfall = 0.0

    def advance(self, slot: int, share: float, commands: Array) -> None:
        task, hours = self._charging, share * self._charging.hours
        self.states = np.minimum(self.states + hours * self._gains[:, None] * commands, 1.0)
        self._draw = float(commands.sum())
        self._peak = max(self._peak, self._draw)
        self._paid += self._draw * hours * task.prices[slot % len(task.prices)] / 1000

    def end_slot(self, slot: int) -> None:
        if slot + 1 == self._charging.settings.horizon:
            self._shortfall = float((self._charging.targets - self.states[:, 0]).max(initial=0.0))

    def within_limits(self) -> bool:
        return self._draw <= self._charging.limit

    def signals(self) -> Mapping[str, Array]:
        return {"draw": np.array([self._draw]), "charges": self.states[:, 0].copy()}

    def verdict(self) -> tuple[bool, Mapping[str, float]]:
        figures = {"peak_kw": self._peak, "paid_eur": self._paid, "shortfall": self._shortfall}
        return self._shortfall <= _MOST_SHORTFALL, figures
