"""What inputs and modes really do in a switched problem: states, cost and broken limits."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.polytope import pad
from symmpc_ros.solvers.integer.fixed_modes import FixedModes, Limits, box
from symmpc_ros.solvers.integer.switched.problem import SwitchedMpc
from symmpc_ros.solvers.qp.problem import Indices


def roll_out(problem: SwitchedMpc, x0: Array, inputs: Array, modes: Indices) -> Array:
    states = np.tile(x0, (len(inputs) + 1, 1))
    for k, q in enumerate(modes):
        states[k + 1] = problem.A[q] @ states[k] + problem.B[q] @ inputs[k] + problem.f[q]
    return states


def quadratic_cost(problem: SwitchedMpc, centre: Array, states: Array, inputs: Array) -> float:
    x, u = states - centre[:, : problem.nx], inputs - centre[:-1, problem.nx :]
    stages = np.vdot(x[:-1] @ problem.Q, x[:-1]) + np.vdot(u @ problem.R, u)
    return float(stages + x[-1] @ problem.P @ x[-1])


def with_modes(
    problem: SwitchedMpc, centre: Array, state_set: tuple[Array, Array], x0: Array, modes: Indices
) -> FixedModes:
    """As many steps as there are modes."""
    p, N, (H, h), (G, g) = problem, len(modes), state_set, pad(problem.mode_sets)
    limits = [
        *box("x", 1, 0, p.x_min[modes], p.x_max[modes]),
        *box("u", 0, p.nx, p.u_min[modes], p.u_max[modes]),
        Limits("state_set", 1, 0, H[:N], h[:N]),
        Limits("input_set", 0, p.nx, p.input_set.H, np.tile(p.input_set.h, (N, 1))),
        Limits("its mode's set", 0, 0, G[modes], g[modes]),
    ]
    return FixedModes(p, centre[: N + 1], x0, np.dstack([p.A, p.B, p.f])[modes], limits)
