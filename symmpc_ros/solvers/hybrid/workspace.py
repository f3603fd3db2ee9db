"""The state of a search: its best plan so far, and its budget."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, now, routine
from symmpc_ros.solvers.hybrid.decisions import count_groups, load, outside
from symmpc_ros.solvers.hybrid.layout import Formulation, Layout
from symmpc_ros.solvers.hybrid.relaxation import Reach
from symmpc_ros.solvers.hybrid.tree import Tree
from symmpc_ros.solvers.qp.dual import FORGIVEN, OPTIMAL, DualSolver, solve
from symmpc_ros.solvers.qp.problem import Indices, indices
from symmpc_ros.solvers.structs import Struct
from symmpc_ros.solvers.vectors import copy

COST, BOUND, QPS, QP_LIMIT, NODE_LIMIT, DEADLINE, RELATIVE_GAP, ABSOLUTE_GAP = range(8)


@dataclass(frozen=True, eq=False)
class Search(Struct):
    """Choices are numbers of options, at step · groups + group."""

    layout: Layout
    solver: DualSolver
    reach: Reach
    tree: Tree
    figures: Array
    guesses: Indices
    """(guesses, decisions)."""
    trial: Indices
    node: Indices
    best: Indices
    plan: Array
    """(N + 1, nz): the best one; or, while there is none, some relaxed one."""
    best_rows: Indices
    """The rows that are active in the best plan, after their count."""
    best_sides: Array

    @classmethod
    def of(cls, formulation: Formulation, nodes: int) -> "Search":
        layout, solver = formulation.layout, DualSolver.of(formulation.qp)
        decisions, room = (len(layout.limits) - 1) * count_groups(layout), len(solver.working.rows)
        return cls(
            layout=layout,
            solver=solver,
            reach=Reach.of(layout),
            tree=Tree.of(nodes),
            figures=np.zeros(8),
            guesses=indices(2, decisions),
            trial=indices(decisions),
            node=indices(decisions),
            best=indices(decisions),
            plan=np.zeros_like(solver.z),
            best_rows=indices(room + 1),
            best_sides=np.zeros(room),
        )


@routine
def may_solve(s: Search) -> bool:
    """The clock is read between QPs only, so their count says all that it did."""
    return bool(s.figures[QPS] < s.figures[QP_LIMIT] and now() < s.figures[DEADLINE])


@kernel
def has_plan(s: Search) -> bool:
    return bool(s.figures[COST] < math.inf)


@kernel
def cutoff(s: Search) -> float:
    """A cost that is not below this is no gain."""
    cost = s.figures[COST]
    gap = max(s.figures[RELATIVE_GAP] * cost, s.figures[ABSOLUTE_GAP])
    return float(cost - gap) if has_plan(s) else math.inf


@routine
def solve_choices(s: Search, choices: Indices, regions: bool, limit: float) -> int:
    load(s.layout, s.solver.qp, choices, regions)
    s.figures[QPS] += 1
    return solve(s.solver, limit)


@routine
def try_trial(s: Search) -> bool:
    """Solve for the trial's choices, and keep the plan if it gains more than the tolerance."""
    qp, working = s.solver.qp, s.solver.working
    for group in range(s.layout.subsystems):
        if outside(s.layout, qp, 0, s.trial[group], qp.x0) > FORGIVEN:
            return False
    if not may_solve(s):
        return False
    if has_plan(s):
        working.size[0] = s.best_rows[0]
        copy(working.rows, s.best_rows[1:])
        copy(working.sides, s.best_sides)
    if solve_choices(s, s.trial, True, cutoff(s)) != OPTIMAL:
        return False
    if s.solver.cost[0] >= cutoff(s):
        return False
    s.figures[COST], s.best_rows[0] = s.solver.cost[0], working.size[0]
    copy(s.best, s.trial)
    copy(s.best_rows[1:], working.rows)
    copy(s.best_sides, working.sides)
    keep_plan(s)
    return True


@kernel
def keep_plan(s: Search) -> None:
    for k in range(len(s.plan)):
        copy(s.plan[k], s.solver.z[k])
