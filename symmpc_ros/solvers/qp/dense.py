"""A dense QP as one stage. Its rows are those of G, of A, and of the bounds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy, dot, larger, same_bytes
from symmpc_ros.solvers.qp.audit import Audit, audit
from symmpc_ros.solvers.qp.outcomes import FAILED, OPTIMAL
from symmpc_ros.solvers.qp.parametric import follow, refine
from symmpc_ros.solvers.qp.path import (
    HUGE,
    NO_BOUND,
    is_finite,
)
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.reduced import Reduced, take_matrices, take_vectors

WRONG_SHAPE, BAD_NUMBER, NOT_DEFINITE, CROSSED = -1, -2, -3, -4


class Tail(NamedTuple):
    """What stands at the end of an answer."""

    tau: float
    iterations: float
    broken_row: float
    excess: float
    dynamics: float
    limits: float
    gap: float

    @classmethod
    def of(cls, answer: Array) -> "Tail":
        return cls(*answer[-TAIL:].tolist())


TAIL = len(Tail._fields)


@dataclass(eq=False)
class DenseQp(Struct):
    solver: Reduced
    audit: Audit
    inequalities: int
    equalities: int
    given: Array
    """G and A. The solver's rows have unit length, so that one tolerance suits them all."""
    units: Array
    """(variables,): lengths are measured in these, for which the cost is the same."""
    shares: Array
    """(rows,): one over each row's length."""
    answer: Array
    """x, the multipliers, and a `Tail`: one array, as each copy costs Python time."""

    @classmethod
    def of(cls, variables: int, inequalities: int, equalities: int, *, boxed: bool) -> "DenseQp":
        general = np.ones((inequalities + equalities, variables))
        patterns = np.vstack([general, np.eye(variables * boxed, variables)])
        rows = np.arange(len(patterns))
        qp = StageQp.zeros(0, np.array([variables]), patterns, 0 * rows, rows)
        solver = Reduced.of(qp, np.zeros(len(rows)), condensed=True)
        answer = np.zeros(variables + len(rows) + TAIL)
        check = Audit.of(solver, qp.gradient)
        return cls(
            solver,
            check,
            inequalities,
            equalities,
            0 * general,
            np.ones(variables),
            np.ones(len(rows)),
            answer,
        )


@entry
def solve_dense(
    d: DenseQp, P: Array, q: Array, G: Array, h: Array, A: Array, b: Array, lb: Array, ub: Array,
    deadline: float, limit: float,
) -> int:  # fmt: skip
    """A part that the problem lacks is empty."""
    s, qp, n, below = d.solver, d.solver.qp, d.solver.qp.gradient.shape[1], d.inequalities
    general = below + d.equalities
    boxed = len(qp.lower) - general
    if not (
        len(q) == n and _has_shape(P, n, n) and _has_shape(G, below, n) and len(h) == below
        and _has_shape(A, d.equalities, n) and len(b) == d.equalities
        and max(len(lb), len(ub)) == boxed and min(len(lb), len(ub)) in (0, boxed)
    ):  # fmt: skip
        return WRONG_SHAPE
    changed = _take(qp.hessian[0], P) | _take(d.given, G) | _take(d.given[below:], A)
    copy(qp.gradient[0], q)
    definite = True
    if changed or not s.path.warm:
        if not (is_finite(P) and is_finite(d.given)):
            return BAD_NUMBER
        definite = _factorise(d, P)
    outcome = _take_bounds(d, h, b, lb, ub) if is_finite(qp.gradient) else BAD_NUMBER
    if not outcome and not definite:
        return NOT_DEFINITE
    if not outcome:
        take_vectors(s)
        s.path.unit = _unit(d)
        outcome = follow(s, deadline, limit)
        if outcome == OPTIMAL and not audit(d.audit, s):
            refine(s)
            outcome = OPTIMAL if audit(d.audit, s) else FAILED
    copy(d.answer[:n], s.path.z[0])
    for row in range(len(qp.lower)):
        d.answer[n + row] = s.path.multipliers[row] * d.shares[row]
    p, a = s.path, d.audit
    tail = Tail(p.tau, p.iterations, p.broken_row, p.excess, a.dynamics, a.limits, a.gap)
    for i in range(TAIL):
        d.answer[i - TAIL] = tail[i]
    return outcome


@routine
def _has_shape(matrix: Array, rows: int, columns: int) -> bool:
    return len(matrix) == rows and (matrix.shape[1] == columns or not rows)


@routine
def _take(own: Array, given: Array) -> bool:
    """Returns whether it is new."""
    changed = not same_bytes(own, given, 8 * len(given) * given.shape[1])
    for i in range(len(given) * changed):
        copy(own[i], given[i])
    return changed


@routine
def _normalise(d: DenseQp) -> None:
    patterns, lengths, general = d.solver.qp.patterns, d.audit.lengths, len(d.given)
    for row in range(general):
        square = 0.0
        for j in range(len(d.units)):
            square += (d.given[row, j] * d.units[j]) ** 2
        lengths[row] = math.sqrt(square) or 1.0
        for j in range(len(d.units)):
            patterns[row, j] = d.given[row, j] / lengths[row]
    for j in range(len(patterns) - general):
        lengths[general + j], patterns[general + j, j] = d.units[j], 1 / d.units[j]
    for row in range(len(lengths)):
        d.shares[row] = 1 / lengths[row]


@routine
def _unit(d: DenseQp) -> float:
    """1 for an x of the size 1 to 1e4 in those units. Beyond those, tolerances follow the size."""
    s, size = d.solver, 0.0
    for j in range(len(d.units)):
        size = larger(size, abs(s.free[0, j]) / d.units[j])
    for row in range(len(s.origin)):
        size = larger(size, larger(s.qp.lower[row], -s.qp.upper[row]))
    for j in range(len(d.units)):
        d.audit.floors[j] = 1e-6 * size * d.units[j]
    return min(size, max(1.0, 1e-4 * size)) if size else 1.0


@routine
def _take_bounds(d: DenseQp, h: Array, b: Array, lb: Array, ub: Array) -> int:
    qp, p = d.solver.qp, d.solver.path
    for row in range(len(qp.lower)):
        lower, upper, box = -math.inf, math.inf, row - len(h) - len(b)
        if row < len(h):
            upper = 0.0 if h[row] < 0 and is_rounding(d.given[row], h[row], h) else h[row]
        elif box < 0:
            lower = upper = b[row - len(h)]
        else:
            lower, upper = lb[box] if len(lb) else lower, ub[box] if len(ub) else upper
        if (
            math.isnan(lower)
            or math.isnan(upper)
            or (len(h) <= row and box < 0 and math.isinf(upper))
        ):
            return BAD_NUMBER
        if lower > upper or upper <= -HUGE or lower >= HUGE:
            p.broken_row, p.excess = row, lower - upper if lower > upper else NO_BOUND
            return CROSSED
        qp.lower[row] = lower * d.shares[row] if lower > -HUGE else -math.inf
        qp.upper[row] = upper * d.shares[row] if upper < HUGE else math.inf
    return 0


@routine
def is_rounding(row: Array, bound: float, bounds: Array) -> bool:
    """Whether this is 0 ≤ −1e-17 or its like, as condensing leaves for a state on its limit."""
    for coefficient in row:
        if coefficient:
            return False
    for other in bounds:  # noqa: SIM110 (Numba has no generators)
        if -bound <= 1e-13 * abs(other) < 1e-13 * HUGE:
            return True
    return False


@routine
def _factorise(d: DenseQp, P: Array) -> bool:
    """Returns whether P is symmetric, and positive definite beyond rounding."""
    s, largest, good = d.solver, 0.0, True
    for i in range(len(P)):
        largest, d.units[i] = max(largest, P[i, i]), 1 / math.sqrt(P[i, i]) if P[i, i] > 0 else 1.0
    _normalise(d)
    take_matrices(s)
    for i in range(len(P)):
        row = s.riccati.feedback[0, i, : len(P)]
        d.audit.reaches[i] = math.sqrt(dot(row, row))
        good &= 0 < s.riccati.feedback[0, i, i] ** 2 * P[i, i] < 0.99e12
        for j in range(i):
            good &= abs(P[i, j] - P[j, i]) <= 1e-9 * largest
    return good
