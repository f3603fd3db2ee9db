"""What named problems ask of the nonlinear solver, beyond its public interface."""

import math
import time
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.nonlinear.solver import MultiLevelSolver
from symmpc_ros.solvers.solution import Solution

_REST = 8
# At 2 the iteration diverges.
_MOST_UNDERESTIMATE = 1.5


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

    def restore_hessian(self) -> None:
        """Undo `_watch_curvature`."""
        self._level.use_hessian("bfgs" if self.problem.has_general_cost else "auto")
        self._level.iterate.last_step[:] = self._level.iterate.swings = 0.0

    @property
    def rows(self) -> Rows:
        return self._level.rows

    def iterate(
        self, x0: Array, time_limit: float | None, limit: int | None, patience: float
    ) -> tuple[Solution, Array]:
        """`solve` for a state that has been checked, with the `multipliers`.

        After `patience` swings of the step, it asks whether Gauss-Newton suits the problem.
        """
        seconds = math.inf if time_limit is None else checks.limit("time_limit", time_limit)
        solution, level = self._iterate(x0, time.monotonic(), seconds, limit), self._level
        if level.iterate.swings >= patience:
            self._watch_curvature()
        return solution, level.hot.path.multipliers.copy()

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

    def _watch_curvature(self) -> None:
        """Change to BFGS if Gauss-Newton lacks so much curvature that it overshoots.

        Far from the reference the model's own curvature outweighs the cost's. Each iteration then
        undoes the last, and the inputs chatter between their bounds. Noise makes the steps swing
        too, so the Lagrangian's curvature along the last one decides.
        """
        level, t = self._level, self._level.iterate
        if level.bfgs or not level.answered:
            return
        step, smooth, t.swings = t.last_step, self._results.smooth, -_REST
        assumed = np.einsum("ki,kij,kj", step, t.qp.hessian, step)
        level.transition(whole=True)
        smooth.aim(t.point[0, : self.problem.nx], level.aims)
        with np.errstate(all="ignore"):
            along = (smooth.values(t.point + share * step) for share in (0.0, -0.25, -0.5))
            a, b, c = (
                v.cost + np.vdot(t.costates, v.defects) - t.multipliers @ v.rows for v in along
            )
        if (a - 2 * b + c) * 4**2 > _MOST_UNDERESTIMATE * assumed + 1e-10 * abs(a):
            level.use_hessian("bfgs")

    def prepare_again(self) -> None:
        """Make a preparation that is waiting for its state take in new limits or parameters."""
        if self._level.prepared and not self._level.answered:
            self.prepare(mode="D")
