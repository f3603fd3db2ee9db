"""SQP to convergence, with a line search. This is not the hot loop."""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear import modes
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.shifting import STANDING
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.solution import Status

_SUFFICIENT = 1e-4
_HALVINGS = 25
_REMEMBERED_STEPS = 8
# So many in a row, each cut to under a hundredth, are the end.
_MOST_SHORT_STEPS = 5


class Progress(Enum):
    MOVING = auto()
    ARRIVED = auto()
    """The level's plan is the result."""
    STUCK = auto()


class _Measure(NamedTuple):
    cost: float
    defects: Array
    """(N + 1, nx), in magnitude. The first is the distance from x₀."""
    excess: Array


class Sqp:
    def __init__(self, level: Level) -> None:
        self._level, self._short_steps, t = level, 0, level.iterate
        self._defect_weights, self._row_weights = np.zeros_like(t.costates), np.zeros_like(t.values)
        self._history: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED_STEPS)
        self._active = np.zeros(0)
        self.careful = False
        """Whether the interior-point method solves the QPs, as the active-set one is too coarse."""

    def step(self, x0: Array, tolerance: float | None) -> Progress:
        """With no tolerance, any plan that keeps the hard limits has arrived."""
        level, t = self._level, self._level.iterate
        level.transition(whole=True)
        level.prepare(modes.D)
        level.embed(x0)
        outcome, level.movement = level.solve_qp(math.inf, math.inf), STANDING
        if relaxed := outcome == outcomes.INFEASIBLE and level.rows.limits_states:
            outcome = level.solve_relaxed()
        elif level.finite and (outcome != outcomes.OPTIMAL or self.careful):
            solved = level.settle(Budget()).status is Status.SOLVED
            outcome = outcomes.OPTIMAL if solved else outcomes.FAILED
        point, step = t.point.copy(), level.hot.path.z.copy()
        if outcome != outcomes.OPTIMAL or self._short_steps >= _MOST_SHORT_STEPS:
            level.withdraw()
            return Progress.STUCK
        kept, small = level.expand(), self._is_small(step, tolerance or 1e-9)
        if kept and not relaxed and (small or tolerance is None):
            return Progress.ARRIVED
        self.careful |= small and not relaxed
        self._short_steps = self._short_steps + 1 if self._search(point, step) < 0.01 else 0
        return Progress.STUCK if small and relaxed else Progress.MOVING

    def _is_small(self, step: Array, tolerance: float) -> bool:
        """A Hessian that has grown too large would make any step short."""
        t = self._level.iterate
        unbalanced = np.abs(t.qp.hessian @ step[..., None]).max()
        forces = 1 + max(np.abs(t.costates).max(), np.abs(t.qp.gradient).max())
        short = (np.abs(step) <= tolerance * (1 + np.abs(t.point))).all()
        return bool(short and unbalanced <= 10 * tolerance * forces)

    def _search(self, point: Array, step: Array) -> float:
        """On an exact penalty function, whose weights exceed the multipliers. Returns the share."""
        level, t = self._level, self._level.iterate
        start, curvature = (
            point[0] + step[0],
            float(np.einsum("ki,kij,kj", step, t.qp.hessian, step)),
        )
        level.transition(whole=True)
        for weights, forces in (
            (self._defect_weights, t.costates),
            (self._row_weights, t.multipliers),
        ):
            weights[:] = np.maximum(1.5 * np.abs(forces), 0.5 * weights + 0.75 * np.abs(forces))
        guess = self._extrapolated(point, step)
        before = self._merit(point, start)
        allowed = before + 1e-13 * (
            abs(before) + np.vdot(self._defect_weights, np.abs(point[:, : len(t.qp.x0)]))
        )
        if guess is not None and self._merit(guess, start) <= allowed:
            return 1.0
        for halvings in range(_HALVINGS):
            share = 0.5**halvings
            if (
                self._merit(point + share * step, start)
                <= allowed - _SUFFICIENT * share * curvature
            ):
                break
        return share

    def _extrapolated(self, point: Array, step: Array) -> Array | None:
        """Anderson's. If the cost stays large, Gauss-Newton converges slowly or not at all."""
        level = self._level
        if not np.array_equal(level.hot.path.sides, self._active):
            self._history.clear()
        self._active = level.hot.path.sides.astype(float)
        self._history.append(((point + step).ravel(), step.ravel()))
        if level.bfgs or len(self._history) < 2:
            return None
        ends, steps = (np.diff(part, axis=0).T for part in zip(*self._history, strict=True))
        shares = np.linalg.lstsq(steps, step.ravel(), rcond=1e-12)[0]
        return np.asarray(point + step - (ends @ shares).reshape(step.shape))

    def _merit(self, point: Array, start: Array) -> float:
        """The iterate moves there. A NaN is never lower."""
        cost, defects, excess = self._measure(point, start)
        softness = self._level.hot.path.softness
        soft, weights = softness > 0, self._defect_weights
        penalties = excess[~soft] @ self._row_weights[~soft] + 0.5 * excess[soft] ** 2 @ (
            1 / softness[soft]
        )
        return float(cost + np.vdot(weights, defects) + penalties)

    def _measure(self, point: Array, start: Array) -> _Measure:
        t, problem = self._level.iterate, self._level.problem
        t.point[:] = point
        t.point[:-1, problem.nx :] = np.clip(point[:-1, problem.nx :], problem.u_min, problem.u_max)
        guess = t.shooting.unknowns.copy()
        cost = modes.evaluate_point(t)
        if not np.isfinite(t.qp.drift).all():
            t.shooting.unknowns[:] = guess
        t.plan[:] = t.point
        excess = self._level.rows.excess(t.values)
        return _Measure(
            cost, np.abs(np.vstack([(point[0] - start)[: problem.nx], t.qp.drift[:-1]])), excess
        )
