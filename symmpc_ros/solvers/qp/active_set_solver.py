"""The parametric active-set method for a `qpsolvers.Problem`."""

from math import inf
from time import monotonic
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.arguments import linear_rows
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.qp.dense import CROSSED, WRONG_SHAPE, DenseQp, Tail, solve_dense
from symmpc_ros.solvers.qp.dense_program import settle_dense
from symmpc_ros.solvers.qp.interior import settling
from symmpc_ros.solvers.qp.interior.whole import load_kernels
from symmpc_ros.solvers.qp.outcomes import FAILED, INFEASIBLE, STATUSES
from symmpc_ros.solvers.qp.qp_solution import QpSolution
from symmpc_ros.solvers.solution import Status
from symmpc_ros.solvers.weights import check_weight

MAX_ENTRIES = 20_000_000
_NAMES = ("P", "q", "G", "h", "A", "b", "lb", "ub")
_SOLVED = Status.SOLVED
_NO_ROWS, _NONE = np.zeros((0, 0)), np.zeros(0)


class ActiveSetSolver:
    """Solves a sequence of dense convex QPs by a parametric active-set method.

    Each solve is warm-started from the last, unless the sizes differ, and factorises only if a
    matrix has changed. The interior-point method takes over if P is singular, if the answer fails
    the check, and to prove a QP infeasible.
    """

    def __init__(self) -> None:
        self._make_room(1, 0, 0, boxed=False)
        # This compiles the kernel, or loads it. Other kinds of array then raise, and are converted.
        solve_dense(
            self._dense, _NO_ROWS, _NONE, _NO_ROWS, _NONE, _NO_ROWS, _NONE, _NONE, _NONE, inf, inf
        )
        solve_dense.disable_compile()  # type: ignore[attr-defined]
        load_kernels()

    def reset(self) -> None:
        """Forget the last QP, so that the next solve starts cold."""
        self._dense.solver.path.forget()

    def solve(
        self, problem: Any, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> QpSolution:
        """Minimise ½xᵀPx + qᵀx subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub.

        Args:
            problem: The QP, as a `qpsolvers.Problem` whose P is positive semidefinite.
            time_limit: The time allowed, in seconds. None sets no limit.
            iteration_limit: The most changes of the active set. None sets no limit.

        Returns:
            The answer and its status. If the solve was cut short, `tau` says how far it got, and
            the next call goes on from there.
        """
        started, p = monotonic(), problem
        deadline = inf if time_limit is None else started + checks.limit("time_limit", time_limit)
        limit = inf if iteration_limit is None else checks.limit("iteration_limit", iteration_limit)
        try:
            outcome = solve_dense(
                self._dense, p.P, p.q,
                _NO_ROWS if p.G is None else p.G, _NONE if p.h is None else p.h,
                _NO_ROWS if p.A is None else p.A, _NONE if p.b is None else p.b,
                _NONE if p.lb is None else p.lb, _NONE if p.ub is None else p.ub,
                deadline, limit,
            )  # fmt: skip
        except (AttributeError, TypeError, ValueError):
            outcome = WRONG_SHAPE
        if outcome:
            return self._look_again(problem, outcome, started, Budget(deadline, limit))
        answer = self._dense.answer.copy()
        return QpSolution(_SOLVED, monotonic() - started, problem, answer, self._ends)

    def _look_again(self, problem: Any, outcome: int, started: float, budget: Budget) -> QpSolution:
        try:
            P, q, _, h, _, b, lb, ub = arrays = _checked_arrays(problem)
        except InputError:
            self.reset()
            raise
        given: list[Any] = [*arrays, budget.deadline, budget.qps]
        if outcome == WRONG_SHAPE and (outcome := solve_dense(self._dense, *given)) == WRONG_SHAPE:
            entries = P.size + len(q) * (len(h) + len(b))
            checks.integer("the number of entries of P, G and A", entries, 1, MAX_ENTRIES)
            self._make_room(len(q), len(h), len(b), boxed=bool(len(lb) or len(ub)))
            outcome = solve_dense(self._dense, *given)
        status, answer = STATUSES.get(outcome, Status.INFEASIBLE), self._dense.answer.copy()
        if outcome >= 0 and outcome not in (INFEASIBLE, FAILED):
            return QpSolution(status, monotonic() - started, problem, answer, self._ends)
        self.reset()
        if outcome != CROSSED:
            check_weight("P", P[None])
            budget.used = int(Tail.of(answer).iterations) * (outcome >= 0)
            status, answer = settle_dense(arrays, budget)
        return QpSolution(
            status, monotonic() - started, problem, answer, self._ends, settling.METHOD
        )

    def _make_room(self, variables: int, below: int, equal: int, *, boxed: bool) -> None:
        self._dense = DenseQp.of(variables, below, equal, boxed=boxed)
        self._ends = variables, variables + below, variables + below + equal


def _checked_arrays(problem: Any) -> list[Array]:
    """In the order of `_NAMES`."""
    if not all(hasattr(problem, name) for name in _NAMES):
        raise InputError(f"problem must be a qpsolvers.Problem, got {type(problem).__name__}")
    q = checks.array("q", problem.q, (-1,))
    arrays = [checks.matrix("P", problem.P, (len(q), len(q))), q]
    arrays += linear_rows(problem, len(q)).values()
    for name in ("lb", "ub"):
        given = getattr(problem, name)
        arrays.append(_NONE if given is None else checks.array(name, given, q.shape, finite=False))
    return [np.array(array, order="C") for array in arrays]
