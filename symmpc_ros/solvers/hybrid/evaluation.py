"""What inputs really do in a piecewise-affine problem: states, modes, cost and broken limits."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.hybrid.problem import PwaMpc
from symmpc_ros.solvers.qp.problem import Indices, indices
from symmpc_ros.solvers.solution import Violation, worst_of


@dataclass(frozen=True, eq=False)
class Vectors:
    """What may change between solves, with a row for each step."""

    x_ref: Array
    u_ref: Array
    state_limits: Array
    excluded_limits: list[Array]


def roll_out(problem: PwaMpc, x0: Array, inputs: Array) -> tuple[Array, Indices]:
    """A state that is in no region moves by the nearest one's mode."""
    states = np.tile(x0, (len(inputs) + 1, 1))
    modes = indices(len(inputs), len(problem.subsystems))
    for i, part in enumerate(problem.subsystems):
        for k, u in enumerate(inputs[:, part.inputs]):
            x = states[k, part.states]
            modes[k, i] = np.argmin([mode.region.excess(x) for mode in part.modes])
            mode = part.modes[modes[k, i]]
            states[k + 1, part.states] = mode.A @ x + mode.B @ u + mode.f
    return states, modes


def cost_of(problem: PwaMpc, vectors: Vectors, states: Array, inputs: Array) -> float:
    x, u = states - vectors.x_ref, inputs - vectors.u_ref
    stages = np.vdot(x[:-1] @ problem.Q, x[:-1]) + np.vdot(u @ problem.R, u)
    return float(stages + x[-1] @ problem.P @ x[-1])


def worst_violation(
    problem: PwaMpc, vectors: Vectors, states: Array, inputs: Array
) -> Violation | None:
    later, steps, last = states[1:], problem.horizon, states[-1:] - vectors.x_ref[-1]
    excesses = {
        "x_min[{}]": (1, problem.x_min - later),
        "x_max[{}]": (1, later - problem.x_max),
        "row {} of state_set": (1, later @ problem.state_set.H.T - vectors.state_limits),
        "row {} of input_set": (0, inputs @ problem.input_set.H.T - problem.input_set.h),
        "row {} of terminal_set": (steps, last @ problem.terminal_set.H.T - problem.terminal_set.h),
    }
    if problem.excluded:
        holes = zip(problem.excluded, vectors.excluded_limits, strict=True)
        depths = [(limits - later @ hole.H.T).min(axis=1) for hole, limits in holes]
        excesses["excluded[{}]"] = (1, np.column_stack(depths))
    outside = [
        np.min([mode.region.excess(states[:-1, part.states]) for mode in part.modes], axis=0)
        for part in problem.subsystems
    ]
    excesses["every region of subsystem {}"] = (0, np.column_stack(outside))
    return worst_of(excesses)
