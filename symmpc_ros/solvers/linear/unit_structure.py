"""The matrices of a symmetric problem for the interior-point method, held by their blocks.

The barrier weighs each unit's rows differently, so a Newton system is not symmetric itself. It is
solved by `unit_newton` and refined by conjugate gradients, or by `sparse_newton`.
"""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.blocks import Decomposition
from symmpc_ros.solvers.linear.layout import CYCLIC, Arrangement, Layout
from symmpc_ros.solvers.linear.sparse_newton import SparseNewton
from symmpc_ros.solvers.linear.statement import whole_of
from symmpc_ros.solvers.linear.unit_newton import ByFrequency, ByUnit
from symmpc_ros.solvers.linear.unit_space import UnitSpace

_SETTLED = 1e-22
_ROUNDS = 6


class UnitStructure:
    """A `Structure` with the rows of a `Statement`. The budget's weights must be symmetric."""

    precision = 1e-10

    def __init__(self, problem: Decomposition, layout: Layout, budget: Array) -> None:
        ring, (x, u, y) = layout.group == CYCLIC, (layout.spaces[space] for space in "xuy")
        shared = Arrangement.of(np.zeros((0, layout.units), int), len(budget))
        self._x, self._z, self._rows = (UnitSpace(ring, *p) for p in ([x], [x, u], [u, y, shared]))
        self.nx, self.nu, steps = len(x.signs), len(u.signs), problem.horizon
        self._width = self.nu + len(y.signs) + len(budget)
        self.row_stage = np.repeat(np.arange(steps + 1), self._width)
        self._fixed = whole_of(problem.fixed, 0, steps, UnitSpace(False, u).split(budget)[1])
        none = np.zeros((0, problem.lanes.sizes[1]))
        lanes = [whole_of(problem.lanes, i, steps, none) for i in range(len(problem.lanes.A))]
        self.definite = all(whole.definite for whole in (self._fixed, *lanes))
        self._newton = (ByFrequency if ring else ByUnit)(lanes, self._fixed, self._rows.is_owned)
        self._blocks = {
            "dynamics": [
                np.array([w.stages.dynamics[0] for w in part]) for part in (lanes, [self._fixed])
            ],
            "rows": [
                np.array([w.stages.patterns for w in part]) for part in (lanes, [self._fixed])
            ],
            "stage": [np.array([w.hessians[0] for w in part]) for part in (lanes, [self._fixed])],
            "end": [np.array([w.hessians[1] for w in part]) for part in (lanes, [self._fixed])],
        }
        self._targets = {"dynamics": self._x, "rows": self._rows, "stage": self._z, "end": self._z}
        self._magnitudes = {
            name: problem.magnitudes(*blocks, self._targets[name].is_owned, self._z.is_owned)
            for name, blocks in self._blocks.items()
        }

    def advance(self, z: Array, first: int = 0, *, sizes: bool = False) -> Array:
        return self._apply("dynamics", z, sizes)

    def values(self, z: Array, *, sizes: bool = False) -> Array:
        return self._apply("rows", z, sizes).ravel()

    def spread(self, forces: Array) -> Array:
        (lanes, fixed), (in_lanes, in_fixed) = (
            self._rows.split(self._by_step(forces)),
            self._blocks["rows"],
        )
        return self._z.join(lanes @ in_lanes, fixed @ in_fixed[0])

    def curve(self, z: Array, *, sizes: bool = False) -> Array:
        return np.vstack([self._apply("stage", z[:-1], sizes), self._apply("end", z[-1:], sizes)])

    def evened(self, weights: Array, ridge: Array) -> tuple[Array, Array]:
        """The least among the units. With equal weights the blocks part, and are exact."""
        rows = np.vstack([self._by_step(weights), np.pad(ridge, (0, self._width - self.nu))])
        least = -self._rows.widen(self._rows.largest(-rows))
        return least[:-1].ravel(), least[-1, : self.nu]

    def factorise(self, weights: Array, ridge: Array, cost: float, damping: float = 0.0) -> None:
        weights = self._by_step(weights).copy()
        weights[:, : self.nu] += ridge
        self._weights, self._cost = weights.ravel(), cost
        by_unit = np.ascontiguousarray(weights[:, self._rows.owned].transpose(2, 0, 1))
        self._sparse, self._exact = False, bool(damping or (by_unit == by_unit[0]).all())
        # With no cost a unit alone may have no curvature, which its own recursion needs.
        if not self._exact and (isinstance(self._newton, ByFrequency) or not cost):
            with suppress(RuntimeError):
                self._sparse_newton.factorise(self._weights, cost)
                self._sparse = True
                return
        self._newton.factorise(by_unit, weights[:, self._rows.channels], cost, damping)

    @cached_property
    def _sparse_newton(self) -> SparseNewton:
        return SparseNewton(
            partial(self._apply, sizes=False), self._targets, self.row_stage[-1] + 1
        )

    def minimise(self, gradient: Array, offsets: Array | None = None) -> Array:
        z = self._preconditioned(gradient, offsets)
        if self._exact or self._sparse:
            return z
        gradient = gradient + self._stiffness(z)
        direction, before, first = np.zeros_like(z), 1.0, abs(np.vdot(z, self._stiffness(z)))
        for _ in range(_ROUNDS):
            step = self._preconditioned(gradient, None)
            gain = -float(np.vdot(gradient, step))
            if not gain > _SETTLED * first:
                break
            direction, before = step + gain / before * direction, gain
            pushed = self._stiffness(direction)
            length = -np.vdot(gradient, direction) / np.vdot(direction, pushed)
            z, gradient = z + length * direction, gradient + length * pushed
        return z

    def _preconditioned(self, gradient: Array, offsets: Array | None) -> Array:
        if self._sparse:
            return self._sparse_newton.minimise(gradient, offsets)
        given = (None, None) if offsets is None else self._x.split(offsets)
        return self._z.join(*self._newton.minimise(self._z.split(gradient), given))

    def _stiffness(self, z: Array) -> Array:
        return self._cost * self.curve(z) + self.spread(self._weights * self.values(z))

    def _by_step(self, rows: Array) -> Array:
        return rows.reshape(-1, self._width)

    def _apply(self, name: str, z: Array, sizes: bool) -> Array:
        target, (in_lanes, in_fixed) = self._targets[name], self._blocks[name]
        if sizes:
            return target.widen(self._z.largest(z) @ self._magnitudes[name].T)
        lanes, fixed = self._z.split(z)
        return target.join(lanes @ in_lanes.swapaxes(1, 2), fixed @ in_fixed[0].T)
