"""What a feedback does if its QP fails, or if that QP's plan breaks a true hard limit."""

import math

from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.results import Results
from symmpc_ros.solvers.nonlinear.search import Search
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.solution import Solution, Status

_CORRECTIONS = 10
_MOST_SEARCH_ITERATIONS = 500
_CUT = (outcomes.OUT_OF_TIME, outcomes.OUT_OF_ITERATIONS)
_UNCORRECTED = -1


def mend(level: Level, results: Results, outcome: int, budget: Budget) -> Solution:
    """Each further QP, and each iteration of another method, counts as one of the budget."""
    if not level.finite:
        return results.failure(level, Status.NUMERICAL_ERROR)
    if outcome not in (*_CUT, _UNCORRECTED):
        answer = level.settle(budget)
        if answer.conflict and not _is_on_inputs_alone(level, answer.conflict.row):
            blamed = level.rows.violation(answer.conflict.row, answer.conflict.amount)
            return results.failure(level, Status.INFEASIBLE, blamed)
        if answer.status is Status.SOLVED:
            outcome = outcomes.OPTIMAL if level.expand() else outcomes.FAILED
        elif budget.is_spent():
            return results.failure(level, budget.status)
    if outcome == outcomes.OPTIMAL:
        return results.of_plan(level, Status.SOLVED)
    if outcome in _CUT or budget.is_spent():
        return _cut_short(level, results, budget.status)
    level.withdraw()
    budget.qps = min(budget.qps, budget.used + _MOST_SEARCH_ITERATIONS)
    return Search(level, results).run(budget)


def correct(level: Level, budget: Budget) -> int:
    """Move the QP's bounds by what its linear rows missed, while that helps. `mend` comes next."""
    before = math.inf
    for _ in range(_CORRECTIONS):
        if not (math.isfinite(level.cost) and level.excess < 0.5 * before and budget.take()):
            break
        before = level.excess
        outcome = level.solve_corrected(budget.deadline, budget.qps - budget.used)
        budget.used += level.changes
        if outcome != outcomes.OPTIMAL or level.expand():
            return outcome if outcome in (outcomes.OPTIMAL, *_CUT) else _UNCORRECTED
    return _UNCORRECTED


def _cut_short(level: Level, results: Results, status: Status) -> Solution:
    level.expand()
    if not (level.answered and math.isfinite(level.cost)):
        return results.failure(level, status)
    solution, smooth = results.of_plan(level, status), results.smooth
    if results.input_limits.broken(smooth.x0, solution.inputs[0], smooth.iterate.parameters[0]):
        return results.unfinished(level.iterate.plan, level.hot.path.multipliers, status)
    return solution


def _is_on_inputs_alone(level: Level, row: int) -> bool:
    """Those may conflict once linearised, as |u| = 1 does at zero, and yet be easy to keep."""
    return bool(level.rows.on_input_alone[row])
