"""What searches over QPs share: the best plan so far, the budget, and branch and bound."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, now, routine
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.integer.tree import (
    OPEN,
    Tree,
    has_room,
    lowest_bound,
    plant_root,
    pop,
    push,
)
from symmpc_ros.solvers.qp.dual import DualSolver
from symmpc_ros.solvers.qp.dual_checks import is_sound
from symmpc_ros.solvers.qp.problem import Indices, indices
from symmpc_ros.solvers.solution import Status

_LEAST_ROOM = 50_000
# With a plan in hand, a dive goes on while its bound is in this lowest share of the gap.
_DIVING_SHARE = 0.2


@dataclass(eq=False)
class AnytimeSearch(Struct):
    """`trial`, `node` and `best` each hold a choice for every decision."""

    solver: DualSolver
    tree: Tree
    most_children: int
    node_limit: int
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
    cost = Float()
    """Of the best plan; infinite while there is none."""
    sound = Float()
    """Whether the best plan has passed its check."""
    bound = Float()
    qps = Float()
    qp_limit = Float()
    deadline = Float()
    relative_gap = Float()
    absolute_gap = Float()

    @staticmethod
    def parts(solver: DualSolver, decisions: int, children: int, nodes: int) -> dict[str, Any]:
        """These fields, for a subclass's constructor."""
        room = len(solver.working.rows)
        nodes = checks.integer("node_limit", nodes, 0, 10**7)
        return {
            "solver": solver,
            "tree": Tree.of(max(children * nodes, _LEAST_ROOM)),
            "most_children": children,
            "node_limit": nodes,
            "guesses": indices(2, decisions),
            "trial": indices(decisions),
            "node": indices(decisions),
            "best": indices(decisions),
            "plan": np.zeros_like(solver.z),
            "best_rows": indices(room + 1),
            "best_sides": np.zeros(room),
        }

    def set_units(self, problem: Any) -> None:
        """Each variable is as large as its bounds; or else as the cost of the others makes it."""
        ends = [
            np.vstack(pair)
            for pair in ((problem.x_min, problem.x_max), (problem.u_min, problem.u_max))
        ]
        sizes = np.concatenate([np.where(np.isfinite(e), np.abs(e), 0.0).max(axis=0) for e in ends])
        weights = np.r_[
            np.maximum(problem.Q.diagonal(), problem.P.diagonal()), problem.R.diagonal()
        ]
        costs = (weights * sizes**2)[(weights > 0) & (sizes > 0)]
        cost = costs.min() if len(costs) else 1.0
        guesses = np.sqrt(cost / np.where(weights > 0, weights, cost))
        self.solver.sizes[: len(sizes)] = np.where(
            sizes > 0, np.minimum(sizes, 1e4 * guesses), guesses
        )
        self.absolute_gap = 1e-10 * min(1e3 * cost, 1.0)

    def set_tolerances(self, relative: float, absolute: float | None) -> None:
        """After `set_units`, which chooses the absolute one's default."""
        self.relative_gap = checks.number("tolerance", relative, 1e-9, 1)
        if absolute is not None:
            self.absolute_gap = checks.number("absolute_tolerance", absolute, 0)

    def set_budget(self, started: float, time_limit: object, iteration_limit: object) -> None:
        self.deadline = started + checks.limit("time_limit", time_limit)
        self.qp_limit = checks.limit("iteration_limit", iteration_limit)

    def doubt(self) -> Budget | None:
        """What is left to spend, if the best plan failed its check or no QP could be solved."""
        if self.sound if has_plan(self) else self.bound == math.inf:
            return None
        budget = Budget(self.deadline, self.qp_limit, int(self.qps))
        return budget if has_plan(self) or not budget.is_spent() else None

    def status(self, cost: float) -> Status:
        """`cost` is that of the plan that is returned, be it the best or a relaxed one."""
        if has_plan(self):
            return Status.SOLVED if self.bound >= cutoff(self) else Status.FEASIBLE
        if not math.isfinite(cost):
            return Status.NUMERICAL_ERROR
        if self.bound == math.inf:
            return Status.INFEASIBLE
        late = time.monotonic() >= self.deadline and self.qps < self.qp_limit
        return Status.TIME_LIMIT if late else Status.ITERATION_LIMIT


@routine
def may_solve(s: AnytimeSearch) -> bool:
    """The clock is read between QPs only, so their count says all that it did."""
    return bool(s.qps < s.qp_limit and now() < s.deadline)


@kernel
def has_plan(s: AnytimeSearch) -> bool:
    return bool(s.cost < math.inf)


@kernel
def cutoff(s: AnytimeSearch) -> float:
    """A cost that is not below this is no gain."""
    if not has_plan(s):
        return math.inf
    cost = s.cost
    return float(cost - max(s.relative_gap * cost, s.absolute_gap))


@kernel
def start_from_best(s: AnytimeSearch) -> None:
    if has_plan(s):
        working = s.solver.working
        working.size[0] = s.best_rows[0]
        copy(working.rows, s.best_rows[1:])
        copy(working.sides, s.best_sides)


@kernel
def keep_plan(s: AnytimeSearch) -> None:
    for k in range(len(s.plan)):
        copy(s.plan[k], s.solver.z[k])


@routine
def adopt_trial(s: AnytimeSearch, cost: float) -> None:
    """The trial's QP has just been solved, and is the new best."""
    solver, working = s.solver, s.solver.working
    s.sound = not solver.riccati.stiffened[0] and is_sound(
        solver.qp, solver.z, solver.cost[0], solver.sizes, solver.pulls[0, 0]
    )
    s.cost, s.best_rows[0] = cost, working.size[0]
    copy(s.best, s.trial)
    copy(s.best_rows[1:], working.rows)
    copy(s.best_sides, working.sides)
    keep_plan(s)


@kernel
def is_worth_a_dive(s: AnytimeSearch, node: int) -> bool:
    lowest = min(lowest_bound(s.tree), s.tree.bounds[node])
    return bool(s.tree.bounds[node] - lowest <= _DIVING_SHARE * (s.cost - lowest))


Search = TypeVar("Search", bound=AnytimeSearch)


def branch_and_bound(
    examine: Callable[[Search, int], int], branch: Callable[[Search, int, int], int]
) -> Callable[[Search], float]:
    """A routine that searches a tree, and returns a lower bound on the cost of every plan.

    Args:
        examine: Bounds a node and looks for a plan in it. Returns the decision to branch on, or
            OPEN to close the node.
        branch: Makes a node's children. Returns the one to dive into, if any; the others wait.
    """

    def search_tree(s: Search) -> float:
        tree, closed, node, nodes = s.tree, math.inf, OPEN, 0
        plant_root(tree, 0.0)
        while node != OPEN or lowest_bound(tree) < cutoff(s):
            node = pop(tree) if node == OPEN else node
            spent = has_plan(s) and nodes >= s.node_limit
            if spent or not (may_solve(s) and has_room(tree, s.most_children)):
                push(tree, node)
                break
            nodes += 1
            decision = examine(s, node)
            if decision == OPEN:
                closed, node = min(closed, tree.bounds[node]), OPEN
            else:
                node = branch(s, node, decision)
        return min(closed, lowest_bound(tree))

    return routine(search_tree)
