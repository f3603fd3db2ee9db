"""What `ActiveSetSolver` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.dense import TAIL, Tail
from symmpc_ros.solvers.qp.path import HUGE
from symmpc_ros.solvers.solution import Residuals, Status, Violation


@dataclass(eq=False, slots=True)
class QpSolution:
    """The multipliers have qpsolvers' signs: Px + q + Gᵀz + Aᵀy + z_box = 0."""

    status: Status
    solve_time: float
    problem: Any
    _answer: Array
    _ends: tuple[int, int, int]
    """Of x, z and y in the answer."""
    method: str = "active-set"

    @property
    def x(self) -> Array:
        return self._answer[: self._ends[0]]

    @property
    def z(self) -> Array:
        return -self._answer[self._ends[0] : self._ends[1]]

    @property
    def y(self) -> Array:
        return -self._answer[self._ends[1] : self._ends[2]]

    @property
    def z_box(self) -> Array:
        return -self._answer[self._ends[2] : -TAIL]

    @property
    def tau(self) -> float:
        """How far along the path from the last QP to this one. x is the optimum of the QP there."""
        return Tail.of(self._answer).tau

    @property
    def iterations(self) -> int:
        return int(Tail.of(self._answer).iterations)

    @property
    def cost(self) -> float:
        return float(self.x @ (0.5 * (self.problem.P @ self.x) + self.problem.q))

    @property
    def residuals(self) -> Residuals | None:
        """The figures of the check, for a QP that is solved."""
        tail = Tail.of(self._answer)
        figures = Residuals(tail.dynamics, tail.limits, tail.gap)
        return figures if self.status in (Status.SOLVED, Status.FEASIBLE) else None

    @property
    def violation(self) -> Violation | None:
        """Of an infeasible QP: one of the rows that conflict."""
        if self.status is not Status.INFEASIBLE:
            return None
        tail = Tail.of(self._answer)
        place = self._ends[0] + int(tail.broken_row)
        part = sum(place >= end for end in self._ends) - 1
        name, index = ("G", "A", "x")[part], place - self._ends[part]
        words = f"a bound on x[{index}]" if name == "x" else f"row {index} of {name}"
        return Violation(words, 0, tail.excess, name=name, index=(index,))

    def primal_residual(self) -> float:
        """The most by which x breaks a row or a bound."""
        values, lower, upper = self._rows()
        return float(np.maximum(lower - values, values - upper).max(initial=0.0))

    def dual_residual(self) -> float:
        """The largest entry of Px + q + Gᵀz + Aᵀy + z_box."""
        p = self.problem
        slope = self._slope() + (self.z_box if len(self.z_box) else 0.0)
        for matrix, forces in ((p.G, self.z), (p.A, self.y)):
            slope = slope + (_matrix(matrix, len(forces)).T @ forces if len(forces) else 0.0)
        return float(np.abs(slope).max())

    def duality_gap(self) -> float:
        (values, lower, upper), forces = self._rows(), -self._answer[self._ends[0] : -TAIL]
        bounds = np.where(forces > 0, upper, np.where(forces < 0, lower, 0.0))
        return abs(
            float(self.x @ self._slope() + np.where(np.isinf(bounds), values, bounds) @ forces)
        )

    def _slope(self) -> Array:
        return np.asarray(_matrix(self.problem.P, len(self.x)) @ self.x + self.problem.q)

    def _rows(self) -> tuple[Array, Array, Array]:
        """The values and the bounds of G's rows, of A's, and of x if it has any."""
        p, x, parts = self.problem, self.x, []
        for matrix, count, low, high in (
            (p.G, len(self.z), None, p.h), (p.A, len(self.y), p.b, p.b),
            (None, len(self.z_box), p.lb, p.ub)
        ):  # fmt: skip
            if count:
                values = x if matrix is None else _matrix(matrix, count) @ x
                low, high = -np.inf if low is None else low, np.inf if high is None else high
                parts.append(np.broadcast_arrays(values, low, high))
        values, lower, upper = np.hstack([np.zeros((3, 0)), *parts])
        return (
            values,
            np.where(lower > -HUGE, lower, -np.inf),
            np.where(upper < HUGE, upper, np.inf),
        )


def _matrix(given: Any, rows: int) -> Any:
    return given if hasattr(given, "toarray") else np.reshape(given, (rows, -1))
