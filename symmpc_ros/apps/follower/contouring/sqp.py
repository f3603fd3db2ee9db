"""Gauss-Newton SQP. The QP's limits are linear in the plan, so every iterate keeps them."""

import math
from types import SimpleNamespace

import numpy as np

from symmpc_ros.apps.follower.base import FORWARD, TURN
from symmpc_ros.apps.follower.contouring.guesses import room_ahead
from symmpc_ros.apps.follower.contouring.problem import STEPS, Contouring
from symmpc_ros.apps.follower.contouring.shooting import cost_of
from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.kernels import entry
from symmpc_ros.solvers import ActiveSetSolver, Status

_MOST_CHANGES = 120
_LEAST_DAMPING, _MOST_DAMPING, _EASING = 0.02, 200.0, 0.3
_TRIALS, _SHORTENING = 5, 0.4


class Sqp:
    """Each keeps the active set of its last QP, and its damping.

    The damping grows while steps have to be shortened, as in Levenberg and Marquardt's method.
    Without that, the steep costs of a fast robot refuse every step, and its plan goes uncorrected.
    """

    def __init__(self, contouring: Contouring) -> None:
        self._contouring = c = contouring
        count, size = len(c.free), len(c.gradient)
        # Rows: each channel's rise and fall in each step, the end of the line, and the curvature.
        moves = (np.eye(size) - np.eye(size, k=-count))[np.arange(size) % count < count - 1]
        end = np.kron(c.lengths, np.eye(count)[-1])
        bends = np.zeros((2 * STEPS * (c.base.curvature < math.inf), size))
        G = np.vstack([moves, -moves, end, bends])
        q, lb, ub = np.zeros((3, size))
        self.qp = SimpleNamespace(
            P=c.hessian, q=q, G=G, h=np.zeros(len(G)), A=None, b=None, lb=lb, ub=ub
        )
        self._solver, self._trial = ActiveSetSolver(), np.zeros((STEPS, 4))
        self.reset()

    def reset(self) -> None:
        self._solver.reset()
        self._damping = _LEAST_DAMPING

    def improve(self, plan: Array) -> tuple[float, float]:
        """One iteration, in place. Returns the cost, and what the iteration has saved."""
        c, qp = self._contouring, self.qp
        before = _write_qp(c, plan, self._damping, qp.q, qp.G, qp.h, qp.lb, qp.ub)
        if not math.isfinite(before):
            return math.inf, 0.0
        solution = self._solver.solve(qp, None, _MOST_CHANGES)
        if solution.status not in (Status.SOLVED, Status.FEASIBLE):
            return before, 0.0
        after, share = _search_line(c, plan, solution.x, self._trial, before)
        damping = self._damping * (_EASING if share == 1 else 1 / share)
        self._damping = min(max(damping, _LEAST_DAMPING), _MOST_DAMPING)
        return after, before - after


@entry
def _write_qp(
    c: Contouring, plan: Array, damping: float, q: Array, G: Array, h: Array, lb: Array, ub: Array
) -> float:
    """In the plan's own variables, and not in their step, so that a hot start stays good."""
    cost, base, count = cost_of(c, plan, True), c.base, len(c.free)
    moves = STEPS * (count - 1)
    for step in range(STEPS):
        for place in range(count):
            at, column = step * count + place, c.free[place]
            c.hessian[at, at] += damping * c.lengths[step]
            lb[at], ub[at] = c.low[step, column], c.high[step, column]
        for place in range(count - 1):
            column, row = c.free[place], step * (count - 1) + place
            before = plan[step - 1, column] if step else c.last[column]
            rise, fall = base.rises[column] * c.gaps[step], base.falls[column] * c.gaps[step]
            if before < 0 or (not before and c.direction < 0):
                rise, fall = fall, rise
            known = 0.0 if step else c.last[column]
            h[row], h[moves + row] = rise + known, fall - known
    h[2 * moves] = max(room_ahead(c), 0.0) + 1e-6
    for bend in range(len(h) - 2 * moves - 1):
        row, step = 2 * moves + 1 + bend, bend // 2
        # While it still moves the wrong way, the curvature is that of its true direction.
        way = math.copysign(1.0, plan[step, FORWARD]) if plan[step, FORWARD] else c.direction
        G[row, step * count], G[row, step * count + 1] = -way * base.curvature, 1.0 - 2 * (bend % 2)
        h[row] = max(abs(plan[step, TURN]) - base.curvature * abs(plan[step, FORWARD]), 0.0) + 1e-9
    for i in range(len(q)):
        q[i] = c.gradient[i]
        for step in range(STEPS):
            for place in range(count):
                q[i] -= c.hessian[i, step * count + place] * plan[step, c.free[place]]
    return cost


@entry
def _search_line(
    c: Contouring, plan: Array, optimum: Array, trial: Array, cost: float
) -> tuple[float, float]:
    """Returns the new cost, and the share of the step at which the search has ended."""
    share, count = 1.0, len(c.free)
    for _ in range(_TRIALS):
        for step in range(STEPS):
            for place in range(count):
                old = plan[step, c.free[place]]
                trial[step, c.free[place]] = old + share * (optimum[step * count + place] - old)
        found = cost_of(c, trial, False)
        if found < cost:
            for step in range(STEPS):
                for column in range(4):
                    plan[step, column] = trial[step, column]
            return found, share
        share *= _SHORTENING
    return cost, share
