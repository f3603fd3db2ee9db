"""Real-time iterations need a plan near the optimum, so they begin with a search for one."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.solver import MultiLevelSolver
from symmpc_ros.solvers.solution import Solution, Status

REAL_TIME_TOLERANCE = 1e-4
"""Enough for the real-time iterations to take over."""
_FAILURES = (Status.INFEASIBLE, Status.NUMERICAL_ERROR)


def has_failed(solution: Solution) -> bool:
    """Whether the solver is left with no plan to go on from."""
    return solution.cost == math.inf or solution.status in _FAILURES


class StartUp:
    """Spends up to `iterations` on `converge`, over as many calls as that takes."""

    def __init__(
        self,
        solver: MultiLevelSolver,
        iterations: int,
        tolerance: float = REAL_TIME_TOLERANCE,
        *,
        second_opinion: bool = False,
    ) -> None:
        self._solver, self._iterations, self.left = solver, iterations, iterations
        self._tolerance, self._second_opinion = tolerance, second_opinion

    def again(self) -> None:
        self.left = self._iterations

    def converge(self, x0: Array, seconds: float | None, limit: int | None) -> Solution:
        most = min(limit or self.left, self.left)
        solution = self._solver.converge(
            x0, seconds, most, tolerance=self._tolerance, second_opinion=self._second_opinion
        )
        self.left = 0 if solution.status is Status.SOLVED else self.left - solution.iterations
        self._solver.expects_motion = self.left <= 0
        return solution
