"""The anytime search: guesses, the traces' sequence, Algorithm 9, branching, and local moves."""

import math

from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.integer.anytime import (
    adopt_trial,
    branch_and_bound,
    cutoff,
    has_plan,
    is_worth_a_dive,
    may_solve,
)
from symmpc_ros.solvers.integer.switched.cost_to_go import follow_traces
from symmpc_ros.solvers.integer.switched.layers import search_layers
from symmpc_ros.solvers.integer.switched.layout import add_value, load, rows_per_stage
from symmpc_ros.solvers.integer.switched.moves import improve
from symmpc_ros.solvers.integer.switched.rules import BARRED, phase_after, repair
from symmpc_ros.solvers.integer.switched.workspace import Search, solve_prefix, try_trial
from symmpc_ros.solvers.integer.tree import OPEN, add_child, push, write_choices
from symmpc_ros.solvers.qp.dual import solve
from symmpc_ros.solvers.qp.outcomes import OPTIMAL

# An estimate from the traces may lie above the truth, so branching believes only this share of it.
_TRUST = 0.75


@entry
def search(s: Search, guesses: int) -> None:
    s.cost, s.qps = math.inf, 0
    for sequence in s.tried:
        sequence[0] = BARRED
    for guess in range(guesses):
        copy(s.trial, s.guesses[guess])
        repair(s.rules, s.trial, 0, s.rules.start[0])
        try_trial(s)
    follow_traces(s.rules, s.cost_to_go, s.trial, 0, s.rules.start[0])
    traces_lead = try_trial(s)
    if s.layers.width:
        search_layers(s, traces_lead)
    bound = _branch_and_bound(s)
    if bound < cutoff(s):
        improve(s)
    if not has_plan(s):
        _relax(s)
    # Bounds from the traces prove nothing, but with no plan in hand they have pruned nothing.
    s.bound = min(bound, cutoff(s)) if s.exact or not has_plan(s) else -math.inf


@routine
def _relax(s: Search) -> None:
    """A plan to show what is broken: the traces' modes, within the limits on inputs alone."""
    solver, nx = s.solver, len(s.x0)
    follow_traces(s.rules, s.cost_to_go, s.best, 0, s.rules.start[0])
    copy(solver.qp.x0, s.x0)
    load(s.layout, solver.qp, 0, s.best)
    add_value(solver.qp, len(s.best), s.cost_to_go.bounds[-1], 1.0)
    for row in range(len(solver.qp.lower)):
        if not nx <= row % rows_per_stage(s.layout) < len(s.layout.weight):
            solver.qp.lower[row], solver.qp.upper[row] = -math.inf, math.inf
    solver.working.size[0] = 0
    solved = solve(solver, math.inf) == OPTIMAL
    for k in range(len(s.plan)):
        copy(s.plan[k], solver.z[k] if solved else s.layout.centre[k])


@routine
def _examine(s: Search, node: int) -> int:
    """Its parent has bounded it, and taken its plan if it is a whole sequence."""
    step = s.tree.nodes[node, 1] + 1 if node else 0
    return step if step < len(s.node) and s.tree.bounds[node] < cutoff(s) else OPEN


@routine
def _branch(s: Search, node: int, step: int) -> int:
    """A child's bound is the QP of its modes so far, with a cost to go."""
    tree, c, dive = s.tree, s.cost_to_go, OPEN
    write_choices(tree, node, s.trial)
    phase, diving = phase_after(s.rules, s.trial[:step])[0], is_worth_a_dive(s, node)
    for mode in range(len(s.layout.dynamics)):
        after = s.rules.successors[phase, mode]
        if after == BARRED:
            continue
        if not may_solve(s):
            push(tree, node)
            break
        s.trial[step] = mode
        proven = s.exact or step + 1 == len(s.trial)
        value = c.bounds[step + 1] if proven else c.estimates[step + 1, after]
        outcome, bound = solve_prefix(s, s.trial, step + 1, value, 1.0 if proven else _TRUST)
        if outcome == OPTIMAL and step + 1 == len(s.trial) and bound < cutoff(s):
            adopt_trial(s, bound)
        if bound >= cutoff(s):
            continue
        child = add_child(tree, node, step, mode)
        tree.bounds[child] = max(bound, tree.bounds[node]) if s.exact else bound
        if diving and (dive == OPEN or tree.bounds[child] < tree.bounds[dive]):
            child, dive = dive, child
        if child != OPEN:
            push(tree, child)
    return dive


_branch_and_bound = branch_and_bound(_examine, _branch)
