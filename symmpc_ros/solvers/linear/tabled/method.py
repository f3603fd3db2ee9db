"""The method's Python side. A small problem's solve takes less time than a few more calls would."""

import math
import time
from dataclasses import replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import direct
from symmpc_ros.solvers.linear.statement import Statement
from symmpc_ros.solvers.linear.tabled import entries
from symmpc_ros.solvers.linear.tabled.audit import Audit
from symmpc_ros.solvers.linear.tabled.tables import make_tables
from symmpc_ros.solvers.linear.tabled.workspace import Workspace
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.solution import Residuals, Solution, Status, Violation, from_fields

# Of a bound. Inputs are clipped to theirs, which the dynamics must not notice.
_INPUT_SLACK, _OUTPUT_SLACK = 1e-11, 1e-9
_as_tuple, _empty, _SOLVED = tuple.__new__, np.empty, Status.SOLVED


class Tabled:
    """Call `bound` and `track` before the first solve. It may raise as `make_tables` does."""

    name = "active-set"

    def __init__(self, statement: Statement, capacity: int) -> None:
        self._statement, p = statement, statement.problem
        tables = make_tables(statement.whole, p.horizon, statement.softness())
        self._work = Workspace.of(tables, capacity)
        self._audit = Audit.of(self._work, statement.whole, statement.gradient())
        self._inputs, self._states = (p.horizon, p.nu), (p.horizon + 1, p.nx)
        self._violations: dict[tuple[float, bool], dict[str, object]] = {}
        self.patience = 100 + 6 * capacity
        any_vector, plan = np.broadcast_to(0.0, 2), np.empty((1, 1))
        self._solve = direct(entries.solve, self._audit, any_vector, 0.0, 0.0, plan, plan)
        self._track = direct(entries.track, self._audit, *[np.broadcast_to(0.0, (2, 2))] * 3)
        self.reset()

    def reset(self) -> None:
        entries.forget(self._audit)

    def bound(self) -> None:
        w, sides, nu = self._work, self._statement.row_bounds(), self._inputs[1]
        bounds, widened = (both.reshape(2, *w.by_channel.shape) for both in (w.bounds, w.widened))
        outwards = np.array([[[-1.0]], [[1.0]]])
        bounds[:], bounds[..., : sides.shape[1]] = outwards * math.inf, sides.swapaxes(1, 2)
        slack = np.where(np.arange(sides.shape[2]) < nu, _INPUT_SLACK, _OUTPUT_SLACK)
        widened[:] = bounds + outwards * slack[:, None] * np.abs(bounds)
        widths = (sides[1, :-1, :nu] - sides[0, :-1, :nu]).max(axis=0)
        self._audit.floors[-nu:] = 1e-6 * np.where(widths < 1e19, widths, 0.0)

    def track(self) -> None:
        vectors = self._statement.vectors
        self._track(self._audit, vectors["x_ref"], vectors["u_ref"], vectors["disturbance"])

    def attempt(self, x0: Array, seconds: float, limit: float) -> Solution | None:
        """`x0` must be nx doubles. None if one of them, or `seconds`, is no number.

        NUMERICAL_ERROR asks for another method.
        """
        inputs, states = _empty(self._inputs), _empty(self._states)
        outcome, iterations, cost, spent, soft, residuals = self._solve(
            self._audit, x0, seconds, limit, inputs, states
        )
        if outcome:
            return self._unsolved(outcome, x0, iterations, inputs, spent)
        fields = {
            "status": _SOLVED, "inputs": inputs, "states": states, "cost": cost,
            "iterations": iterations, "solve_time": spent, "method": "active-set",
            "measured": _as_tuple(Residuals, residuals),
        }  # fmt: skip
        if soft:
            fields["violation"] = self._soft_violation(soft)
        return from_fields(Solution, fields)

    def _soft_violation(self, excess: float) -> Violation:
        key = self._audit.soft_row, excess > 0
        if key not in self._violations:
            channel, step = divmod(int(key[0]), self._work.z.shape[1])
            row = step * self._statement.width + channel
            self._violations[key] = vars(self._statement.violation(row, key[1], 0.0))
        return from_fields(Violation, self._violations[key] | {"amount": abs(excess)})

    def _unsolved(
        self, outcome: int, x0: Array, iterations: int, inputs: Array, spent: float
    ) -> Solution | None:
        if outcome == entries.REFUSED:
            return None
        started, statement = time.monotonic() - spent, self._statement
        if outcome == outcomes.FAILED:
            self.reset()
        program, z = statement.program(statement.whole, x0), statement.centre()
        z[:-1, len(x0) :] = inputs
        plan = statement.plan(program, z, outcomes.STATUSES[outcome], settled=False)
        spent = time.monotonic() - started
        return replace(plan, iterations=iterations, solve_time=spent, method=self.name)
