"""The block-structured active-set method: each iteration takes time linear in the stages.

It follows the path of a QP whose rows are springs, which cannot depend on each other. Preloading
each hard spring with its last force then takes out what it gives, in a round or two.
"""

import math

from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.vectors import add
from symmpc_ros.solvers.qp import path
from symmpc_ros.solvers.qp.block_factor import Blocks, choose_springs, factorise, update
from symmpc_ros.solvers.qp.dual import FORGIVEN, TOLERANCE
from symmpc_ros.solvers.qp.outcomes import FAILED, INFEASIBLE, OPTIMAL
from symmpc_ros.solvers.qp.path import NO_BOUND
from symmpc_ros.solvers.qp.sweeps import add_row, descend, gradient_at, roll, row_values

_ROUNDS = 40
# Springs that are slow to close the gap are chosen again, and then made stiffer so many times.
_MOST_STIFFENINGS = 3


@entry
def prepare(s: Blocks, new_matrices: bool) -> None:
    if new_matrices:
        if not s.path.warm:
            choose_springs(s)
        factorise(s)


@entry
def solve(s: Blocks, deadline: float, limit: float) -> int:
    p, before, stalls = s.path, math.inf, 0
    for row in range(len(p.sides)):
        if p.sides[row] and abs(_bound(s, row)) >= NO_BOUND:
            _switch(s, row, 0)
    path.begin(p, s.qp)
    roll(s.qp, s.riccati, s.qp.x0, s.v[:0], True, s.trial)
    row_values(s.qp, s.trial, s.values)
    for _ in range(_ROUNDS):
        changes = p.iterations
        outcome = _follow(s, deadline, limit)
        if outcome != OPTIMAL or not path.is_finite(p.z):
            return outcome if path.is_finite(p.z) else FAILED
        gap = _preload(s)
        stalled = gap > 0.05 * before and changes == p.iterations
        if (gap <= TOLERANCE and changes == p.iterations) or (stalled and gap <= FORGIVEN):
            break
        before, stalls = math.inf if stalled else gap, stalls + stalled
        if stalls > _MOST_STIFFENINGS + 1:
            return INFEASIBLE
        if stalled:
            _stiffen(s, stalls)
    else:
        return FAILED
    if stalls > 1:
        _stiffen(s, 1)
    return OPTIMAL


@kernel
def _bound(s: Blocks, row: int) -> float:
    return float(s.qp.lower[row] if s.path.sides[row] > 0 else s.qp.upper[row])


@kernel
def _loaded(s: Blocks, row: int) -> float:
    """The row's value, as its preloaded spring feels it."""
    preload = 0.0 if s.path.softness[row] else s.path.multipliers[row]
    return float(s.values[row] - preload / s.springs[row])


@routine
def _follow(s: Blocks, deadline: float, limit: float) -> int:
    p = s.path
    while True:
        _aim(s)
        row, side, share = path.first_to_bind(p, 0.1 * TOLERANCE)
        for active in range(len(p.sides)):
            if p.sides[active] and s.qp.lower[active] != s.qp.upper[active]:
                own = 0 if p.sides[active] > 0 else 1
                present, final = max(-p.slack[own, active], 0.0), p.final_slack[own, active]
                if final > 1e-14 * (1 + abs(s.values[active])) and present <= share * (
                    present + final
                ):
                    row, side, share = active, 0, present / (present + final)
        path.advance(p, share)
        for k in range(len(p.z)):
            for j in range(p.z.shape[1]):
                p.z[k, j] = (1 - share) * p.z[k, j] + share * s.trial[k, j]
        if row < 0:
            return OPTIMAL
        outcome = path.limit_reached(p, deadline, limit)
        if outcome != OPTIMAL:
            return outcome
        _switch(s, row, side)
        if share < 1e-14:
            path.separate(p)


@routine
def _aim(s: Blocks) -> None:
    """One Newton step to the optimum at τ = 1. It also mends what rounding did to the last."""
    qp, p = s.qp, s.path
    gradient_at(qp, s.trial, s.step)
    for row in range(len(p.sides)):
        if p.sides[row]:
            add_row(qp, row, s.springs[row] * (_loaded(s, row) - _bound(s, row)), s.step)
    descend(qp, s.riccati, s.step, s.v)
    roll(qp, s.riccati, s.v[:0], s.v, False, s.step)
    for k in range(len(s.trial)):
        add(s.trial[k, : len(qp.x0) + qp.inputs[k]], 1.0, s.step[k])
    row_values(qp, s.trial, s.values)
    for row in range(len(p.sides)):
        p.final_slack[0, row] = min(_loaded(s, row) - qp.lower[row], NO_BOUND)
        p.final_slack[1, row] = min(qp.upper[row] - _loaded(s, row), NO_BOUND)


@routine
def _switch(s: Blocks, row: int, side: int) -> None:
    s.path.sides[row] = side
    if not update(s, row, s.springs[row] if side else -s.springs[row]):
        factorise(s)


@routine
def _preload(s: Blocks) -> float:
    """Returns the most that a hard spring gave."""
    p, most = s.path, 0.0
    for row in range(len(p.sides)):
        force = s.springs[row] * (_bound(s, row) - _loaded(s, row)) if p.sides[row] else 0.0
        gap = 0.0 if p.softness[row] else abs(force - p.multipliers[row]) / s.springs[row]
        p.multipliers[row] = force
        if gap > most:
            most, p.broken_row, p.excess = gap, row, gap
    return most


@routine
def _stiffen(s: Blocks, stalls: int) -> None:
    if stalls == 1:
        choose_springs(s)
        row_values(s.qp, s.trial, s.values)
    for row in range(len(s.springs) if stalls > 1 else 0):
        if s.path.sides[row] and not s.path.softness[row]:
            s.springs[row] *= 30.0
    factorise(s)
