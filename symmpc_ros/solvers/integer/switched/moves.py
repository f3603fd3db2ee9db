"""Local moves on the best sequence, each judged by its QP."""

from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.integer.anytime import cutoff, has_plan, may_solve
from symmpc_ros.solvers.integer.switched.rules import BARRED, phase_after, repair
from symmpc_ros.solvers.integer.switched.workspace import Search, try_trial


@routine
def improve(s: Search) -> None:
    """Until nothing gains: give another mode one step, or the rest of that step's run."""
    steps, step, fruitless = len(s.best), 0, 0
    while s.local_moves and has_plan(s) and fruitless < steps and cutoff(s) > 0.0 and may_solve(s):
        gained = False
        for mode in range(len(s.layout.dynamics)):
            end = step + 1
            while end < steps and s.best[end] == s.best[step]:
                end += 1
            gained |= _replace(s, step, step + 1, mode) or _replace(s, step, end, mode)
        step, fruitless = (step + 1) % steps, 0 if gained else fruitless + 1


@routine
def _replace(s: Search, first: int, end: int, mode: int) -> bool:
    phase = phase_after(s.rules, s.best[:first])[0]
    if mode == s.best[first] or s.rules.successors[phase, mode] == BARRED:
        return False
    copy(s.trial, s.best)
    for step in range(first, end):
        s.trial[step] = mode
    repair(s.rules, s.trial, first, phase)
    return try_trial(s)
