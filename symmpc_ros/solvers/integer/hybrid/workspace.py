"""The state of a search over piecewise-affine modes, and the QP of one set of choices."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers.integer.anytime import (
    AnytimeSearch,
    adopt_trial,
    cutoff,
    may_solve,
    start_from_best,
)
from symmpc_ros.solvers.integer.hybrid.decisions import count_groups, load, outside
from symmpc_ros.solvers.integer.hybrid.layout import Formulation, Layout
from symmpc_ros.solvers.integer.hybrid.relaxation import Reach
from symmpc_ros.solvers.qp.dual import FORGIVEN, DualSolver, solve
from symmpc_ros.solvers.qp.outcomes import OPTIMAL
from symmpc_ros.solvers.qp.problem import Indices


@dataclass(eq=False)
class Search(AnytimeSearch):
    """Choices are numbers of options, at step · groups + group."""

    layout: Layout
    reach: Reach
    gains: Array
    """(2, N, options): the shares of the gap that each choice has closed, and how often."""

    @classmethod
    def of(cls, formulation: Formulation, node_limit: int) -> "Search":
        layout, solver = formulation.layout, DualSolver.of(formulation.qp)
        decisions = (len(layout.limits) - 1) * count_groups(layout)
        parts = cls.parts(solver, decisions, int(np.diff(layout.first_option).max()), node_limit)
        reach = Reach.of(layout)
        return cls(layout=layout, reach=reach, gains=np.zeros((2, *reach.possible.shape)), **parts)


@routine
def solve_choices(s: Search, choices: Indices, regions: bool, limit: float) -> int:
    load(s.layout, s.solver.qp, choices, regions)
    s.qps += 1
    return solve(s.solver, limit)


@routine
def try_trial(s: Search) -> bool:
    """Solve for the trial's choices, and keep the plan if it gains more than the tolerance."""
    qp = s.solver.qp
    for group in range(s.layout.subsystems):
        if outside(s.layout, qp, 0, s.trial[group], qp.x0) > FORGIVEN:
            return False
    if not may_solve(s):
        return False
    start_from_best(s)
    if solve_choices(s, s.trial, True, cutoff(s)) != OPTIMAL or s.solver.cost[0] >= cutoff(s):
        return False
    adopt_trial(s, s.solver.cost[0])
    return True
