"""The problem as functions of a whole trajectory, apart from any iteration's state."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear import modes
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives, differentiate
from symmpc_ros.solvers.nonlinear.exact_hessian import exact_hessians
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.nonlinear.kinks import rounded
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.qp.path import Path
from symmpc_ros.solvers.qp.problem import indices

Aims = tuple[Array, Array]
"""The reference and the parameters."""


class Point(NamedTuple):
    """The Lagrangian is cost + costates · defects − forces · rows."""

    z: Array
    costates: Array
    forces: Array


class Values(NamedTuple):
    cost: float
    """Without the soft rows'."""
    defects: Array
    """(N + 1, nx): what each state lacks. The first lacks the way to x₀."""
    rows: Array

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.cost + self.defects.sum() + self.rows.sum()))


class Slopes(NamedTuple):
    dynamics: Array
    gradient: Array
    patterns: Array

    @property
    def finite(self) -> bool:
        return all(np.isfinite(part).all() for part in self)


class Functions(Protocol):
    rows: Rows

    def values(self, z: Array) -> Values: ...

    def linearise(self, z: Array) -> tuple[Values, Slopes]: ...

    def hessians(self, point: Point) -> Array:
        """Of the Lagrangian."""


class Smooth:
    def __init__(self, problem: NonlinearMpc, derivatives: Derivatives, rows: Rows) -> None:
        self.problem, self.derivatives, self.rows = problem, derivatives, rows
        self.iterate = replace(Iterate.of(problem, derivatives, rows), angles=indices(0))
        self._path, self.x0 = Path.of(self.iterate.qp, rows.softness), np.zeros(problem.nx)

    @cached_property
    def twin(self) -> "Smooth":
        """With the kinks rounded. It runs interpreted, as few problems ever need it."""
        problem = rounded(self.problem)
        return Smooth(problem, differentiate(problem, compiled=0), self.rows)

    def aim(self, x0: Array, aims: Aims) -> None:
        t, self.x0 = self.iterate, x0
        t.reference[:], t.parameters[:, : aims[1].shape[1]] = aims

    def forget(self) -> None:
        """What an implicit integrator begins with."""
        self.iterate.shooting.unknowns[:] = np.r_[0 * self.x0, self.problem.algebraic_guess]

    def values(self, z: Array) -> Values:
        t = self.iterate
        t.point[:], guess = z, t.shooting.unknowns.copy()
        return self._read(modes.evaluate_point(t), guess)

    def linearise(self, z: Array) -> tuple[Values, Slopes]:
        t, values = self.iterate, self.values(z)
        guess = t.shooting.unknowns.copy()
        t.qp.hessian[:-1], t.qp.hessian[-1] = t.weights
        modes.prepare(t, self._path, modes.D, modes.GAUSS_NEWTON, False)
        self._read(0.0, guess)
        return values, Slopes(t.qp.dynamics.copy(), t.qp.gradient.copy(), t.qp.patterns.copy())

    def hessians(self, point: Point, cost_share: float = 1.0) -> Array:
        t = self.iterate
        t.costates[:], t.multipliers[:] = point.costates, point.forces
        self.values(point.z)
        return exact_hessians(t, self.derivatives.second, cost_share)

    def _read(self, cost: float, guess: Array) -> Values:
        t = self.iterate
        if not np.isfinite(t.qp.drift).all():
            t.shooting.unknowns[:] = guess
        defects = np.vstack([self.x0 - t.point[0, : len(self.x0)], t.qp.drift[:-1]])
        return Values(cost, defects, t.values.copy())


def lagrangian_slope(
    rows: Rows, slopes: Slopes, cost: float, costates: Array, forces: Array
) -> Array:
    """For the cost times `cost`."""
    slope = cost * slopes.gradient - rows.spread(slopes.patterns, forces)
    slope[:-1] += (costates[1:, None] @ slopes.dynamics[:-1])[:, 0]
    slope[:, : costates.shape[1]] -= costates
    slope[-1, costates.shape[1] :] = 0.0
    return slope
