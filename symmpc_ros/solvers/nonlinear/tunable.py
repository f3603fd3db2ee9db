"""What named problems ask of the nonlinear solver, beyond its public interface."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.nonlinear.solver import MultiLevelSolver


@dataclass(frozen=True, eq=False, kw_only=True)
class LatchedMpc(NonlinearMpc):
    """Args:
    remembered: See `latches`. So a step can know the input of the step before it.
    linear_cost: Whether `stage_cost` is linear, so that Gauss-Newton still suits the problem.
    """

    remembered: Sequence[tuple[int, int]] = ()
    linear_cost: bool = False

    @property
    def latches(self) -> Sequence[tuple[int, int]]:
        return self.remembered

    @property
    def has_general_cost(self) -> bool:
        return super().has_general_cost and not self.linear_cost


class TunableSolver(MultiLevelSolver):
    """Its weights and limits can change between solves. It has no background."""

    @property
    def rows(self) -> Rows:
        return self._level.rows

    def multipliers(self) -> Array:
        """Of the rows in the last QP; positive at a lower bound."""
        return self._level.hot.path.multipliers.copy()

    def retune(self, limits: Array, softness: Array, **arrays: Array) -> None:
        """Take the rows' limits and softness, and checked arrays for fields such as Q and u_max.

        Hard rows must stay hard, and soft ones soft.
        """
        level, smooth, problem = self._level, self._results.smooth, copy(self.problem)
        vars(problem).update(arrays)
        level.take_tuning(problem, limits, softness)
        for one in filter(None, (smooth, vars(smooth).get("twin"))):
            one.iterate.weights[:] = level.iterate.weights
        self.problem = smooth.problem = problem
        self._results.take_tuning(level)
        self.input_limits, self._search = self._results.input_limits, None

    def prepare_again(self) -> None:
        """Make a preparation that is waiting for its state take in new limits or parameters."""
        if self._level.prepared and not self._level.answered:
            self.prepare(mode="D")
