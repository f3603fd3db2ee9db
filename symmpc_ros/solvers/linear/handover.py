"""One solve's limits, and the change from a quick method to the interior-point one."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.solution import Solution, Status

DEFAULT_MAX_ITERATIONS = 20_000


class Handover:
    def __init__(self, nx: int, max_iterations: int) -> None:
        self._shape = (nx,)
        self._most = checks.integer("max_iterations", max_iterations, 1, 1e12)

    def begin(
        self, x0: ArrayLike, time_limit: float | None, iteration_limit: int | None
    ) -> tuple[Array, float, float, int]:
        """The checked state, the time now, the deadline and the most iterations."""
        started, deadline, limit = time.monotonic(), math.inf, self._most
        if time_limit is not None:
            deadline = started + checks.number("time_limit", time_limit, finite=False)
        if iteration_limit is not None:
            limit = min(limit, checks.integer("iteration_limit", iteration_limit, 0))
        return checks.array("x0", x0, self._shape).copy(), started, deadline, limit


def hand_over(
    first: Solution,
    budget: Budget,
    started: float,
    forget: Callable[[], None],
    settle: Callable[[Budget], Solution],
) -> Solution:
    """`first` is not solved. It stands if there is no room to begin again, which counts as one."""
    budget.used += first.iterations
    if not budget.take():
        overflowed = not math.isfinite(first.cost)
        return replace(first, status=Status.NUMERICAL_ERROR if overflowed else budget.status)
    forget()
    second = settle(budget)
    broken = second.violation and not second.violation.soft
    cut_short = second.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
    kept = (
        first.iterations
        and math.isfinite(first.cost)
        and not (first.violation and not first.violation.soft)
    )
    if cut_short and kept and (broken or not second.cost < first.cost):
        second = replace(first, status=second.status)
    return replace(second, iterations=budget.used, solve_time=time.monotonic() - started)
