"""Newton's method on a barrier function, with a filter, after Wächter and Biegler (2006).

Each finite bound is a side: sign · (value − bound) / scale + give = slack > 0. An equality has no
slack, and only a soft side gives. The cost is scaled too, and with it all multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.filter import Filter
from symmpc_ros.solvers.nonlinear.newton_step import add_springs, newton_step
from symmpc_ros.solvers.nonlinear.smooth import Functions, Point, Values, lagrangian_slope

_PUSH = 1e-2
# Of a hard side, so that rows may depend on each other. It does not move the solution.
_YIELD = 1e-11
_CORRECTIONS = 3


class Scales(NamedTuple):
    variables: Array
    rows: Array
    cost: float


class _Step(NamedTuple):
    z: Array
    slacks: Array
    gives: Array
    costates: Array
    forces: Array


class Barrier:
    def __init__(
        self, functions: Functions, z: Array, scales: Scales, mu: float, damping: float = 0.0
    ) -> None:
        """`damping` times √μ is added to the scaled Hessian."""
        self._functions, self._scales, self.mu, self._damping = functions, scales, mu, damping
        rows, (lower, upper) = functions.rows, functions.rows.limits
        parts = (lower > -math.inf) & (lower < upper), (upper < math.inf) & (lower < upper)
        below, above, fixed = map(np.flatnonzero, (*parts, lower == upper))
        self._rows, self._count = np.r_[below, above, fixed], len(below) + len(above)
        self._bounds, n = np.r_[lower[below], upper[above], lower[fixed]], self._count
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(below), len(above), len(fixed)])
        self._signs /= scales.rows[self._rows]
        self._softness = rows.softness[self._rows] * self._signs**2 * scales.cost
        self.z = rows.inside(z, _PUSH * min(10 * mu, 1.0) * scales.rows)
        self.values, self.slopes = functions.linearise(self.z)
        self._costates, self._shift = np.zeros_like(self.values.defects), 0.0
        inside, soft = self._inside(self.values), self._softness > 0
        root = np.sqrt(inside**2 + 4 * mu * self._softness)
        self._gives = soft * np.r_[0.5 * (root - inside)[:n], -inside[n:]]
        boxed = (soft | (rows.picks[self._rows] >= 0))[:n]
        self._slacks = np.maximum((inside + self._gives)[:n], np.where(boxed, 1e-20, _PUSH))
        self._forces = np.r_[np.full(n, min(10 * mu, 1.0)), np.zeros(len(fixed))]
        self._forces[soft] = (self._gives / self._softness)[soft]
        self._filter = Filter(self._measure(self.values, self._slacks, self._gives)[0])
        self.moved, self.share = math.inf, 1.0
        """The last step's largest entry, over its variable's size; and how much of it was taken."""

    @property
    def point(self) -> Point:
        cost = self._scales.cost
        return Point(self.z, cost * self._costates, cost * self._by_row(self._signs * self._forces))

    @property
    def infeasibility(self) -> float:
        return self._measure(self.values, self._slacks, self._gives)[0]

    def refresh(self) -> None:
        """The functions have changed."""
        self.values, self.slopes = self._functions.linearise(self.z)
        self._filter = Filter(self.infeasibility)

    def error(self, mu: float = 0.0) -> float:
        """Of the conditions for a minimum of the barrier function."""
        sizes, forces, n = self._scales.variables, self._forces, self._count
        states = sizes[: self._costates.shape[1]]
        pull = (
            max(
                np.abs(self._costates * states).mean() + np.abs(forces).sum() / max(len(forces), 1),
                100,
            )
            / 100
        )
        dual = np.abs(self._slope() * sizes).max(), *np.abs(self._slacks * forces[:n] - mu)
        residuals = (
            self._residual(self.values, self._slacks, self._gives),
            self._softness * forces - self._gives,
        )
        primal = np.abs(self.values.defects / states).max(), np.abs(residuals).max(initial=0.0)
        return float(max(np.max(dual) / pull, *primal))

    def step(self) -> bool:
        """False if no step is acceptable."""
        if not (self.values.finite and self.slopes.finite):
            return False
        for _ in range(3):
            if self.mu > 1e-20 and self.error(self.mu) <= max(10 * self.mu, 1e-9):
                self.mu = max(min(0.2 * self.mu, self.mu**1.5), 0.03 * self.mu)
                self._filter.clear()
        hessians = self._functions.hessians(self.point) / self._scales.cost
        weights = 1 / (self._softness + _YIELD)
        weights[: self._count] = 1 / (
            1 / weights[: self._count] + self._slacks / self._forces[: self._count]
        )
        rows = self._by_row(weights * self._signs**2)
        add_springs(hessians, self.slopes.patterns, self._functions.rows.stages, rows)
        residual = self._residual(self.values, self._slacks, self._gives)
        shift, retries, diagonal = 0.0, 0, np.diag(self._scales.variables**-2.0)
        while shift < 1e20 and retries < 3:
            shifted = hessians + (shift + self._damping * math.sqrt(self.mu)) * diagonal
            if step := self._direction(shifted, weights, self.values.defects, residual):
                self._shift = shift or self._shift
                if self._search(step, shifted, weights, residual):
                    self.values, self.slopes = self._functions.linearise(self.z)
                    return True
                shift, retries = max(100 * shift, 1e-2), retries + 1
            elif shift:
                shift *= 8 if self._shift else 100
            else:
                shift = max(self._shift / 3, 1e-20) if self._shift else 1e-4
        return False

    def _direction(
        self, hessians: Array, weights: Array, defects: Array, residual: Array
    ) -> _Step | None:
        rows, n, forces, patterns = (
            self._functions.rows,
            self._count,
            self._forces,
            self.slopes.patterns,
        )
        wanted = self._gives - self._softness * forces - residual
        wanted[:n] += self.mu / forces[:n] - self._slacks
        slope = self._slope() - rows.spread(patterns, self._by_row(self._signs * weights * wanted))
        if not (solved := newton_step(self.slopes.dynamics, hessians, slope, defects)):
            return None
        change = weights * (wanted - self._signs * rows.along(patterns, solved[0])[self._rows])
        slacks = (self.mu - self._slacks * change[:n]) / forces[:n] - self._slacks
        gives = self._softness * (forces + change) - self._gives
        return _Step(solved[0], slacks, gives, solved[1], change)

    def _search(self, step: _Step, hessians: Array, weights: Array, residual: Array) -> bool:
        here, soft = self._measure(self.values, self._slacks, self._gives), self._softness > 0
        slope = np.vdot(self.slopes.gradient, step.z) / self._scales.cost
        slope += (self._gives * step.gives)[soft] @ (1 / self._softness[soft])
        slope -= self.mu * (step.slacks / self._slacks).sum()
        self.moved = float(np.abs(step.z / (self._scales.variables + np.abs(self.z))).max())
        share = first = self._room(self._slacks, step.slacks)
        while share > self._filter.shortest(here, slope):
            trial, part, defects, missing = step, share, self.values.defects, residual
            last = math.inf
            for _ in range(1 + _CORRECTIONS * (share == first)):
                slacks, gives = self._slacks + part * trial.slacks, self._gives + part * trial.gives
                values = self._functions.values(self.z + part * trial.z)
                there = self._measure(values, slacks, gives)
                if values.finite and (
                    self.moved < 1e-9 or self._filter.accepts(here, there, slope, share)
                ):
                    self._take(trial, part)
                    return True
                if share < first or not here[0] <= there[0] < 0.99 * last:
                    break
                # The curvature of the constraints spoilt the step, so aim beyond them.
                defects = part * defects + values.defects
                missing = part * missing + self._residual(values, slacks, gives)
                trial = self._direction(hessians, weights, defects, missing) or step
                part, last = self._room(self._slacks, trial.slacks), there[0]
            share /= 2
        return False

    def _take(self, step: _Step, share: float) -> None:
        n, forces = self._count, self._forces + share * step.forces
        self.share = share
        self.z, self._costates = self.z + share * step.z, self._costates + share * step.costates
        self._slacks, self._gives = (
            self._slacks + share * step.slacks,
            self._gives + share * step.gives,
        )
        moved = self._forces[:n] + self._room(self._forces[:n], step.forces[:n]) * step.forces[:n]
        forces[:n] = np.clip(moved, 1e-10 * self.mu / self._slacks, 1e10 * self.mu / self._slacks)
        self._forces = forces

    def _room(self, positive: Array, change: Array) -> float:
        kept = min(0.01, max(self.mu, 1e-8))
        return min((1 - kept) / (-change / positive).max(initial=1e-300), 1.0)

    def _measure(self, values: Values, slacks: Array, gives: Array) -> tuple[float, float]:
        """The infeasibility, and the barrier function."""
        soft, states = self._softness > 0, self._scales.variables[: values.defects.shape[1]]
        broken = (
            np.abs(values.defects / states).sum()
            + np.abs(self._residual(values, slacks, gives)).sum()
        )
        cost = values.cost / self._scales.cost + 0.5 * gives[soft] ** 2 @ (1 / self._softness[soft])
        return float(broken), float(cost - self.mu * np.log(slacks).sum())

    def _slope(self) -> Array:
        forces = self._by_row(self._signs * self._forces)
        rows, share = self._functions.rows, 1 / self._scales.cost
        return lagrangian_slope(rows, self.slopes, share, self._costates, forces)

    def _inside(self, values: Values) -> Array:
        return np.asarray(self._signs * (values.rows[self._rows] - self._bounds))

    def _residual(self, values: Values, slacks: Array, gives: Array) -> Array:
        residual = self._inside(values) + gives
        residual[: self._count] -= slacks
        return residual

    def _by_row(self, of_sides: Array) -> Array:
        return np.bincount(self._rows, of_sides, len(self._scales.rows)).astype(float, copy=False)
