"""The parametric active-set method on a linear MPC problem: the quickest for a small one."""

import math
import time

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.linear.statement import Statement
from symmpc_ros.solvers.qp import audit, outcomes, parametric, reduced
from symmpc_ros.solvers.qp.audit import Audit
from symmpc_ros.solvers.qp.methods import method_for
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.reduced import Reduced
from symmpc_ros.solvers.solution import Residuals, Solution, Status


class ActiveSet:
    name = "active-set"

    def __init__(self, statement: Statement) -> None:
        self._statement, p, whole = statement, statement.problem, statement.whole
        program, stages = statement.program(whole, np.zeros(p.nx)), whole.stages
        on_state = ~stages.patterns[stages.row_pattern, p.nx :].any(axis=1)
        self._rows = np.flatnonzero(
            np.where(on_state, whole.row_stage > 0, whole.row_stage < p.horizon)
        )
        ends = np.abs([program.lower, program.upper])[:, self._rows]
        # The method's tolerances are absolute, so each row is measured in its own bounds.
        lengths = np.where(np.isfinite(ends) & (ends > 0), ends, np.inf).min(axis=0)
        patterns = stages.patterns[stages.row_pattern[self._rows]]
        lengths = np.where(
            np.isfinite(lengths), lengths, np.abs(patterns).max(axis=1) + ~patterns.any(axis=1)
        )
        inputs, own = np.r_[np.full(p.horizon, p.nu), 0], np.arange(len(self._rows))
        qp = StageQp.zeros(
            p.nx, inputs, patterns / lengths[:, None], whole.row_stage[self._rows], own
        )
        qp.dynamics[:], qp.hessian[:] = stages.dynamics[0], whole.hessians[stages.kinds]
        softness = program.softness[self._rows] / lengths**2
        self._solver = Reduced.of(qp, softness, condensed=method_for(qp, softness) == "condensed")
        self._audit = Audit.of(self._solver, statement.gradient())
        self._audit.lengths[:], self._box = lengths, np.zeros((2, p.horizon, p.nu))
        self.patience = 50 + 4 * p.horizon * p.nu + 2 * int(np.count_nonzero(softness))
        self.bound()
        self.track()
        # Compile and factorise now, so that no solve waits for that.
        self._news = _NEW_MATRICES
        self.solve(np.zeros(p.nx), math.inf, 0, 0.0)
        self.reset()

    def reset(self) -> None:
        self._solver.path.forget()
        self._solver.working.size[0], self._news = 0, _NEW_VECTORS

    def bound(self) -> None:
        qp, sides, nu = self._solver.qp, self._statement.row_bounds(), self._box.shape[2]
        qp.lower[:], qp.upper[:] = sides.reshape(2, -1)[:, self._rows] / self._audit.lengths
        self._box[:] = sides[:, :-1, :nu]
        widths = (self._box[1] - self._box[0]).max(axis=0)
        self._audit.floors[-nu:] = 1e-6 * np.where(widths < 1e19, widths, 0.0)

    def track(self) -> None:
        qp, statement = self._solver.qp, self._statement
        self._audit.centre[:], qp.drift[:-1] = statement.centre(), statement.vectors["disturbance"]
        qp.gradient[:] = self._audit.gradient - statement.whole.curve(self._audit.centre)
        self._news = _NEW_VECTORS

    def solve(self, x0: Array, deadline: float, limit: float, started: float) -> Solution:
        """NUMERICAL_ERROR asks for another method."""
        s, statement, news, self._news = self._solver, self._statement, self._news, 0
        outcome = _solve(s, self._audit, self._box, x0, news, deadline, float(limit))
        z, iterations = s.path.z.copy(), int(s.path.iterations)
        if outcome == outcomes.OPTIMAL:
            a, violation = self._audit, None
            if excess := a.soft_excess:
                row = int(self._rows[int(a.soft_row)])
                violation = statement.violation(row, a.soft_upper > 0, excess)
            return Solution.quickly(
                status=Status.SOLVED, inputs=z[:-1, len(x0) :], states=z[:, : len(x0)], cost=a.cost,
                iterations=iterations, solve_time=time.monotonic() - started, method=self.name,
                violation=violation, measured=Residuals(a.dynamics, a.limits, a.gap),
            )  # fmt: skip
        status = outcomes.STATUSES[outcome]
        if outcome in (outcomes.INFEASIBLE, outcomes.FAILED):
            status = Status.NUMERICAL_ERROR
            self.reset()
        plan = statement.plan(statement.program(statement.whole, x0), z, status, settled=False)
        changes = {"iterations": iterations, "solve_time": time.monotonic() - started}
        return Solution.quickly(**vars(plan) | changes | {"method": self.name})


_NEW_VECTORS, _NEW_MATRICES = 1, 2


@entry
def _solve(
    s: Reduced, a: Audit, box: Array, x0: Array, news: int, deadline: float, limit: float
) -> int:
    copy(s.qp.x0, x0)
    if news == _NEW_MATRICES:
        reduced.take_matrices(s)
    if news:
        reduced.take_vectors(s)
    outcome = parametric.follow(s, deadline, limit)
    if outcome != outcomes.OPTIMAL:
        return outcome
    for k in range(box.shape[1]):
        inputs = s.path.z[k, len(x0) :]
        for j in range(len(inputs)):
            inputs[j] = min(max(inputs[j], box[0, k, j]), box[1, k, j])
    return outcome if audit.audit(a, s) else outcomes.FAILED
