"""The first limit that an infeasible switched problem cannot keep."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.integer import second_look
from symmpc_ros.solvers.integer.fixed_modes import FixedModes
from symmpc_ros.solvers.integer.switched.evaluation import with_modes
from symmpc_ros.solvers.integer.switched.problem import SwitchedMpc
from symmpc_ros.solvers.solution import Solution, Violation


def first_conflict(
    make_solver: Callable[..., Any], problem: SwitchedMpc, state_set: tuple[Array, Array],
    failed: Solution, deadline: float, **before: int | None,
) -> Violation | None:  # fmt: skip
    """`before` tells the mode in force, as `solve` takes it."""
    x0, (H, h) = failed.states[0], state_set
    centre = np.zeros((problem.horizon + 1, problem.nx + problem.nu))

    def solve(steps: int) -> Any:
        shorter = replace(
            problem, horizon=steps, x_ref=0.0, u_ref=0.0, state_set=(H[:steps], h[:steps])
        )
        solver = make_solver(shorter, node_limit=0, local_moves=False, names_conflicts=False)
        return solver.solve(x0, deadline - time.monotonic(), **before)

    def extend(kept: Solution | None, _steps: int) -> FixedModes:
        modes = np.asarray(kept.modes if kept else failed.modes)
        allowed = problem.transitions[modes[-1]]
        longer = np.r_[modes, modes[-1] if allowed[modes[-1]] else allowed.argmax()]
        return with_modes(problem, centre, state_set, x0, longer if kept else modes[:1])

    return second_look.first_conflict(problem.horizon, solve, extend, deadline)
