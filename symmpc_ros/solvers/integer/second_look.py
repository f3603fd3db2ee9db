"""What the interior-point method adds to a search over modes that left something unproven."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.integer.fixed_modes import FixedModes
from symmpc_ros.solvers.qp.interior import settling
from symmpc_ros.solvers.solution import Solution, Status, Violation


def settled(
    solution: Solution, fixed: FixedModes, budget: Budget, *, alone: bool, price: float = 0.0
) -> Solution:
    """For the solution's modes, whose QP was too hard. They cost `price`.

    `alone` says that there are no others to choose.
    """
    answer, nx = settling.settle(fixed.program, budget), solution.states.shape[1]
    solution = replace(
        solution, iterations=budget.used, lower_bound=-math.inf, method=settling.METHOD
    )
    if answer.conflict and alone:
        return replace(
            solution,
            status=Status.INFEASIBLE,
            violation=fixed.named(answer.conflict),
            lower_bound=math.inf,
        )
    if not answer.check.feasible:
        status = budget.status if budget.is_spent() else Status.NUMERICAL_ERROR
        unknown = Violation("the accuracy of its QP", 0, math.inf)
        return replace(solution, status=status, violation=solution.violation or unknown)
    z, best = answer.z, alone and answer.check.passed
    cost = fixed.program.cost(z, fixed.program.structure.values(z))[0] + price
    gap = answer.check.residuals.optimality if best else math.inf
    return replace(
        solution,
        status=Status.SOLVED if best else Status.FEASIBLE,
        inputs=z[:-1, nx:],
        states=z[:, :nx],
        cost=cost,
        violation=None,
        lower_bound=cost - gap,
        measured=answer.check.residuals._replace(optimality=gap),
    )


def first_conflict(
    longest: int,
    solve: Callable[[int], Solution],
    extend: Callable[[Solution | None, int], FixedModes],
    deadline: float,
) -> Violation | None:
    """By bisection on the horizon. None if the time is up.

    Args:
        solve: The problem's first so many steps. With `longest` it is infeasible.
        extend: The same, with the modes of a plan that is one step shorter.
    """
    low, high, kept = 0, longest, None
    while high - low > 1 and time.monotonic() < deadline:
        middle = min((low + high) // 2, 2 * low + 1)
        if (found := solve(middle)).status in (Status.SOLVED, Status.FEASIBLE):
            low, kept = middle, found
        else:
            high = middle
    fixed = extend(kept, low + 1)
    conflict = settling.settle(fixed.program, Budget(deadline)).conflict
    return conflict and fixed.named(conflict)
