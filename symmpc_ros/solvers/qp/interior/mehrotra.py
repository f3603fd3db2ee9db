"""Mehrotra's predictor-corrector method. The dynamics hold all along; the rows need not.

Each finite bound is a *side*: sign · (value − bound) + softness · force = slack ≥ 0. An equality
is one side with no slack, whose force may have either sign.
"""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.interior.program import Program

# Of the structure's precision. It pulls toward the last iterate, so it biases nothing.
_RIDGE = 100
_TO_BOUNDARY = 0.995
_PATIENCE = 8


class Mehrotra:
    """Args:
    scales: For each row, the distance that counts as far.
    cost: The size of the cost that the start is balanced for.
    """

    def __init__(
        self, program: Program, z: Array, typical: Array, scales: Array, cost: float
    ) -> None:
        self.program, self.z, self._typical, self.first_cost = program, z, typical, cost
        lower, upper, moves = program.lower, program.upper, program.terms(np.ones(len(typical))) > 0
        equal = (upper - lower <= 1e-13 * scales) & moves
        parts = [(lower > -math.inf) & moves & ~equal, (upper < math.inf) & moves & ~equal, equal]
        below, above, fixed = map(np.flatnonzero, parts)
        self._rows, self._count = np.r_[below, above, fixed], len(below) + len(above)
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(below), len(above), len(fixed)])
        self._bounds = np.r_[lower[below], upper[above], lower[fixed]]
        self._softness, self._scales = program.softness[self._rows], scales[self._rows]
        self.values = program.structure.values(z)
        inside, n = self._inside()[: self._count], self._count
        least = np.where(program.firm[self._rows[:n]] & (inside > 0), 1e-3, 0.5) * self._scales[:n]
        self._slacks = np.maximum(np.abs(inside), least)
        self._forces = np.r_[cost / math.sqrt(max(n, 1)) / self._slacks, np.zeros(len(fixed))]
        self.change, self.share = np.full_like(z, math.inf), 0.0
        """The last Newton step, and how much of it was taken."""
        self.cost = cost

    @property
    def forces(self) -> Array:
        """Of the rows."""
        return self._by_row(self._signs * self._forces)

    @property
    def complementarity(self) -> float:
        return float(self._slacks @ self._forces[: self._count])

    @property
    def shortfall(self) -> float:
        """The largest residual of a side, over its scale."""
        return float(np.abs(self._residual() / self._scales).max(initial=0.0))

    def step(self) -> None:
        program, structure, n = self.program, self.program.structure, self._count
        slacks, forces, gap = self._slacks, self._forces[:n], self.complementarity
        self.cost = max(program.cost(self.z, self.values)[1] + gap, 1e-30 * self.first_cost)
        # Giving way a little, like a spring that is preloaded, keeps dependent rows apart.
        pull = np.maximum(self.cost / self._scales, np.abs(self._forces))
        give = self._softness + structure.precision * self._scales / pull
        give[:n] += slacks / forces
        weights, sizes = 1 / give, np.maximum(np.abs(self.z).max(axis=0), self._typical)
        if not program.cost_share:
            # Nothing else would stop the barrier from pushing an input away from its one bound.
            sizes = np.minimum(sizes, 10 * self._typical)
        flat = not (program.cost_share and structure.definite)
        ridge = flat * _RIDGE * structure.precision * self.cost / sizes[structure.nx :] ** 2
        structure.factorise(self._by_row(weights), ridge, program.cost_share)
        given = weights, program.slope(self.z), self._residual(), program.defects(self.z)

        change, force_change, slack_change = self._direction(*given, np.zeros(n))
        if n:
            share = min(self._room(force_change, slack_change), 1.0)
            aimed = (slacks + share * slack_change) @ (forces + share * force_change[:n])
            centre = max((aimed / gap) ** 3, 1e-6) * gap / n
            # After a short predictor its second-order term would mislead.
            second = slack_change * force_change[:n] * (1.0 if share > 0.1 else share)
            change, force_change, slack_change = self._direction(*given, centre - second)
        self.share = share = min(_TO_BOUNDARY * self._room(force_change, slack_change), 1.0)
        self.change, self.z = change, self.z + share * change
        self._forces = self._forces + share * force_change
        self._slacks = slacks + share * slack_change
        self.values = structure.values(self.z)

    def _direction(
        self, weights: Array, slope: Array, residual: Array, defects: Array, products: Array
    ) -> tuple[Array, Array, Array]:
        """Of z, the forces and the slacks, toward these products of slack and force."""
        structure, n, wanted = self.program.structure, self._count, -residual
        wanted[:n] += products / self._forces[:n] - self._slacks
        pushes = self._by_row(self._signs * (self._forces + weights * wanted))
        change = structure.minimise(slope - structure.spread(pushes), defects)
        forces = weights * (wanted - self._signs * structure.values(change)[self._rows])
        slacks = (products - self._slacks * forces[:n]) / self._forces[:n] - self._slacks
        return change, forces, slacks

    def _room(self, force_change: Array, slack_change: Array) -> float:
        n = self._count
        falls = -np.minimum(force_change[:n] / self._forces[:n], slack_change / self._slacks)
        return 1 / float(falls.max(initial=1e-300))

    def _inside(self) -> Array:
        return np.asarray(self._signs * (self.values[self._rows] - self._bounds))

    def _residual(self) -> Array:
        residual = self._inside() + self._softness * self._forces
        residual[: self._count] -= self._slacks
        return np.asarray(residual)

    def _by_row(self, of_sides: Array) -> Array:
        return np.bincount(self._rows, of_sides, len(self.values)).astype(float, copy=False)


class Watch:
    """Tells when the method has stalled. Steps of some length toward the rows get more patience."""

    def __init__(self) -> None:
        self._gap = self._shortfall = math.inf
        self.waited = 0.0

    @property
    def stalled(self) -> bool:
        return self.waited >= _PATIENCE

    def note(self, method: Mehrotra) -> None:
        gap, shortfall = method.complementarity, method.shortfall
        if gap < 0.5 * self._gap or 1e-12 < shortfall < 0.5 * self._shortfall:
            self._gap, self._shortfall, self.waited = min(gap, self._gap), shortfall, 0.0
        else:
            self.waited += 0.25 if shortfall > 1e-7 and method.share > 0.01 else 1.0
