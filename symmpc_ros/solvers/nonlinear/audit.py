"""A trajectory held against the problem's own functions, evaluated afresh."""

import math
from enum import Enum, auto

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear.convexity import is_convex, mirror
from symmpc_ros.solvers.nonlinear.newton_step import add_springs, newton_step
from symmpc_ros.solvers.nonlinear.smooth import Point, Smooth, Values, lagrangian_slope
from symmpc_ros.solvers.qp.interior import evidence
from symmpc_ros.solvers.qp.interior.conflicts import Feasibility
from symmpc_ros.solvers.qp.interior.starts import Starts
from symmpc_ros.solvers.qp.interior.whole import program_of
from symmpc_ros.solvers.solution import Residuals, Violation
from symmpc_ros.solvers.verdict import Check, share_of, worst_share

# Of a variable's typical size: one that stays at zero still suffers from rounding.
_LEAST_SIZE = 1e-6
_NUDGE = 1e-6
# A variable that is so many times its range has its origin far away, as map coordinates do.
_OFFSET = 1e5


class Shape(Enum):
    """Of the problem round a point that has passed the check."""

    CONVEX = auto()
    MINIMUM = auto()
    FLAT = auto()
    """In some direction it has no curvature, so the derivatives cannot tell."""
    SADDLE = auto()
    """Or a maximum, or a kink."""


class Audit:
    def __init__(self, smooth: Smooth, z: Array, forces: Array) -> None:
        self._smooth, self.z, self._forces, rows = smooth, z, forces, smooth.rows
        self._values, self._slopes = values, slopes = smooth.linearise(z)
        self._typical, nx = typical_sizes(smooth, z), smooth.problem.nx
        sizes = np.maximum(np.abs(z).max(axis=0), _LEAST_SIZE * self._typical)
        sizes[:nx] = np.fmax(sizes[:nx], (np.abs(slopes.dynamics) @ sizes).max(axis=0))
        sizes[:nx] = verdict.telling_sizes(sizes[:nx], np.ptp(z[:, :nx], axis=0))
        self._sizes, self._excess = sizes, rows.excess(values.rows)
        self._terms = (
            np.minimum(np.abs(values.rows), verdict.PLAIN_SIZE) + np.abs(slopes.patterns) @ sizes
        )
        bounds = np.where(values.rows < rows.limits[0], rows.limits[0], rows.limits[1])
        self._tolerances, soft = verdict.limit_tolerances(bounds, self._terms), rows.softness > 0
        self.cost = values.cost + 0.5 * float(self._excess[soft] ** 2 @ (1 / rows.softness[soft]))
        qp = smooth.iterate.qp
        qp.x0[:] = values.defects[0]
        if smooth.problem.has_general_cost:
            mirror(qp.hessian)
        self._curvature = qp.hessian.copy()
        self.program = program_of(qp, rows.softness)
        """For a step from here, with the cost's convex curvature."""

    @property
    def violation(self) -> Violation | None:
        broken, hard = self._excess * (self._excess > self._tolerances), self.program.hard
        for excess in (broken * hard, broken):
            if excess.max(initial=0.0) > 0:
                return self._smooth.rows.violation(int(excess.argmax()), excess.max())
        return None

    def check(self) -> Check:
        """The gap is that of `program`."""
        nx, program, gap, share = self._smooth.problem.nx, self.program, math.inf, math.inf
        allowed = verdict.NONLINEAR_DYNAMICS * self._sizes[:nx]
        dynamics = worst_share(np.abs(self._values.defects), allowed)
        limits = worst_share(self._excess * program.hard, self._tolerances)
        hessians = self._curvature
        if self._values.finite and self._slopes.finite and np.isfinite(hessians).all():
            scale, sizes = self._cost_scale(hessians), np.maximum(self._sizes, self._typical)
            tolerance = (
                verdict.GAP * abs(self.cost) + 1e-18 * scale + 1e-9 * self._linear_scale() + 1e-300
            )
            at_rest = np.zeros_like(self.z), np.zeros_like(self._forces)
            gap = evidence.gap_bound(program, *at_rest, self._forces, sizes, 0.1 * tolerance)
            share = share_of(gap, tolerance)
        return Check(
            Residuals(dynamics[0], limits[0], gap), Residuals(dynamics[1], limits[1], share)
        )

    def conflict(self) -> Violation | None:
        """The first limit that the problem, linearised here, cannot keep; by a certificate."""
        if not (self._values.finite and self._slopes.finite):
            return None
        feasibility = Feasibility(self.program, Starts(self.program), Budget())
        if not (found := feasibility.decide()).refuted:
            return None
        row, _, amount = feasibility.first_conflict(found)
        return self._smooth.rows.violation(row, amount)

    def after_one_step(self, first_input: Array) -> Violation | None:
        """The hard limit that the model's next state would break."""
        smooth, z, nx = self._smooth, self.z.copy(), len(self._smooth.x0)
        z[0] = np.r_[smooth.x0, first_input]
        z[1, :nx] += smooth.values(z).defects[1]
        excess = smooth.rows.excess(smooth.values(z).rows)
        broken = ~(excess <= self._tolerances) & self.program.hard & (smooth.rows.stages == 1)
        return (
            smooth.rows.violation(int(broken.argmax()), excess[broken][0]) if broken.any() else None
        )

    def shape(self) -> Shape:
        rows, (dynamics, gradient, patterns), forces = self._smooth.rows, self._slopes, self._forces
        scale = self._cost_scale(self._curvature) + self._linear_scale() + abs(self.cost) + 1e-300
        ridge, still = np.diag(scale / len(self.z) / self._typical**2), 0 * self._values.defects
        slope = gradient - rows.spread(patterns, forces)
        if not (balanced := newton_step(dynamics, self._curvature + ridge, slope, still)):
            return Shape.SADDLE
        point = Point(self.z, balanced[1], forces)
        hessians = self._smooth.hessians(point)
        if not np.isfinite(hessians).all() or self._has_a_ridge(point, hessians):
            return Shape.SADDLE
        convex, terms = is_convex(hessians), np.abs(patterns) @ self._typical
        # A row that pushes holds the point in its place, as a stiff spring does.
        pushes = np.where(np.equal(*rows.limits), scale / terms, np.abs(forces))
        springs = np.fmin(pushes / (1e-7 * terms), 1 / rows.softness)
        add_springs(hessians, patterns, rows.stages, np.nan_to_num(springs, posinf=0.0))
        if newton_step(dynamics, hessians, slope, still):
            return Shape.CONVEX if convex else Shape.MINIMUM
        level = newton_step(dynamics, hessians + 1e-10 * ridge, slope, still)
        return Shape.FLAT if level else Shape.SADDLE

    def _has_a_ridge(self, point: Point, hessians: Array) -> bool:
        """Such as −|u| has at zero, where its derivatives show nothing."""
        if not self._smooth.derivatives.kinked:
            return False
        step = _NUDGE * self._typical * np.random.default_rng(0).normal(size=point.z.shape)
        slope = lagrangian_slope(self._smooth.rows, self._slopes, 1.0, *point[1:])

        def lagrangian(values: Values) -> float:
            return float(
                values.cost + np.vdot(point.costates, values.defects) - point.forces @ values.rows
            )

        rise = lagrangian(self._smooth.values(point.z + step)) - lagrangian(self._values)
        expected = np.vdot(slope, step) + 0.5 * np.einsum("ki,kij,kj", step, hessians, step)
        return bool(abs(rise - expected) > 1e-12 * (abs(self.cost) + self._linear_scale()))

    def _cost_scale(self, hessians: Array) -> float:
        return float(self._sizes @ np.abs(hessians).sum(axis=0) @ self._sizes)

    def _linear_scale(self) -> float:
        return float(np.abs(self._slopes.gradient).sum(axis=0) @ self._sizes)


def typical_sizes(smooth: Smooth, z: Array) -> Array:
    """Of each variable: at least 1, unless its bounds are closer."""
    p, reference = smooth.problem, smooth.iterate.reference
    both = np.vstack([z, reference])
    sizes, spans = (
        np.maximum(part, 1.0) for part in (np.abs(both).max(axis=0), np.ptp(both, axis=0))
    )
    sizes = np.where(sizes > _OFFSET * spans, spans, sizes)
    widths = 0.5 * np.r_[p.x_max - p.x_min, p.u_max - p.u_min]
    telling = (widths > 0) & (widths < 1e4 * sizes)
    return np.asarray(np.where(telling, np.minimum(widths, 1e2 * sizes), sizes))
