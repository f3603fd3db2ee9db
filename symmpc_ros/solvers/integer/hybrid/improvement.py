"""Good plans quickly, with no proof: let the states pick their modes, and move switching times."""

import math

from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.integer.anytime import cutoff, has_plan, keep_plan, may_solve
from symmpc_ros.solvers.integer.hybrid.decisions import (
    count_groups,
    nearest_option,
    outside,
    stage_of,
)
from symmpc_ros.solvers.integer.hybrid.workspace import Search, solve_choices, try_trial
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.outcomes import OPTIMAL

_ROUNDS_OF_FOLLOWING = 4
_TOUCHING = 1e-7


@routine
def follow_states(s: Search) -> None:
    """From the trial: plan as if its modes held everywhere, and take the modes that it passes."""
    for _ in range(_ROUNDS_OF_FOLLOWING):
        if not may_solve(s) or solve_choices(s, s.trial, False, math.inf) != OPTIMAL:
            return
        if not has_plan(s):
            keep_plan(s)
        if not take_nearest(s):
            break
    try_trial(s)


@routine
def take_nearest(s: Search) -> bool:
    """Make the trial's choices those of the last QP's states. Returns whether any changed."""
    groups, changed = count_groups(s.layout), False
    for decision in range(len(s.trial)):
        step, group = decision // groups, decision % groups
        option = nearest_option(s.layout, s.solver.qp, step, group, s.solver.z, OPEN)
        changed |= option != s.trial[decision]
        s.trial[decision] = option
    return changed


@routine
def improve(s: Search) -> None:
    """Until no single move gains: cross the borders that hold the plan back, or shift a switch."""
    groups, fruitless, decision = count_groups(s.layout), 0, 0
    while _cross_all_borders(s):
        pass
    while fruitless < len(s.best) and cutoff(s) > 0.0:
        step, group = decision // groups, decision % groups
        before = s.best[decision - groups] if step else OPEN
        after = s.best[decision + groups] if decision + groups < len(s.best) else OPEN
        beyond = _beyond_border(s, step, group)
        gained = (
            _spread(s, decision, before, groups)
            or (after != before and _spread(s, decision, after, -groups))
            or (beyond != before and beyond != after and _spread(s, decision, beyond, groups))
        )
        fruitless = 0 if gained else fruitless + 1
        decision = (decision + 1) % len(s.best)


@kernel
def touches_a_border(s: Search) -> bool:
    groups, touching = count_groups(s.layout), False
    for decision in range(len(s.best)):
        touching |= _beyond_border(s, decision // groups, decision % groups) != OPEN
    return touching


@routine
def _beyond_border(s: Search, step: int, group: int) -> int:
    """The option next door, if the best plan presses against the rows of its own."""
    option, stage = s.best[step * count_groups(s.layout) + group], stage_of(s.layout, step, group)
    if outside(s.layout, s.solver.qp, stage, option, s.plan[stage]) < -_TOUCHING:
        return OPEN
    return nearest_option(s.layout, s.solver.qp, step, group, s.plan, option)


@routine
def _cross_all_borders(s: Search) -> bool:
    groups, crossed = count_groups(s.layout), 0
    for decision in range(len(s.best)):
        beyond = _beyond_border(s, decision // groups, decision % groups)
        s.trial[decision] = s.best[decision] if beyond == OPEN else beyond
        crossed += beyond != OPEN
    return crossed > 1 and try_trial(s)


@routine
def _spread(s: Search, decision: int, option: int, stride: int) -> bool:
    """Give an option this step, and then step after step for as long as that gains."""
    gained = False
    while option != OPEN and 0 <= decision < len(s.best) and s.best[decision] != option:
        copy(s.trial, s.best)
        s.trial[decision] = option
        if not try_trial(s):
            break
        gained, decision = True, decision + stride
    return gained
