"""The Riccati recursion that fills a part's tables for the penalties in force."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy, eliminate
from symmpc_ros.solvers.linear.blocks import Blocks
from symmpc_ros.solvers.linear.part import Part


@dataclass(eq=False)
class Recursion(Struct):
    """The constant matrices of each block, with z = (x, u), and room to work."""

    stage: Array
    """F of (x⁺, u, y) = Fz + Ew."""
    transposed_stage: Array
    spread: Array
    """E."""
    weight: Array
    terminal_weight: Array
    channels: np.ndarray
    """Whose penalty each input and output has."""
    cost_to_go: Array
    weighted: Array
    """Fᵀ diag(P, ρ)."""
    hessian: Array
    tableau: Array
    """[H_uu | −H_ux | F_uᵀ], and after elimination [I | K | H_uu⁻¹F_uᵀ]."""
    closed_loop: Array


def make_recursion(blocks: Blocks, stage: Array, spread: Array, channels: np.ndarray) -> Recursion:
    nx, nu, ny = blocks.sizes
    nz, ns = nx + nu, nx + nu + ny
    constants = (stage, stage.swapaxes(1, 2), spread, blocks.stage_weight, blocks.P)
    shapes = ((nx, nx), (nz, ns), (nz, nz), (nu, nz + ns), (ns, nz))
    return Recursion(
        *(np.array(matrix, order="C") for matrix in constants),
        channels.astype(np.int64),
        *(np.zeros(shape) for shape in shapes),
    )  # type: ignore[call-arg]


@routine
def factor(recursion: Recursion, part: Part, penalties: Array, steps: int) -> None:
    """`penalties` is (N, channels). The tables after the first `steps` must be up to date."""
    for block in range(len(recursion.stage)):
        if steps == len(penalties):
            _copy_rows(recursion.cost_to_go, recursion.terminal_weight[block])
        else:
            for i in range(part.nx):
                for j in range(part.nx):
                    recursion.cost_to_go[i, j] = -part.pull[steps - 1, i, j, block]
        for k in range(steps - 1, -1, -1):
            _store_pull(recursion, part, block, k, penalties[k])
            _form_hessian(recursion, block, penalties[k])
            _eliminate_inputs(recursion, block)
            _store_sweeps(recursion, part, block, k)


@kernel
def _form_hessian(recursion: Recursion, block: int, penalties: Array) -> None:
    transposed, weighted = recursion.transposed_stage[block], recursion.weighted
    nx = len(recursion.cost_to_go)
    multiply(weighted, transposed, recursion.cost_to_go, False)
    for i in range(len(weighted)):
        for j, channel in enumerate(recursion.channels):
            weighted[i, nx + j] = transposed[i, nx + j] * penalties[channel]
    _copy_rows(recursion.hessian, recursion.weight[block])
    multiply(recursion.hessian, weighted, recursion.stage[block], True)


@kernel
def _eliminate_inputs(recursion: Recursion, block: int) -> None:
    hessian, tableau, cost_to_go = recursion.hessian, recursion.tableau, recursion.cost_to_go
    nx, nu, stage = len(cost_to_go), len(tableau), recursion.stage[block]
    for i in range(nu):
        copy(tableau[i, :nu], hessian[nx + i, nx:])
        for j in range(nx):
            tableau[i, nu + j] = -hessian[nx + i, j]
        copy(tableau[i, nu + nx :], recursion.transposed_stage[block, nx + i])
    eliminate(tableau, 0, nu, tableau.shape[1])
    gain = tableau[:, nu : nu + nx]
    multiply(hessian[:nx], hessian[:nx, nx:], gain, True)
    for i in range(nx):
        for j in range(nx):
            cost_to_go[i, j] = 0.5 * (hessian[i, j] + hessian[j, i])
    _copy_rows(recursion.closed_loop, stage)
    multiply(recursion.closed_loop, stage[:, nx:], gain, True)


@kernel
def _store_sweeps(recursion: Recursion, part: Part, block: int, k: int) -> None:
    closed_loop, tableau, nx = recursion.closed_loop, recursion.tableau, part.nx
    forward, backward = part.forward[k, :, :, block], part.backward[k, :, :, block]
    if part.width == 1:
        forward, backward = forward.T, backward.T
    for i in range(len(closed_loop)):
        for j in range(nx):
            forward[i, j] = backward[j, i] = closed_loop[i, j]
        for j in range(part.nu):
            forward[i, nx + j] = closed_loop[i, nx + j]
            backward[nx + j, i] = tableau[j, part.nu + nx + i]


@kernel
def _store_pull(recursion: Recursion, part: Part, block: int, k: int, penalties: Array) -> None:
    pull, spread, nx = part.pull[k, :, :, block], recursion.spread[block], part.nx
    if part.width == 1:
        pull = pull.T
    for j in range(nx):
        for i in range(nx):
            pull[i, j] = -recursion.cost_to_go[j, i]
        for i in range(part.nu, len(recursion.channels)):
            pull[nx + i, j] = -penalties[recursion.channels[i]] * spread[nx + i, j]


@kernel
def _copy_rows(result: Array, source: Array) -> None:
    for i in range(len(result)):
        copy(result[i], source[i])
