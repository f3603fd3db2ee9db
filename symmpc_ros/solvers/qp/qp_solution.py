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
    """The answer of `ActiveSetSolver` to one QP.

    The multipliers have the signs of qpsolvers: Px + q + Gᵀz + Aᵀy + z_box = 0.

    Args:
        status: How the solve ended.
        solve_time: The duration of the solve, in seconds.
        problem: The `qpsolvers.Problem` that was solved.
        method: The method that gave the answer: "active-set" or "interior-point".
    """

    status: Status
    solve_time: float
    problem: Any
    _answer: Array
    _ends: tuple[int, int, int]
    """Of x, z and y in the answer."""
    method: str = "active-set"

    @property
    def x(self) -> Array:
        """The values of the variables, in the shape of q."""
        return self._answer[: self._ends[0]]

    @property
    def z(self) -> Array:
        """The multipliers of Gx ≤ h, one for each row of G."""
        return -self._answer[self._ends[0] : self._ends[1]]

    @property
    def y(self) -> Array:
        """The multipliers of Ax = b, one for each row of A."""
        return -self._answer[self._ends[1] : self._ends[2]]

    @property
    def z_box(self) -> Array:
        """The multipliers of lb ≤ x ≤ ub, negative at a lower bound and positive at an upper one.

        There is one for each variable, or none if the QP has neither `lb` nor `ub`.
        """
        return -self._answer[self._ends[2] : -TAIL]

    @property
    def tau(self) -> float:
        """How far the solve got from the previous QP to this one, from 0 to 1.

        If the solve was cut short, `x` is the optimum of the QP at this point in between.
        """
        return Tail.of(self._answer).tau

    @property
    def iterations(self) -> int:
        """The number of iterations. In the active-set method, each changes the active set."""
        return int(Tail.of(self._answer).iterations)

    @property
    def cost(self) -> float:
        """The value of ½xᵀPx + qᵀx at `x`."""
        return float(self.x @ (0.5 * (self.problem.P @ self.x) + self.problem.q))

    @property
    def residuals(self) -> Residuals | None:
        """The `Residuals` of the answer, or None unless the status is `SOLVED` or `FEASIBLE`."""
        tail = Tail.of(self._answer)
        figures = Residuals(tail.dynamics, tail.limits, tail.gap)
        return figures if self.status in (Status.SOLVED, Status.FEASIBLE) else None

    @property
    def violation(self) -> Violation | None:
        """One of the conflicting constraints if the QP is infeasible, and otherwise None."""
        if self.status is not Status.INFEASIBLE:
            return None
        tail = Tail.of(self._answer)
        place = self._ends[0] + int(tail.broken_row)
        part = sum(place >= end for end in self._ends) - 1
        name, index = ("G", "A", "x")[part], place - self._ends[part]
        words = f"a bound on x[{index}]" if name == "x" else f"row {index} of {name}"
        return Violation(words, 0, tail.excess, name=name, index=(index,))

    def primal_residual(self) -> float:
        """Return the largest violation of a constraint or a bound by `x`."""
        values, lower, upper = self._rows()
        return float(np.maximum(lower - values, values - upper).max(initial=0.0))

    def dual_residual(self) -> float:
        """Return the largest absolute entry of Px + q + Gᵀz + Aᵀy + z_box."""
        p = self.problem
        slope = self._slope() + (self.z_box if len(self.z_box) else 0.0)
        for matrix, forces in ((p.G, self.z), (p.A, self.y)):
            slope = slope + (_matrix(matrix, len(forces)).T @ forces if len(forces) else 0.0)
        return float(np.abs(slope).max())

    def duality_gap(self) -> float:
        """Return the absolute difference between the primal cost and the dual cost."""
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
