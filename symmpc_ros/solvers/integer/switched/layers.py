"""Algorithm 9: a search step by step, whose nodes are states, pruned by bounds and adjacency."""

import math

from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.integer.anytime import has_plan, may_solve
from symmpc_ros.solvers.integer.switched.cost_to_go import follow_traces
from symmpc_ros.solvers.integer.switched.layout import add_value, load, quadratic, value_at
from symmpc_ros.solvers.integer.switched.rules import BARRED, repair
from symmpc_ros.solvers.integer.switched.workspace import (
    LOWER,
    SPENT,
    UPPER,
    Layers,
    Search,
    solve_loaded,
    try_trial,
)
from symmpc_ros.solvers.qp.dual import DualSolver
from symmpc_ros.solvers.qp.outcomes import OPTIMAL
from symmpc_ros.solvers.qp.shortened import first_stages

_NOW, _NEXT = range(2)


@routine
def search_layers(s: Search, traces_hold: bool) -> None:
    """Upper bounds go on with the traces' modes if those are feasible, or else the best plan's."""
    layers, count = s.layers, 1
    copy(layers.states[_NOW, 0], s.x0)
    layers.phases[_NOW, 0], layers.costs[_NOW, 0, SPENT] = s.rules.start[0], 0.0
    for step in range(len(s.best)):
        children, least_upper = 0, s.cost
        for node in range(count):
            for mode in range(len(s.layout.dynamics)):
                if _expand(s, step, node, mode, children, least_upper, traces_hold):
                    least_upper = min(least_upper, layers.costs[_NEXT, children, UPPER])
                    children += 1
        count = _prune(s, step + 1, children, least_upper)
        # The inputs so far were chosen one by one. This QP chooses them all anew.
        for node in range(count if step + 1 == len(s.best) else min(count, 1)):
            if layers.costs[_NOW, node, UPPER] < math.inf:
                copy(s.trial, layers.modes[_NOW, node])
                try_trial(s)


@routine
def _expand(
    s: Search, step: int, node: int, mode: int, child: int, least_upper: float, traces_hold: bool
) -> bool:
    """Make a child by (95), unless its first step is infeasible or its lower bound too high."""
    layers, before = s.layers, s.layers.phases[_NOW, node]
    phase = layers.phases[_NEXT, child] = s.rules.successors[before, mode]
    if phase == BARRED or not may_solve(s):
        return False
    modes, estimate = layers.modes[_NEXT, child], s.cost_to_go.estimates[step + 1, phase]
    copy(modes, s.best)
    copy(modes[:step], layers.modes[_NOW, node, :step])
    modes[step] = mode
    if traces_hold or not has_plan(s):
        follow_traces(s.rules, s.cost_to_go, modes, step + 1, phase)
    else:
        repair(s.rules, modes, step + 1, phase)
    spent = layers.costs[_NOW, node, SPENT] + s.rules.prices[before, mode]
    s.solver.working.size[0] = 0
    solver = _pose(s, step, node, child, 2)
    constant = spent + add_value(solver.qp, 1, estimate, 1.0)
    if solve_loaded(s, solver, constant, least_upper)[0] != OPTIMAL:
        return False
    _place(s, step, child, spent)
    costs = layers.costs[_NEXT, child]
    costs[UPPER] = costs[LOWER] if step + 1 == len(modes) else math.inf
    if step + 1 < len(modes) and may_solve(s):
        _bound_from_above(s, step, node, child, spent)
    return True


@kernel
def _bound_from_above(s: Search, step: int, node: int, child: int, spent: float) -> None:
    """Minimise the sum of the lower and the upper bound. Each holds this step's cost."""
    layers, stages = s.layers, len(s.best) - step + 1
    solver, phase = _pose(s, step, node, child, stages), layers.phases[_NEXT, child]
    for i in range(len(s.layout.weight)):
        for j in range(len(s.layout.weight)):
            solver.qp.hessian[0, i, j] *= 2.0
    constant = 2.0 * spent + add_value(solver.qp, 1, s.cost_to_go.estimates[step + 1, phase], 1.0)
    add_value(solver.qp, stages - 1, s.cost_to_go.bounds[-1], 1.0)
    for mode in layers.modes[_NEXT, child, step + 1 :]:
        constant, phase = constant + s.rules.prices[phase, mode], s.rules.successors[phase, mode]
    outcome, both = solve_loaded(s, solver, constant, math.inf)
    if outcome == OPTIMAL:
        _place(s, step, child, spent)
        layers.costs[_NEXT, child, UPPER] = both - layers.costs[_NEXT, child, LOWER]


@routine
def _pose(s: Search, step: int, node: int, child: int, stages: int) -> DualSolver:
    solver = first_stages(s.shortened, stages)
    copy(solver.qp.x0, s.layers.states[_NOW, node])
    load(s.layout, solver.qp, step, s.layers.modes[_NEXT, child])
    return solver


@routine
def _place(s: Search, step: int, child: int, spent: float) -> None:
    """The child is where the last QP's first input leads."""
    layout, layers, z = s.layout, s.layers, s.solver.z
    estimate = s.cost_to_go.estimates[step + 1, layers.phases[_NEXT, child]]
    copy(layers.states[_NEXT, child], z[1, : len(s.x0)])
    spent += quadratic(layout.weight, z[0], layout.centre[step], len(layout.weight))
    layers.costs[_NEXT, child, SPENT] = spent
    layers.costs[_NEXT, child, LOWER] = spent + value_at(estimate, z[1], layout.centre[step + 1])


@routine
def _prune(s: Search, step: int, children: int, least_upper: float) -> int:
    """Take the best children, but none that Lemma 4.1 or an adjacent one (89) rules out."""
    layers, costs, count = s.layers, s.layers.costs[_NEXT], 0
    while count < layers.width:
        best = -1
        for child in range(children):
            rank = (costs[child, UPPER], costs[child, LOWER])
            alive = layers.phases[_NEXT, child] != BARRED and min(rank) <= least_upper
            if alive and (best < 0 or rank < (costs[best, UPPER], costs[best, LOWER])):
                best = child
        if best < 0:
            break
        if not _has_neighbour(s, step, best, count):
            _promote(layers, best, count)
            count += 1
        layers.phases[_NEXT, best] = BARRED
    return count


@kernel
def _has_neighbour(s: Search, step: int, child: int, count: int) -> bool:
    layers, x, reach = s.layers, s.layers.states[_NEXT, child], 0.0
    for i in range(len(x)):
        reach += (x[i] - s.layout.centre[step, i]) ** 2
    reach = layers.adjacency[0] + layers.adjacency[1] * math.sqrt(reach)
    for node in range(count):
        distance = 0.0
        for i in range(len(x)):
            distance += (x[i] - layers.states[_NOW, node, i]) ** 2
        if distance <= reach**2 and layers.phases[_NOW, node] == layers.phases[_NEXT, child]:
            return True
    return False


@kernel
def _promote(layers: Layers, child: int, node: int) -> None:
    copy(layers.states[_NOW, node], layers.states[_NEXT, child])
    copy(layers.costs[_NOW, node], layers.costs[_NEXT, child])
    copy(layers.modes[_NOW, node], layers.modes[_NEXT, child])
    layers.phases[_NOW, node] = layers.phases[_NEXT, child]
