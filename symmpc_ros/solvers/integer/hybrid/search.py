"""The anytime search: the guesses, then local moves, then branch and bound."""

import math

from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.integer.anytime import (
    branch_and_bound,
    cutoff,
    has_plan,
    is_worth_a_dive,
    keep_plan,
)
from symmpc_ros.solvers.integer.hybrid.decisions import count_groups, misfit
from symmpc_ros.solvers.integer.hybrid.improvement import (
    follow_states,
    improve,
    take_nearest,
    touches_a_border,
)
from symmpc_ros.solvers.integer.hybrid.pseudo_costs import forget_gains, note_gain, promise_of
from symmpc_ros.solvers.integer.hybrid.relaxation import relax
from symmpc_ros.solvers.integer.hybrid.workspace import Search, solve_choices, try_trial
from symmpc_ros.solvers.integer.tree import OPEN, add_child, push, write_choices
from symmpc_ros.solvers.qp.outcomes import CUT_OFF, FAILED, OPTIMAL

_FITS = 1e-7


@entry
def search(s: Search, guesses: int) -> None:
    s.cost, s.qps = math.inf, 0
    forget_gains(s)
    for guess in range(guesses):
        copy(s.trial, s.guesses[guess])
        try_trial(s)
    if not has_plan(s) or touches_a_border(s):
        copy(s.trial, s.best if has_plan(s) else s.guesses[0])
        for decision in range(len(s.trial)):
            if decision % count_groups(s.layout) >= s.layout.subsystems:
                s.trial[decision] = OPEN
        follow_states(s)
    if has_plan(s):
        improve(s)
    s.bound = min(_branch_and_bound(s), s.cost)


@routine
def _examine(s: Search, node: int) -> int:
    tree, solver = s.tree, s.solver
    write_choices(tree, node, s.node)
    inherited = tree.bounds[node]
    if not relax(s.layout, solver.qp, s.reach, s.node):
        tree.bounds[node] = math.inf
        note_gain(s, node, inherited)
        return OPEN
    outcome = solve_choices(s, s.node, True, cutoff(s))
    if outcome == FAILED:
        return _first_open(s)
    known = outcome in (OPTIMAL, CUT_OFF)
    tree.bounds[node] = max(tree.bounds[node], solver.cost[0]) if known else math.inf
    note_gain(s, node, inherited)
    if outcome != OPTIMAL:
        return OPEN
    decision, before = _best_misfit(s), s.cost
    if not node and not has_plan(s):
        keep_plan(s)
    if decision == OPEN:
        try_trial(s)
    elif not node:
        take_nearest(s)
        follow_states(s)
    if s.cost < before:
        improve(s)
    if tree.bounds[node] >= cutoff(s):
        return OPEN
    return _first_open(s) if decision == OPEN else decision


@routine
def _best_misfit(s: Search) -> int:
    """A decision whose relaxed plan fits no option. The trial gets the closest options."""
    layout, groups, best, most = s.layout, count_groups(s.layout), OPEN, -math.inf
    copy(s.trial, s.node)
    for decision in range(len(s.node)):
        step, group, least = decision // groups, decision % groups, math.inf
        if s.node[decision] != OPEN:
            continue
        for option in range(layout.first_option[group], layout.first_option[group + 1]):
            distance = misfit(layout, s.solver.qp, step, group, option, s.solver.z)
            if s.reach.possible[step, option] and (distance < least or s.trial[decision] == OPEN):
                s.trial[decision], least = option, distance
        promise = promise_of(s, step, group) if least > _FITS else -math.inf
        if promise > most:
            best, most = decision, promise
    return best


@kernel
def _first_open(s: Search) -> int:
    for decision in range(len(s.node)):
        if s.node[decision] == OPEN:
            return decision
    return OPEN


@routine
def _branch(s: Search, node: int, decision: int) -> int:
    tree, groups, dive = s.tree, count_groups(s.layout), OPEN
    step, group = decision // groups, decision % groups
    diving = is_worth_a_dive(s, node)
    for option in range(s.layout.first_option[group], s.layout.first_option[group + 1]):
        if s.reach.possible[step, option]:
            child = add_child(tree, node, decision, option)
            if diving and option == s.trial[decision]:
                dive = child
            else:
                push(tree, child)
    return dive


_branch_and_bound = branch_and_bound(_examine, _branch)
