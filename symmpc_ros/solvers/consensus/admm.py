"""Relaxed ADMM on the links, for both kinds of coupling. Its step is constant in the limit.

Each link has the constraint that its ends agree, and each end a multiplier for it. For shared
limits the agents agree on the prices, and those multipliers are how much of a limit flows over it.
"""

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.link import Entry
from symmpc_ros.solvers.consensus.method import Method

_RELAXATION = 0.8
# The penalty moves toward the ratio of how far the multipliers and the estimate have lately gone.
_BALANCE = 1.0
_MEMORY = 20
_ADAPTATION = 0.3
_ADAPTING_ROUNDS = 40
_PENALTIES = (1e-9, 1e9)


class Admm(Method):
    _theirs: Array
    """Each neighbour's estimate and multiplier, relaxed."""
    _multipliers: Array
    _age: int
    _lately: Array
    """Running means of the estimate, and of the multipliers."""

    def begin(self, shift: Callable[[Array], Array] | None) -> None:
        if shift:
            self.estimate, self._age = shift(self.estimate), min(self._age, _ADAPTING_ROUNDS)
            for rows in (*self._theirs, self._multipliers, self._lately):
                for row in rows:
                    row[:] = shift(row)
            return
        neighbours, size = self.graph.neighbours(self.index), len(self.estimate)
        self._places = {neighbour: place for place, neighbour in enumerate(neighbours)}
        self._theirs = np.zeros((2, len(neighbours), size))
        self._multipliers = np.zeros((len(neighbours), size))
        self._lately = np.zeros((1 + len(neighbours), size))
        self._penalty, self._age, self._largest = 1 / self.options.step, 0, 0.0
        self._penalties, self._alive = np.full(len(neighbours), self._penalty), list(neighbours)

    def offer(self, round: int, neighbour: int) -> tuple[float, Array]:
        return self._penalty, self._multipliers[self._places[neighbour]]

    def advance(self, round: int, heard: Mapping[int, Entry], alive: Collection[int]) -> float:
        (estimates, multipliers), before, logarithms = self._theirs, self.estimate, 0.0
        for neighbour, entry in heard.items():
            place = self._places[neighbour]
            estimates[place] += _RELAXATION * (entry.estimate - estimates[place])
            multipliers[place] += _RELAXATION * (entry.multiplier - multipliers[place])
            self._penalties[place] = math.sqrt(entry.weight * self._penalty)
            logarithms += math.log(entry.weight / self._penalty)
        self._alive = list(alive)
        live = np.array([neighbour in alive for neighbour in self._places], float)
        penalties = self._penalties * live
        if total := float(penalties.sum()):
            centre = (penalties @ estimates + live @ multipliers) / total
        else:
            centre, total = before, self._penalty
        self.estimate = self.local.prox(centre, total)
        self.slope = total * (centre - self.estimate)
        apart = penalties[:, None] * (self.estimate - estimates)
        self._multipliers = apart - live[:, None] * multipliers
        residual = self._residual(apart, self.estimate - before)
        self._penalty *= math.exp(logarithms / (len(heard) + 1))
        self._adapt(has_evidence=residual > self.options.tolerance)
        return residual

    def inflows(self) -> Mapping[int, Array]:
        flows = (self._multipliers - self._theirs[1]) / 2
        return {neighbour: flows[self._places[neighbour]] for neighbour in self._alive}

    def _residual(self, apart: Array, moved: Array) -> float:
        """Against the smaller of estimate and multipliers, though either may tend to zero."""
        weight = self._penalty**2 * max(len(apart), 1)
        sizes = weight * float(self.estimate @ self.estimate), float(np.sum(self._multipliers**2))
        size = min(sizes) + 1e-3 * max(sizes)
        self._largest = max(0.99 * self._largest, size)
        error = np.vdot(apart, apart) + weight * moved @ moved
        return math.sqrt(error / max(size, 1e-6 * self._largest, 1e-24))

    def _adapt(self, *, has_evidence: bool) -> None:
        ours, theirs = self.estimate - self._lately[0], self._multipliers - self._lately[1:]
        self._lately[0] += ours / _MEMORY
        self._lately[1:] += theirs / _MEMORY
        if not has_evidence:
            return
        primal, dual = math.sqrt(len(theirs) * ours @ ours), math.sqrt(np.vdot(theirs, theirs))
        wanted = (_BALANCE * dual + 1e-100) / (primal * self._penalty + 1e-100)
        gain = _ADAPTATION / (1 + (self._age / _ADAPTING_ROUNDS) ** 4)
        change = gain * min(max(math.log(wanted), -2.0), 2.0)
        self._penalty = min(max(self._penalty * math.exp(change), _PENALTIES[0]), _PENALTIES[1])
        self._age += 1
