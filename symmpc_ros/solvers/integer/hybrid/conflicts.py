"""The first limit that an infeasible piecewise-affine problem cannot keep."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.integer import second_look
from symmpc_ros.solvers.integer.fixed_modes import FixedModes
from symmpc_ros.solvers.integer.hybrid.evaluation import (
    Vectors,
    nearest_modes,
    roll_out,
    with_modes,
)
from symmpc_ros.solvers.integer.hybrid.problem import PwaMpc
from symmpc_ros.solvers.solution import Solution, Violation


def first_conflict(
    make_solver: Callable[..., Any], whole: PwaMpc, v: Vectors, x0: Array, deadline: float
) -> Violation | None:
    """The terminal set counts as a step of its own."""
    open_ended = replace(whole, terminal_set=None, x_ref=0.0, u_ref=0.0)

    def solve(steps: int) -> Any:
        solver = make_solver(
            replace(open_ended, horizon=steps), node_limit=0, names_conflicts=False
        )
        holes = [limits[:steps] for limits in v.excluded_limits]
        solver.update(state_limits=v.state_limits[:steps], excluded_limits=holes)
        return solver.solve(x0, deadline - time.monotonic())

    def extend(kept: Solution | None, steps: int) -> FixedModes:
        states = kept.states if kept else x0[None]
        if steps > whole.horizon:
            return with_modes(whole, v, states, nearest_modes(whole, states[:-1]))
        after, _ = roll_out(whole, states[-1], np.clip(v.u_ref[:1], whole.u_min, whole.u_max))
        return with_modes(
            open_ended, v, np.vstack([states, after[1]]), nearest_modes(whole, states)
        )

    longest = whole.horizon + bool(len(whole.terminal_set.h))
    return second_look.first_conflict(longest, solve, extend, deadline)
