"""One run of the barrier method from one start, with its restorations, to a checked end."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.nonlinear.audit import Audit, typical_sizes
from symmpc_ros.solvers.nonlinear.barrier import Barrier, Scales
from symmpc_ros.solvers.nonlinear.restoration import Restoration
from symmpc_ros.solvers.nonlinear.smooth import Point, Smooth
from symmpc_ros.solvers.verdict import Check

_MOST_ITERATIONS = 600
_MOST_RESTORATIONS = 12
_FIRST_MU = 0.1
_LEAST_RADIUS = 1e-10
# So many steps in a row that the boundary or the filter cut to next to nothing are a jam.
_JAM = 12


class End(NamedTuple):
    point: Point
    check: Check
    cost: float
    infeasibility: float = math.inf
    """Finite where no small step leads to a feasible point."""


class Descent:
    """`twin` is the problem with its kinks rounded, or else the problem itself."""

    def __init__(self, smooth: Smooth, twin: Smooth, z: Array, mu: float = _FIRST_MU) -> None:
        self._smooth, self._twin, self._mu, self.z = smooth, twin, mu, z
        self._method: Barrier | None = None
        self._iterations = 0

    def refresh(self) -> None:
        """The state or the aims have changed."""
        t = self._smooth.iterate
        self._twin.aim(self._smooth.x0, (t.reference, t.parameters))
        if self._twin is not self._smooth:
            self._twin.iterate.parameters[:, -1] = max(self._mu, _LEAST_RADIUS)
        if self._method:
            self._method.refresh()

    def run(self) -> Generator[None, None, End]:
        """It yields after each iteration."""
        self.refresh()
        self._twin.forget()
        scales, goal = _scales(self._twin, self.z), math.inf
        restoration = Restoration(self._twin, scales)
        for _ in range(_MOST_RESTORATIONS):
            method = Barrier(self._twin, self.z, scales, self._mu)
            end = yield from self._minimise(method)
            if end.check.passed or self._iterations >= _MOST_ITERATIONS or not method.slopes.finite:
                break
            if end.check.feasible:
                self._mu = min(max(100 * self._mu, 1e-4), _FIRST_MU)
                continue
            goal = 0.1 * min(goal, restoration.infeasibility(self.z))
            settled = yield from self._restore(restoration, goal)
            if settled and not (end := self._end(method.point._replace(z=self.z))).check.feasible:
                return end._replace(infeasibility=restoration.infeasibility(self.z))
            self._mu = min(max(self._mu, 1e-4), _FIRST_MU)
        if not end.check.feasible and Audit(self._smooth, end.point.z, end.point.forces).conflict():
            return end._replace(infeasibility=restoration.infeasibility(end.point.z))
        return end

    def _minimise(self, method: Barrier) -> Generator[None, None, End]:
        self._method, passes, jammed = method, 0, 0
        while self._iterations < _MOST_ITERATIONS and jammed < _JAM:
            self._iterations += 1
            if not method.step():
                break
            self.z, jammed = method.z, (jammed + 1) * (method.share < 1e-3 or method.moved < 1e-13)
            if method.mu < self._mu:
                self._mu = method.mu
                if self._twin is not self._smooth:
                    self.refresh()
            if method.mu < 1e-8 and method.error() < 1e-5:
                end = self._end(method.point)
                passes += end.check.passed
                if end.check.passed and (method.moved < 1e-8 or passes > 3):
                    return end
            yield
        return self._end(method.point)

    def _restore(self, restoration: Restoration, goal: float) -> Generator[None, None, bool]:
        """Returns whether it came to rest above the goal."""
        nz, stalls = self.z.shape[1], 0
        while stalls < 3:
            scales = restoration.scales(max(restoration.infeasibility(self.z), 1e-20) / 100)
            self._method = method = Barrier(
                restoration, restoration.widened(self.z), scales, _FIRST_MU, 1.0
            )
            while self._iterations < _MOST_ITERATIONS and method.step():
                self._iterations += 1
                self.z = method.z[:, :nz]
                if method.mu < 1e-7 and method.error() < 1e-6:
                    return True
                if restoration.infeasibility(self.z) < goal:
                    return False
                yield
            if method.error() < 1e-4:
                return True
            stalls += 1
        return False

    def _end(self, point: Point) -> End:
        point = point._replace(z=self._smooth.rows.inside(point.z))
        audit = Audit(self._smooth, point.z, point.forces)
        check = audit.check()
        if self._twin is not self._smooth and not check.passed:
            rounded = Audit(self._twin, point.z, point.forces)
            gap, difference = rounded.check(), abs(rounded.cost - audit.cost)
            share = gap.shares.optimality + verdict.share_of(
                difference, verdict.GAP * abs(audit.cost) + 1e-7 * (self._mu < 1e-10)
            )
            check = Check(
                check.residuals._replace(optimality=gap.residuals.optimality + difference),
                check.shares._replace(optimality=share),
            )
        return End(point, check, audit.cost)


def _scales(smooth: Smooth, z: Array) -> Scales:
    """Each row then changes by about 1 with its variables, and the cost by 1 to 100."""
    sizes, rows, (_, slopes) = typical_sizes(smooth, z), smooth.rows, smooth.linearise(z)
    bounds = np.where(np.isfinite(rows.limits), np.abs(rows.limits), 0.0).max(axis=0)
    moves = np.nan_to_num(np.abs(slopes.patterns * sizes).max(axis=1), posinf=0.0)
    moves = np.where(rows.picks < 0, np.maximum(moves, bounds), moves)
    slope = (
        np.abs(slopes.gradient * sizes).max()
        + 1e-3 * (np.abs(smooth.iterate.qp.hessian) * np.outer(sizes, sizes)).max()
    )
    cost = slope / np.clip(slope, 1, 100) if 0 < slope < math.inf else 1.0
    return Scales(
        sizes, np.where(moves > 1e-3, moves, np.where(bounds > 0, moves, 1.0)), float(cost)
    )
