"""The way from any guess to a checked local minimum. It can be stopped, and taken up again.

SQP comes first, as it is the quickest from a good guess. The barrier method follows if that fails
or ends on a saddle, from one start after another.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from functools import reduce
from itertools import permutations

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear.audit import Audit, Shape
from symmpc_ros.solvers.nonlinear.descent import Descent, End
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.results import Results
from symmpc_ros.solvers.nonlinear.sqp import Progress, Sqp
from symmpc_ros.solvers.nonlinear.starts import descents
from symmpc_ros.solvers.solution import Solution, Status

SQP, BARRIER = "sqp", "interior-point"
_SQP_PATIENCE = 100
_INFEASIBLE_ENDS = 3


class Search:
    """Args:
    tolerance: Of SQP's step. With none, its first plan that keeps the hard limits will do.
    compares: Whether a minimum of a problem that is not convex gets a second opinion.
    """

    def __init__(
        self,
        level: Level,
        results: Results,
        tolerance: float | None = None,
        *,
        compares: bool = False,
    ) -> None:
        self._level, self._results, self._smooth = level, results, results.smooth
        self.tolerance, self._compares = tolerance, compares
        self._steps, self.finished = self._work(), False
        self._descent: Descent | None = None
        self._minima: list[Solution | End] = []
        self._saddle: Solution | None = None
        self._aims, self._ends = np.zeros(0), list[End]()

    def run(self, budget: Budget) -> Solution:
        """For one iteration at least, toward what the results aim at."""
        t = self._smooth.iterate
        aims = np.r_[self._smooth.x0, t.reference.ravel(), t.parameters.ravel()]
        if not np.array_equal(aims, self._aims):
            # What was found so far is of another problem.
            self._aims, self._saddle, self._ends = aims, None, []
        if self._descent:
            self._descent.refresh()
        try:
            while True:
                budget.used += 1
                next(self._steps)
                if budget.is_spent():
                    return self._cut_short(budget.status)
        except StopIteration as stop:
            self.finished, solution = True, stop.value
            return solution  # type: ignore[no-any-return]

    def _work(self) -> Generator[None, None, Solution]:
        guess, failures, infeasible = self._level.iterate.point.copy(), 0, 0
        found, shape = yield from self._by_sqp()
        if found and shape is not Shape.SADDLE:
            if shape is Shape.CONVEX or not self._compares:
                return found
            self._minima.append(found)
        elif found:
            self._saddle = found
        guesses = [guess, self._level.iterate.point.copy()][self._saddle is not None :]
        for descent in descents(self._smooth, self._results.input_limits, guesses):
            self._descent = descent
            yield
            end = yield from descent.run()
            self._ends.append(end)
            failures, infeasible = (
                failures + (not end.check.passed),
                infeasible + (end.infeasibility < math.inf),
            )
            if end.check.passed:
                # If it is no lower, what looked like a saddle was a minimum with a kink.
                self._minima.append(
                    self._saddle if self._saddle and not _is_lower(end, self._saddle) else end
                )
            settled = (self._are_agreed() or failures > 1) and shape is not Shape.FLAT
            if self._minima and (not self._compares or settled):
                break
            if infeasible >= _INFEASIBLE_ENDS and not self._minima:
                break
        if self._minima:
            return self._lowest()
        if self._saddle:
            return replace(self._saddle, status=Status.FEASIBLE)
        self._level.iterate.point[:] = guess
        return self._unsolved(self._ends)

    def _by_sqp(self) -> Generator[None, None, tuple[Solution | None, Shape]]:
        level, smooth, sqp, failed_checks = self._level, self._smooth, Sqp(self._level), 0
        for _ in range(_SQP_PATIENCE):
            progress = sqp.step(smooth.x0, self.tolerance)
            if progress is Progress.STUCK:
                break
            if progress is Progress.ARRIVED and self.tolerance is None:
                return self._results.of_plan(level, Status.SOLVED), Shape.MINIMUM
            if progress is Progress.ARRIVED:
                self._results.aim(level, smooth.x0)
                audit = Audit(smooth, level.iterate.plan.copy(), level.hot.path.multipliers.copy())
                if (check := audit.check()).passed:
                    found = self._results.of_audit(audit, Status.SOLVED, check.residuals)
                    return replace(found, method=SQP), audit.shape()
                failed_checks += 1
                sqp.careful |= failed_checks > 3
            yield
        return None, Shape.SADDLE

    def _are_agreed(self) -> bool:
        """Once two starts have ended in different minima, all the others are worth a try."""
        pairs = list(permutations(self._minima, 2))
        return bool(pairs) and not any(_is_lower(*pair) for pair in pairs)

    def _lowest(self) -> Solution:
        best = reduce(lambda a, b: b if _is_lower(b, a) else a, self._minima)
        return best if isinstance(best, Solution) else self._take_over(best, Status.SOLVED)

    def _take_over(self, end: End, status: Status) -> Solution:
        """The real-time iterations go on from there."""
        audit = Audit(self._smooth, end.point.z, end.point.forces)
        solution = self._results.of_audit(audit, status, end.check.residuals)
        self._level.settle_at(*end.point, self._smooth.iterate.shooting.unknowns)
        return replace(solution, method=BARRIER)

    def _unsolved(self, ends: list[End]) -> Solution:
        if feasible := [end for end in ends if end.check.feasible]:
            return self._take_over(min(feasible, key=lambda end: end.cost), Status.FEASIBLE)
        end = min(ends, key=lambda end: end.infeasibility, default=None)
        if end and end.infeasibility < math.inf and self._may_be_infeasible(end.point.z):
            audit = Audit(self._smooth, end.point.z, end.point.forces)
            blamed = audit.conflict() or audit.violation
            if blamed and not blamed.soft:
                self._level.forget()
                return replace(
                    self._results.of_audit(audit, Status.INFEASIBLE),
                    violation=blamed,
                    method=BARRIER,
                )
        return self._results.failure(self._level, Status.NUMERICAL_ERROR)

    def _may_be_infeasible(self, z: Array) -> bool:
        """Not if the inputs alone are limited, and some input keeps those limits."""
        smooth, limits = self._smooth, self._results.input_limits
        stages = zip(z[:-1, len(smooth.x0) :], smooth.iterate.parameters, strict=False)
        return smooth.rows.limits_states or any(
            limits.broken(smooth.x0, limits.nearest(smooth.x0, u, p), p) for u, p in stages
        )

    def _cut_short(self, status: Status) -> Solution:
        level, smooth = self._level, self._smooth
        if self._minima:
            self.finished = True
            return self._lowest()
        if self._descent:
            z = smooth.rows.inside(self._descent.z)
            level.start(z[:, : len(smooth.x0)], z[:-1, len(smooth.x0) :])
        else:
            level.transition(whole=True)
        self._results.aim(level, smooth.x0)
        solution = self._results.unfinished(level.iterate.point, level.iterate.multipliers, status)
        return replace(solution, method=BARRIER if self._descent else SQP)


def _is_lower(first: Solution | End, second: Solution | End) -> bool:
    return first.cost < second.cost - verdict.GAP * abs(second.cost)
