"""The dual active-set method of Goldfarb and Idnani, on the variables of the Riccati recursion.

Its cost only rises, and bounds the optimum from below after every step, so a tree search can give
up on a QP early. It needs no feasible start: it begins from the rows that were last active.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, entry_at, load, total, zeros
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import add, dot
from symmpc_ros.solvers.qp.dual_checks import refutes, terms_of
from symmpc_ros.solvers.qp.outcomes import (
    CUT_OFF,
    FAILED,
    INFEASIBLE,
    OPTIMAL,
)
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices
from symmpc_ros.solvers.qp.riccati import Riccati, factorise, sweep_back, sweep_forward
from symmpc_ros.solvers.qp.working_set import (
    WorkingSet,
    accept_candidate,
    from_basis,
    remove,
    split_candidate,
    to_basis,
    to_normals,
)

TOLERANCE = 1e-9
FORGIVEN = 1e-7
"""A row that nothing can move any further may be broken by this much. Both are in its own units.

A row whose terms are very small or very large has them in proportion.
"""


@dataclass(eq=False)
class DualSolver(Struct):
    qp: StageQp
    riccati: Riccati
    working: WorkingSet
    z: Array
    """(stages, nz): the answer."""
    cost: Array
    """(1,): the optimum, or a lower bound on it."""
    v: Array
    normal: Array
    weights: Array
    live: Indices
    """The rows that are switched on."""
    low: Array
    """Each row's bounds, less its value at v = 0."""
    high: Array
    sizes: Array
    """(nz,): how large each variable is expected to be. Its owner may know better than 1."""
    pulls: Array

    @classmethod
    def of(cls, qp: StageQp) -> "DualSolver":
        variables, rows = int(qp.inputs.sum()), len(qp.lower)
        return cls(
            qp=qp,
            riccati=Riccati.of(qp),
            working=WorkingSet.of(variables, rows),
            z=np.zeros_like(qp.centre),
            cost=np.zeros(1),
            v=np.zeros(variables),
            normal=np.zeros(variables),
            weights=np.zeros(variables + 1),
            live=indices(rows),
            low=np.zeros(rows),
            high=np.zeros(rows),
            sizes=np.ones(qp.centre.shape[1]),
            pulls=np.zeros((2, *qp.centre.shape)),
        )


@entry
def solve_qp(s: DualSolver, cutoff: float) -> int:
    """`solve`, for Python."""
    return solve(s, cutoff)


@routine
def solve(s: DualSolver, cutoff: float) -> int:
    """Ends with CUT_OFF once the optimum is known to be above `cutoff`."""
    least = s.cost[0] = factorise(s.qp, s.riccati)
    if not math.isfinite(least):
        return FAILED
    if least > cutoff:
        return CUT_OFF
    v, live = s.v[: s.riccati.starts[-1]], _list_live_rows(s)
    _start_hot(s, v)
    for _ in range(100 + 10 * (live + len(v))):
        s.cost[0] = least + 0.5 * dot(v, v)
        if not math.isfinite(s.cost[0]):
            break
        if s.cost[0] > cutoff:
            return CUT_OFF
        sweep_forward(s.qp, s.riccati, v, s.z)
        row, side, excess = _most_broken(s, live)
        if row < 0:
            for k in range(len(s.z)):
                for j in range(s.z.shape[1]):
                    used = j < len(s.qp.x0) + s.qp.inputs[k]
                    s.z[k, j] = s.z[k, j] + s.riccati.free[k, j] if used else 0.0
            return OPTIMAL
        if not _enforce(s, v, row, side, excess):
            if _is_refuted(s, row, side):
                return INFEASIBLE
            break
    s.working.size[0] = 0
    return FAILED


@kernel
def _value(qp: StageQp, row: int, z: Array) -> float:
    pattern, value = entry_at(qp.row_pattern, row), 0.0
    given, point = pattern * qp.patterns.shape[1], entry_at(qp.row_stage, row) * z.shape[1]
    first, end = entry_at(qp.spans, 2 * pattern), entry_at(qp.spans, 2 * pattern + 1)
    if end - first == 1:
        return float(entry_at(qp.patterns, given + first) * entry_at(z, point + first))
    sums, whole = zeros(4), end - (end - first) % LANES
    for j in range(first, whole, LANES):
        sums += load(qp.patterns, given + j) * load(z, point + j)
    for j in range(whole, end):
        value += entry_at(qp.patterns, given + j) * entry_at(z, point + j)
    return float(value + total(sums))


@kernel
def _list_live_rows(s: DualSolver) -> int:
    qp, count = s.qp, 0
    for row in range(len(qp.lower)):
        origin = 0.0
        if qp.lower[row] > -math.inf or qp.upper[row] < math.inf:
            origin, s.live[count] = _value(qp, row, s.riccati.free), row
            count += 1
        s.low[row], s.high[row] = qp.lower[row] - origin, qp.upper[row] - origin
    return count


@kernel
def _bound(s: DualSolver, row: int, side: float) -> float:
    return float(s.low[row] if side > 0 else -s.high[row])


@kernel
def _sort_by_stage(qp: StageQp, w: WorkingSet, count: int) -> None:
    """Then each vector of the basis is as short as its own normal."""
    for j in range(1, count):
        row, side, place = w.rows[j], w.sides[j], j
        while place and qp.row_stage[w.rows[place - 1]] > qp.row_stage[row]:
            w.rows[place], w.sides[place], place = w.rows[place - 1], w.sides[place - 1], place - 1
        w.rows[place], w.sides[place] = row, side


@routine
def _start_hot(s: DualSolver, v: Array) -> None:
    """Take up the last active rows again, but for those that would now pull and not push."""
    w, n, normal = s.working, len(v), s.normal[: len(v)]
    count, w.size[0] = w.size[0], 0
    _sort_by_stage(s.qp, w, count)
    for j in range(count):
        row, side = w.rows[j], w.sides[j]
        if math.isfinite(_bound(s, row, side)):
            sweep_back(s.qp, s.riccati, row, side, normal)
            # A row that is nearly dependent is better found again than taken on trust.
            if split_candidate(w, normal) ** 2 > 1e-10 * dot(normal, normal):
                accept_candidate(w, n, row, side, 0.0)
    while True:
        for j in range(w.size[0]):
            s.weights[j] = _bound(s, w.rows[j], w.sides[j])
        to_basis(w, s.weights)
        for j in range(w.size[0]):
            w.multipliers[j] = s.weights[j]
        to_normals(w, w.multipliers)
        worst, lowest = -1, 0.0
        for j in range(w.size[0]):
            if w.multipliers[j] < lowest:
                worst, lowest = j, w.multipliers[j]
        if worst < 0:
            break
        remove(w, worst)
    from_basis(w, s.weights, v)


@routine
def _most_broken(s: DualSolver, live: int) -> tuple[int, float, float]:
    worst, side, excess = -1, 0.0, 0.0
    for row in s.live[:live]:
        value = _value(s.qp, row, s.z)
        below, above = entry_at(s.low, row) - value, value - entry_at(s.high, row)
        if max(below, above) > excess:
            own = 1.0 if below > above else -1.0
            if max(below, above) > TOLERANCE * _unit(s, row, own):
                worst, side, excess = row, own, max(below, above)
    return worst, side, excess


@routine
def _unit(s: DualSolver, row: int, side: float) -> float:
    bound = abs(s.qp.lower[row] if side > 0 else s.qp.upper[row])
    size = max(bound, terms_of(s.qp.patterns[s.qp.row_pattern[row]], s.sizes))
    return max(min(100 * size, 1.0), 1e-4 * max(size, abs(_bound(s, row, side))))


@routine
def _is_refuted(s: DualSolver, row: int, side: float) -> bool:
    """This row cannot be moved, as the active ones hold it with the `weights`."""
    qp, w, margin = s.qp, s.working, 0.0
    for k in range(len(qp.inputs)):
        s.pulls[0, k, :] = s.pulls[1, k, :] = 0.0
    for j in range(w.size[0] + 1):
        own, force = row, side
        if j < w.size[0]:
            own, force = w.rows[j], max(-s.weights[j], 0.0) * w.sides[j]
        if force:
            margin += force * (qp.lower[own] if force > 0 else qp.upper[own])
            for i in range(len(s.sizes)):
                pull = force * qp.patterns[qp.row_pattern[own], i]
                s.pulls[0, qp.row_stage[own], i] += pull
                s.pulls[1, qp.row_stage[own], i] += abs(pull)
    return refutes(qp, s.pulls, margin, s.sizes)


@routine
def _enforce(s: DualSolver, v: Array, row: int, side: float, excess: float) -> bool:
    """Move until the row holds, dropping each active row whose multiplier reaches zero."""
    w, n, normal, multiplier = s.working, len(v), s.normal[: len(v)], 0.0
    sweep_back(s.qp, s.riccati, row, side, normal)
    while True:
        m, across = w.size[0], split_candidate(w, normal)
        forgiven = FORGIVEN * _unit(s, row, side) if across == multiplier == 0.0 else -1.0
        if excess <= forgiven:
            s.low[row], s.high[row] = s.low[row] - forgiven, s.high[row] + forgiven
            return True
        for j in range(m):
            s.weights[j] = w.factor[m, j]
        to_normals(w, s.weights)
        step = excess / across**2 if across > 0.0 else math.inf
        blocking, noise = -1, 1e-11 * math.sqrt(dot(normal, normal))
        for j in range(m):
            if (
                s.weights[j] * abs(w.factor[j, j]) > noise
                and w.multipliers[j] < step * s.weights[j]
            ):
                blocking, step = j, max(w.multipliers[j], 0.0) / s.weights[j]
        if step == math.inf:
            return False
        add(w.multipliers[:m], -step, s.weights[:m])
        multiplier += step
        if across > 0.0:
            add(v, step, w.basis[m, :n])
            excess -= step * across**2
        if blocking < 0:
            accept_candidate(w, n, row, side, multiplier)
            return True
        remove(w, blocking)
