"""What `ActiveSetSolver` returns."""

from dataclasses import dataclass
from typing import Any

from symmpc_ros.checks import Array
from symmpc_ros.solvers.qp.path import BROKEN_ROW, EXCESS, FIGURES, ITERATIONS, TAU
from symmpc_ros.solvers.solution import Status, Violation


@dataclass(eq=False, slots=True)
class QpSolution:
    """The multipliers have qpsolvers' signs: Px + q + Gᵀz + Aᵀy + z_box = 0."""

    status: Status
    solve_time: float
    problem: Any
    _answer: Array
    _ends: tuple[int, int, int]
    """Of x, z and y in the answer."""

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
        return -self._answer[self._ends[2] : -FIGURES]

    @property
    def tau(self) -> float:
        """How far along the path from the last QP to this one. x is the optimum of the QP there."""
        return float(self._answer[TAU - FIGURES])

    @property
    def iterations(self) -> int:
        return int(self._answer[ITERATIONS - FIGURES])

    @property
    def cost(self) -> float:
        return float(self.x @ (0.5 * (self.problem.P @ self.x) + self.problem.q))

    @property
    def violation(self) -> Violation | None:
        """Of an infeasible QP: one of the rows that conflict."""
        if self.status is not Status.INFEASIBLE:
            return None
        place = self._ends[0] + int(self._answer[BROKEN_ROW - FIGURES])
        part = sum(place >= end for end in self._ends) - 1
        name = ("row {} of G", "row {} of A", "a bound on x[{}]")[part]
        return Violation(
            name.format(place - self._ends[part]), 0, float(self._answer[EXCESS - FIGURES])
        )

    def primal_residual(self) -> float:
        return float(self._checked().primal_residual())

    def dual_residual(self) -> float:
        return float(self._checked().dual_residual())

    def duality_gap(self) -> float:
        return float(self._checked().duality_gap())

    def _checked(self) -> Any:
        from qpsolvers import Solution

        return Solution(self.problem, found=True, x=self.x, y=self.y, z=self.z, z_box=self.z_box)
