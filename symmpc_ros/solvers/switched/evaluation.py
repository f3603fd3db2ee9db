"""What inputs and modes really do in a switched problem: states, cost and broken limits."""

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.qp.problem import Indices
from symmpc_ros.solvers.solution import Violation, worst_of
from symmpc_ros.solvers.switched.problem import SwitchedMpc
from symmpc_ros.solvers.switched.sets import pad


def roll_out(problem: SwitchedMpc, x0: Array, inputs: Array, modes: Indices) -> Array:
    states = np.tile(x0, (len(inputs) + 1, 1))
    for k, q in enumerate(modes):
        states[k + 1] = problem.A[q] @ states[k] + problem.B[q] @ inputs[k] + problem.f[q]
    return states


def quadratic_cost(problem: SwitchedMpc, centre: Array, states: Array, inputs: Array) -> float:
    x, u = states - centre[:, : problem.nx], inputs - centre[:-1, problem.nx :]
    stages = np.vdot(x[:-1] @ problem.Q, x[:-1]) + np.vdot(u @ problem.R, u)
    return float(stages + x[-1] @ problem.P @ x[-1])


def worst_violation(
    problem: SwitchedMpc,
    state_set: tuple[Array, Array],
    states: Array,
    inputs: Array,
    modes: Indices,
) -> Violation | None:
    later, (H, h), (G, g) = states[1:], state_set, pad(problem.mode_sets)
    both = np.hstack([states[:-1], inputs])
    return worst_of(
        {
            "x_min[{}]": (1, problem.x_min[modes] - later),
            "x_max[{}]": (1, later - problem.x_max[modes]),
            "row {} of state_set": (1, np.einsum("kij,kj->ki", H, later) - h),
            "row {} of input_set": (0, inputs @ problem.input_set.H.T - problem.input_set.h),
            "row {} of its mode's set": (0, np.einsum("kij,kj->ki", G[modes], both) - g[modes]),
        }
    )
