"""The anytime search: the guesses, then local moves, then branch and bound."""

import math

from symmpc_ros.solvers.compiled import entry, kernel, routine
from symmpc_ros.solvers.hybrid.decisions import count_groups, misfit
from symmpc_ros.solvers.hybrid.improvement import (
    follow_states,
    improve,
    take_nearest,
    touches_a_border,
)
from symmpc_ros.solvers.hybrid.relaxation import relax
from symmpc_ros.solvers.hybrid.tree import (
    OPEN,
    add_child,
    has_room,
    lowest_bound,
    plant_root,
    pop,
    push,
    write_choices,
)
from symmpc_ros.solvers.hybrid.workspace import (
    BOUND,
    COST,
    NODE_LIMIT,
    QPS,
    Search,
    cutoff,
    has_plan,
    keep_plan,
    may_solve,
    solve_choices,
    try_trial,
)
from symmpc_ros.solvers.qp.dual import CUT_OFF, FAILED, OPTIMAL
from symmpc_ros.solvers.vectors import copy

_FITS = 1e-7
# With a plan in hand, a dive goes on while its bound is in this lowest share of the gap.
_DIVING_SHARE = 0.2


@entry
def search(s: Search, guesses: int) -> None:
    s.figures[COST], s.figures[QPS] = math.inf, 0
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
    s.figures[BOUND] = min(_branch_and_bound(s), s.figures[COST])


@routine
def _branch_and_bound(s: Search) -> float:
    """Returns a lower bound on the cost of every plan."""
    tree, closed, node, nodes = s.tree, math.inf, OPEN, 0
    plant_root(tree, 0.0)
    while node != OPEN or lowest_bound(tree) < cutoff(s):
        node = pop(tree) if node == OPEN else node
        spent = has_plan(s) and nodes >= s.figures[NODE_LIMIT]
        if spent or not (may_solve(s) and has_room(tree, s.layout.first_option[-1])):
            push(tree, node)
            break
        nodes += 1
        decision = _examine(s, node)
        if decision == OPEN:
            closed, node = min(closed, tree.bounds[node]), OPEN
        else:
            node = _branch(s, node, decision)
    return min(closed, lowest_bound(tree))


@routine
def _examine(s: Search, node: int) -> int:
    """Bound a node, and look for a plan in it. Returns what to branch on; OPEN closes it."""
    tree, solver = s.tree, s.solver
    write_choices(tree, node, s.node)
    if not relax(s.layout, solver.qp, s.reach, s.node):
        tree.bounds[node] = math.inf
        return OPEN
    outcome = solve_choices(s, s.node, True, cutoff(s))
    if outcome == FAILED:
        return _first_open(s)
    known = outcome in (OPTIMAL, CUT_OFF)
    tree.bounds[node] = max(tree.bounds[node], solver.cost[0]) if known else math.inf
    if outcome != OPTIMAL:
        return OPEN
    decision, before = _first_misfit(s), s.figures[COST]
    if not node and not has_plan(s):
        keep_plan(s)
    if decision == OPEN:
        try_trial(s)
    elif not node:
        take_nearest(s)
        follow_states(s)
    if s.figures[COST] < before:
        improve(s)
    if tree.bounds[node] >= cutoff(s):
        return OPEN
    return _first_open(s) if decision == OPEN else decision


@routine
def _first_misfit(s: Search) -> int:
    """Early steps go first, as they bound all later ones. The trial gets the closest options."""
    layout, groups, first = s.layout, count_groups(s.layout), OPEN
    copy(s.trial, s.node)
    for decision in range(len(s.node)):
        step, group, least = decision // groups, decision % groups, math.inf
        if s.node[decision] != OPEN:
            continue
        for option in range(layout.first_option[group], layout.first_option[group + 1]):
            distance = misfit(layout, s.solver.qp, step, group, option, s.solver.z)
            if s.reach.possible[step, option] and (distance < least or s.trial[decision] == OPEN):
                s.trial[decision], least = option, distance
        if first == OPEN and least > _FITS:
            first = decision
    return first


@kernel
def _first_open(s: Search) -> int:
    for decision in range(len(s.node)):
        if s.node[decision] == OPEN:
            return decision
    return OPEN


@routine
def _branch(s: Search, node: int, decision: int) -> int:
    """Returns the child to dive into, if any; the others wait."""
    tree, groups, dive = s.tree, count_groups(s.layout), OPEN
    step, group = decision // groups, decision % groups
    lowest = min(lowest_bound(tree), tree.bounds[node])
    diving = tree.bounds[node] - lowest <= _DIVING_SHARE * (s.figures[COST] - lowest)
    for option in range(s.layout.first_option[group], s.layout.first_option[group + 1]):
        if s.reach.possible[step, option]:
            child = add_child(tree, node, decision, option)
            if diving and option == s.trial[decision]:
                dive = child
            else:
                push(tree, child)
    return dive
