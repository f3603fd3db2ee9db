"""A dense QP as one stage. Its rows are those of G, of A, and of the bounds."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import entry, routine
from symmpc_ros.solvers.qp.outcomes import INFEASIBLE
from symmpc_ros.solvers.qp.parametric import follow
from symmpc_ros.solvers.qp.path import BROKEN_ROW, EXCESS, NO_BOUND, UNIT, WARM, is_finite
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.qp.reduced import Reduced, take_matrices, take_vectors
from symmpc_ros.solvers.structs import Struct
from symmpc_ros.solvers.vectors import copy, dot, same_bytes

WRONG_SHAPE, BAD_NUMBER, NOT_CONVEX = -1, -2, -3
# As files of test problems write infinity.
_HUGE = 1e19


@dataclass(frozen=True, eq=False)
class DenseQp(Struct):
    solver: Reduced
    inequalities: int
    equalities: int
    given: Array
    """G and A. The solver's rows have unit length, so that one tolerance suits them all."""
    lengths: Array
    answer: Array
    """x, the multipliers, and the path's figures: one array, as each copy costs Python time."""

    @classmethod
    def of(cls, variables: int, inequalities: int, equalities: int, *, boxed: bool) -> "DenseQp":
        general = np.ones((inequalities + equalities, variables))
        patterns = np.vstack([general, np.eye(variables * boxed, variables)])
        rows = np.arange(len(patterns))
        qp = StageQp.zeros(0, np.array([variables]), patterns, 0 * rows, rows)
        solver = Reduced.of(qp, np.zeros(len(rows)), condensed=True)
        answer = np.zeros(variables + len(rows) + len(solver.path.figures))
        return cls(solver, inequalities, equalities, 0 * general, np.ones(len(rows)), answer)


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
    if changed or not s.path.figures[WARM]:
        if not (is_finite(P) and is_finite(d.given)):
            return BAD_NUMBER
        _normalise(d)
        if not _factorise(s, P):
            return NOT_CONVEX
    outcome = _take_bounds(d, h, b, lb, ub) if is_finite(qp.gradient) else BAD_NUMBER
    if not outcome:
        take_vectors(s)
        s.path.figures[UNIT] = _unit(s)
        outcome = follow(s, deadline, limit)
    copy(d.answer[:n], s.path.z[0])
    for row in range(len(qp.lower)):
        d.answer[n + row] = s.path.multipliers[row] / d.lengths[row]
    if outcome == INFEASIBLE:
        s.path.figures[EXCESS] *= d.lengths[int(s.path.figures[BROKEN_ROW])]
    copy(d.answer[n + len(qp.lower) :], s.path.figures)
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
    for row in range(len(d.given)):
        d.lengths[row] = math.sqrt(dot(d.given[row], d.given[row])) or 1.0
        for j in range(d.given.shape[1]):
            d.solver.qp.patterns[row, j] = d.given[row, j] / d.lengths[row]


@routine
def _unit(s: Reduced) -> float:
    """1 for an x of the size 1 to 1e4. Beyond those, tolerances follow the size."""
    size = 0.0
    for value in s.free[0]:
        size = max(size, abs(value))
    for row in range(len(s.origin)):
        size = max(size, s.qp.lower[row], -s.qp.upper[row])
    return min(size, max(1.0, 1e-4 * size)) if size else 1.0


@routine
def _take_bounds(d: DenseQp, h: Array, b: Array, lb: Array, ub: Array) -> int:
    qp, figures = d.solver.qp, d.solver.path.figures
    for row in range(len(qp.lower)):
        lower, upper, box = -math.inf, math.inf, row - len(h) - len(b)
        if row < len(h):
            upper = h[row]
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
        if lower > upper or upper <= -_HUGE or lower >= _HUGE:
            figures[BROKEN_ROW], figures[EXCESS] = row, lower - upper if lower > upper else NO_BOUND
            return INFEASIBLE
        qp.lower[row] = lower / d.lengths[row] if lower > -_HUGE else -math.inf
        qp.upper[row] = upper / d.lengths[row] if upper < _HUGE else math.inf
    return 0


@routine
def _factorise(s: Reduced, P: Array) -> bool:
    """Returns whether P is symmetric, and positive definite beyond rounding."""
    largest, good = 0.0, True
    for i in range(len(P)):
        largest = max(largest, P[i, i])
    take_matrices(s)
    for i in range(len(P)):
        good &= (
            0 < s.riccati.feedback[0, i, i] ** 2 * P[i, i] < 0.99e12 and P[i, i] > 1e-24 * largest
        )
        for j in range(i):
            good &= abs(P[i, j] - P[j, i]) <= 1e-9 * largest
    return good
