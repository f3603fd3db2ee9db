"""The matrices and signals of the lanes, or of the fixed block, and one step of each sweep.

Sub-problem (SP1) minimises the cost plus Σ ρⱼ (vⱼ − rⱼ)², where v = (u, y) are the limited values
and r their targets. With the cost-to-go xᵀPx − 2pᵀx its solution is

    backward   (pₖ, fₖ) = backward[k] · (pₖ₊₁, ρrₖ)
    forward    (xₖ₊₁, uₖ, yₖ) = forward[k] · (xₖ, fₖ),    where uₖ = fₖ + Kₖxₖ.
"""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.products import multiply_at
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import add, address, aligned_zeros, copy, dot
from symmpc_ros.solvers.linear.blocks import Blocks


@dataclass(eq=False)
class Part(Struct):
    """A signal is flat, a row of `width` lanes for each entry.

    A table is (steps, rows, columns, blocks), and is stored transposed if there is one lane, so
    that the loop over lanes, or else the one over rows, runs along memory.
    """

    nx: int
    nu: int
    ny: int
    width: int
    backward: Array
    forward: Array
    pull: Array
    """How a disturbance changes the input of `backward`."""
    spread: Array
    """How it changes the output of `forward`."""
    weight: Array
    """On (x, u): of a stage, and of the last state."""
    buffers: Array
    """Each sweep reads one of the first two and writes the other, in turns. The third is spare."""
    feedforward: Array
    start: Array
    reference: Array
    """(N + 1, (x, u))."""
    disturbance: Array


def make_table(width: int, *steps: Array) -> Array:
    """From a stack of blocks for each step."""
    return np.stack(steps).transpose((0, 3, 2, 1) if width == 1 else (0, 2, 3, 1)).copy()


def make_part(blocks: Blocks, spread: Array, width: int, horizon: int) -> Part:
    nx, nu, ny = blocks.sizes
    nz, ns, terminal = nx + nu, nx + nu + ny, np.zeros_like(blocks.stage_weight)
    terminal[:, :nx, :nx] = blocks.P

    def table(rows: int, columns: int) -> Array:
        shape = (columns, rows) if width == 1 else (rows, columns)
        return aligned_zeros(horizon, *shape, len(blocks.A))

    def signal(steps: int, entries: int) -> Array:
        return aligned_zeros(steps, entries * width)

    return Part(
        nx, nu, ny, width, table(nz, ns), table(ns, nz), table(ns, nx), make_table(width, spread),
        make_table(width, blocks.stage_weight, terminal), signal(3, ns), signal(horizon, nu),
        np.zeros(nx * width), signal(horizon + 1, nz), signal(horizon, nx),
    )  # fmt: skip


@kernel
def apply(
    out: Array, table: Array, signal: Array, rows: int, columns: int, width: int, keep: bool
) -> None:
    """out (+)= the top left corner of one step's table · signal."""
    if rows == 0:
        return
    result, matrix, source, step = address(out), address(table), address(signal), table.shape[1]
    if width == 1:
        multiply_at((result, 0), (source, 0), (matrix, step), 1, columns, rows, keep)
    elif table.shape[2] == 1:
        multiply_at((result, width), (matrix, step), (source, width), rows, columns, width, keep)
    else:
        _apply_by_lane(out, table, signal, rows, columns, keep)


@routine
def _apply_by_lane(
    out: Array, table: Array, signal: Array, rows: int, columns: int, keep: bool
) -> None:
    width = table.shape[2]
    for i in range(rows):
        row = out[i * width : (i + 1) * width]
        if not keep:
            row[:] = 0.0
        for j in range(columns):
            _add_products(row, table[i, j], signal[j * width : (j + 1) * width])


@vector_kernel
def _add_products(out: Array, a: Array, b: Array) -> None:
    for i in range(len(out)):
        out[i] += a[i] * b[i]


@kernel
def begin_backward(part: Part, affine: bool) -> None:
    """Set p_N."""
    steps, nx = len(part.feedforward), part.nx
    now = part.buffers[(steps - 1) & 1]
    apply(now, part.weight[1], part.reference[steps], nx, nx if affine else 0, part.width, False)


@routine
def step_backward(part: Part, k: int, outputs: int, affine: bool) -> None:
    """The step's buffer holds pₖ₊₁, and the targets of the inputs and of that many outputs."""
    now, after, spare = part.buffers[k & 1], part.buffers[~k & 1], part.buffers[2]
    nx, nz, width = part.nx, part.nx + part.nu, part.width
    if affine:
        apply(now, part.pull[k], part.disturbance[k], nz + outputs, nx, width, True)
        apply(spare, part.weight[0], part.reference[k], nz, nz, width, False)
        add(now[nx * width : nz * width], 1.0, spare[nx * width :])
    table = part.backward[min(k, len(part.backward) - 1)]
    if width == 1:
        apply(after, table, now, nz, nz + outputs, width, False)
        copy(part.feedforward[k], after[nx:])
    else:
        apply(after, table, now, nx, nz + outputs, width, False)
        apply(part.feedforward[k], table[nx:], now, part.nu, nz + outputs, width, False)
    if affine:
        add(after[: nx * width], 1.0, spare)


@routine
def step_forward(part: Part, k: int, outputs: int, affine: bool) -> None:
    """From xₖ in the step's buffer to (xₖ₊₁, uₖ, yₖ) in the other."""
    now, after = part.buffers[k & 1], part.buffers[~k & 1]
    nx, nz, width = part.nx, part.nx + part.nu, part.width
    copy(now[nx * width : nz * width], part.feedforward[k])
    apply(after, part.forward[k], now, nz + outputs, nz, width, False)
    if affine:
        apply(after, part.spread[0], part.disturbance[k], nz + outputs, nx, width, True)


@routine
def stage_cost(part: Part, k: int, affine: bool) -> float:
    """After `step_forward`. It overwrites xₖ. Step N is the last state's cost."""
    now, after, spare = part.buffers[k & 1], part.buffers[~k & 1], part.buffers[2]
    last, width = k == len(part.feedforward), part.width
    size = part.nx if last else part.nx + part.nu
    copy(now[part.nx * width : size * width], after[part.nx * width :])
    error = now[: size * width]
    if affine:
        add(error, -1.0, part.reference[k])
    apply(spare, part.weight[int(last)], error, size, size, width, False)
    return dot(error, spare)
