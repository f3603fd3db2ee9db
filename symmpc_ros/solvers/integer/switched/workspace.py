"""The state of a search over sequences of modes, and the QPs that it solves."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.integer.anytime import (
    AnytimeSearch,
    adopt_trial,
    cutoff,
    may_solve,
    start_from_best,
)
from symmpc_ros.solvers.integer.switched.cost_to_go import CostToGo
from symmpc_ros.solvers.integer.switched.layout import Layout, add_value, load
from symmpc_ros.solvers.integer.switched.rules import Rules, phase_after
from symmpc_ros.solvers.qp.dual import DualSolver, solve
from symmpc_ros.solvers.qp.outcomes import CUT_OFF, FAILED, OPTIMAL
from symmpc_ros.solvers.qp.problem import Indices, indices
from symmpc_ros.solvers.qp.shortened import Shortened, first_stages

SPENT, LOWER, UPPER = range(3)
_MEMORY = 1024


@dataclass(eq=False)
class Layers(Struct):
    """The nodes of Algorithm 9 at two steps, which take turns: (2, nodes, …)."""

    width: int
    adjacency: Array
    """(2,): γ is the first, plus the second times the distance from the target."""
    states: Array
    phases: Indices
    costs: Array
    """What is SPENT so far, and that plus the LOWER and the UPPER cost to go."""
    modes: Indices
    """A whole sequence: the node's own, and then that of its upper bound."""

    @classmethod
    def of(cls, layout: Layout, width: int, adjacency: Array) -> "Layers":
        (modes, nx, _), steps = layout.dynamics.shape, len(layout.state_limits)
        shape = (2, width * modes)
        states, costs = np.zeros((*shape, nx)), np.zeros((*shape, 3))
        return cls(width, adjacency, states, indices(*shape), costs, indices(*shape, steps))


@dataclass(eq=False)
class Search(AnytimeSearch):
    """A decision is a step, and a choice its mode."""

    layout: Layout
    rules: Rules
    cost_to_go: CostToGo
    shortened: Shortened
    layers: Layers
    x0: Array
    tried: Indices
    """Sequences whose QP has been solved, by a hash. A later one may take an earlier's place."""
    exact: int
    local_moves: int

    @staticmethod
    def memory(steps: int) -> Indices:
        return indices(_MEMORY, steps)


@routine
def solve_prefix(
    s: Search, modes: Indices, steps: int, value: Array, share: float
) -> tuple[int, float]:
    """The first steps, and then a cost to go. Returns the outcome, and a bound on that cost."""
    solver, price = first_stages(s.shortened, steps + 1), phase_after(s.rules, modes[:steps])[1]
    copy(solver.qp.x0, s.x0)
    load(s.layout, solver.qp, 0, modes)
    return solve_loaded(s, solver, price + add_value(solver.qp, steps, value, share), cutoff(s))


@routine
def solve_loaded(s: Search, solver: DualSolver, constant: float, limit: float) -> tuple[int, float]:
    s.qps += 1
    outcome = solve(solver, limit - constant)
    if outcome in (OPTIMAL, CUT_OFF):
        return outcome, solver.cost[0] + constant
    return outcome, 0.0 if outcome == FAILED else math.inf


@routine
def try_trial(s: Search) -> bool:
    """Solve for the trial's modes, and keep the plan if it gains more than the tolerance."""
    if not may_solve(s) or _was_tried(s) or phase_after(s.rules, s.trial)[1] >= cutoff(s):
        return False
    start_from_best(s)
    outcome, cost = solve_prefix(s, s.trial, len(s.trial), s.cost_to_go.bounds[-1], 1.0)
    if outcome != OPTIMAL or cost >= cutoff(s):
        return False
    adopt_trial(s, cost)
    return True


@kernel
def _was_tried(s: Search) -> bool:
    place, same = 0, True
    for mode in s.trial:
        place = (131 * place + mode) % 1_000_003
    known = s.tried[place % len(s.tried)]
    for k in range(len(known)):
        same &= known[k] == s.trial[k]
        known[k] = s.trial[k]
    return same
