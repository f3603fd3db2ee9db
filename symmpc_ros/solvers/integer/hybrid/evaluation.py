"""What inputs really do in a piecewise-affine problem: states, modes, cost and broken limits."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.polytope import pad
from symmpc_ros.solvers.integer.fixed_modes import FixedModes, Limits, box, joined
from symmpc_ros.solvers.integer.hybrid.problem import PwaMpc
from symmpc_ros.solvers.qp.problem import Indices, indices
from symmpc_ros.solvers.solution import Violation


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


def with_modes(problem: PwaMpc, vectors: Vectors, states: Array, modes: Indices) -> FixedModes:
    """As many steps as there are modes. Each excluded region is passed on the states' side."""
    (N, _), nx, nu, ends = modes.shape, problem.nx, problem.nu, problem.terminal_set
    dynamics, centre = np.zeros((N, nx, nx + nu + 1)), joined(vectors.x_ref, vectors.u_ref)[: N + 1]
    limits = box("x", 1, 0, *(np.tile(side, (N, 1)) for side in (problem.x_min, problem.x_max)))
    limits += box("u", 0, nx, *(np.tile(side, (N, 1)) for side in (problem.u_min, problem.u_max)))
    limits += [
        Limits("state_set", 1, 0, problem.state_set.H, vectors.state_limits[:N]),
        Limits("input_set", 0, nx, problem.input_set.H, np.tile(problem.input_set.h, (N, 1))),
        Limits("terminal_set", N, 0, ends.H, (ends.h + ends.H @ centre[N, :nx])[None]),
    ]
    for i, (hole, offsets) in enumerate(
        zip(problem.excluded, vectors.excluded_limits, strict=True)
    ):
        faces = (states[1 : N + 1] @ hole.H.T - offsets[:N]).argmax(axis=1)
        limits.append(
            Limits(
                f"excluded[{i}]",
                1,
                0,
                -hole.H[faces, None],
                -offsets[range(N), faces, None],
                "{name}",
            )
        )
    for i, (part, chosen) in enumerate(zip(problem.subsystems, modes.T, strict=True)):
        columns = np.r_[part.states, nx + np.r_[part.inputs], -1]
        dynamics[:, part.states, columns] = np.array([np.c_[m.A, m.B, m.f] for m in part.modes])[
            chosen
        ]
        H, h = (side[chosen] for side in pad([mode.region for mode in part.modes]))
        h[1:] -= problem.border_margin * np.linalg.norm(H[1:], axis=2)
        limits.append(
            Limits(f"every region of subsystem {i}", 0, part.states.start, H, h, "{name}")
        )
    return FixedModes(problem, centre, states[0], dynamics, limits)


def nearest_modes(problem: PwaMpc, states: Array) -> Indices:
    """For each of these states."""
    return np.column_stack(
        [
            np.argmin([m.region.excess(states[:, part.states]) for m in part.modes], axis=0)
            for part in problem.subsystems
        ]
    )


def worst_violation(
    problem: PwaMpc, vectors: Vectors, states: Array, inputs: Array
) -> Violation | None:
    fixed = with_modes(problem, vectors, states, nearest_modes(problem, states[:-1]))
    return fixed.worst(joined(states, inputs))
