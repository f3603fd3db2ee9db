"""The paper's methods: each averages the neighbours' estimates, and takes a step that shrinks."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.link import Entry
from symmpc_ros.solvers.consensus.method import NOTHING, Method

# The first estimate is the agent's own optimum: a proximal step this many times too long.
_SELFISH = 1e4
_MOST_STEADY_ROUNDS = 100


class Averaging(Method):
    def begin(self, shift: Callable[[Array], Array] | None) -> None:
        graph, index = self.graph, self.index
        self._offers = []
        for round in range(graph.period):
            active = graph.neighbours(index, round)
            self._offers.append(dict.fromkeys(active, 1 / (len(active) + 1)))
            if self.options.weights == "sinkhorn":
                self._offers[-1] = {j: float(graph.weights[round][index, j]) for j in active}
        if shift:
            self.estimate = shift(self.estimate)
        elif self.local.problem.shared:
            self.estimate = self.local.prox(self.estimate, 1 / (_SELFISH * self.options.step))

    def offer(self, round: int, neighbour: int) -> tuple[float, Array]:
        offers = self._offers[round % len(self._offers)]
        return offers.get(neighbour, 0.5), NOTHING

    def advance(self, round: int, heard: Mapping[int, Entry], alive: Collection[int]) -> float:
        """Remark 2.1: a link has the lesser of the two weights, and the agent keeps the rest."""
        before, step = self.estimate, self.options.step / (round + 1) ** self.options.decay
        pulls = {
            j: min(entry.weight, self.offer(round, j)[0]) * (entry.estimate - before)
            for j, entry in heard.items()
        }
        self.estimate = self._step(average := sum(pulls.values(), before), step, pulls)
        self.slope = (average - self.estimate) / step
        error = max(change @ change for change in (self.estimate - before, *pulls.values()))
        return math.sqrt(error / max(self.estimate @ self.estimate, 1e-24))

    @abstractmethod
    def _step(self, average: Array, step: float, pulls: Mapping[int, Array]) -> Array:
        """The next estimate."""


class Proximal(Averaging):
    """Algorithm 1; and Algorithm 6 if some variables are private."""

    def _step(self, average: Array, step: float, pulls: Mapping[int, Array]) -> Array:
        return self.local.prox(average, 1 / step)


class Subgradient(Averaging):
    """Algorithm 4."""

    operation = "descend"

    def _step(self, average: Array, step: float, pulls: Mapping[int, Array]) -> Array:
        return self.local.descend(average, step)


class DualDecomposition(Averaging):
    """Algorithm 2. The decision is the average (39), which begins anew once the prices settle."""

    operation = "respond"

    def begin(self, shift: Callable[[Array], Array] | None) -> None:
        super().begin(shift)
        self.plain_average = self._average = self.local.x
        """The average (11), which never begins anew."""
        self._flows = {j: np.zeros_like(self.estimate) for j in self.graph.neighbours(self.index)}
        self._all_steps = self._steps = 0.0
        self._steady, self._restarted = 0, False

    @property
    def decision(self) -> Array:
        return self._average

    def advance(self, round: int, heard: Mapping[int, Entry], alive: Collection[int]) -> float:
        before, residual = self._average, super().advance(round, heard, alive)
        moved = float(np.linalg.norm(self._average - before))
        return max(residual, moved / max(float(np.linalg.norm(before)), 1e-12))

    def inflows(self) -> Mapping[int, Array]:
        return self._flows

    def _step(self, average: Array, step: float, pulls: Mapping[int, Array]) -> Array:
        self.local.respond(average)
        x = self.local.x
        prices: Array = np.maximum(average + step * self.local.problem.usage_at(x), 0)
        change = prices - average
        steady = change @ change < self.options.restart_threshold**2 * (prices @ prices)
        self._steady = self._steady + 1 if steady else 0
        if self._steady >= min(self.graph.agents, _MOST_STEADY_ROUNDS) and not self._restarted:
            self._steps, self._restarted = 0.0, True
        self._all_steps, self._steps = self._all_steps + step, self._steps + step
        self.plain_average = self.plain_average + step / self._all_steps * (x - self.plain_average)
        self._average = self._average + step / self._steps * (x - self._average)
        # A price that a neighbour pulls down stands for as much of its share.
        for j, flow in self._flows.items():
            flow += (-pulls.get(j, 0.0) - step * flow) / self._steps
        return prices
