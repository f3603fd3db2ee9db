"""The passes over the horizon. Each step goes to the block domain and back while it is in cache."""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.linear.basis import join, split
from symmpc_ros.solvers.linear.part import begin_backward, step_backward, step_forward
from symmpc_ros.solvers.linear.workspace import Workspace


@routine
def begin_backward_sweep(work: Workspace, affine: bool) -> None:
    begin_backward(work.lanes, affine)
    begin_backward(work.fixed, affine)


@routine
def sweep_back(work: Workspace, k: int, affine: bool) -> None:
    """One step backward, with the weighted targets in the signal."""
    lanes, fixed, basis, outputs = work.lanes, work.fixed, work.basis, work.steps[k].outputs
    inputs, (owned, end) = len(work.budget_weights), _extent(work, outputs)
    in_lanes, in_fixed = lanes.buffers[k & 1, lanes.nx * lanes.width :], fixed.buffers[k & 1]
    split(basis, in_lanes, in_fixed[fixed.nx :], work.signal[:inputs], lanes.nu // basis.rows)
    if outputs:
        in_lanes, in_fixed = in_lanes[lanes.nu * lanes.width :], in_fixed[fixed.nx + fixed.nu :]
        split(basis, in_lanes, in_fixed, work.signal[inputs:end], owned)
    if lanes.width:
        step_backward(lanes, k, owned * basis.rows, affine)
    step_backward(fixed, k, outputs, affine)


@routine
def begin_forward_sweep(work: Workspace, from_rest: bool) -> None:
    for part in (work.lanes, work.fixed):
        state = part.buffers[0, : len(part.start)]
        if from_rest:
            state[:] = 0.0
        else:
            copy(state, part.start)


@routine
def sweep_on(work: Workspace, k: int, values: Array, outputs: int, affine: bool) -> None:
    """One step forward. Writes the values of the inputs and of that many output channels."""
    lanes, fixed, basis = work.lanes, work.fixed, work.basis
    inputs, (owned, end) = len(work.budget_weights), _extent(work, outputs)
    if lanes.width:
        step_forward(lanes, k, owned * basis.rows, affine)
    step_forward(fixed, k, outputs, affine)
    in_lanes, in_fixed = lanes.buffers[~k & 1, lanes.nx * lanes.width :], fixed.buffers[~k & 1]
    join(basis, values[:inputs], in_lanes, in_fixed[fixed.nx :], lanes.nu // basis.rows)
    if outputs:
        in_lanes, in_fixed = in_lanes[lanes.nu * lanes.width :], in_fixed[fixed.nx + fixed.nu :]
        join(basis, values[inputs:end], in_lanes, in_fixed, owned)


@routine
def respond(work: Workspace, signals: Array, affine: bool) -> None:
    """Replace the weighted targets (N, rows) with the values that they lead to from x₀ = 0."""
    begin_backward_sweep(work, affine)
    for k in range(len(signals) - 1, -1, -1):
        copy(work.signal, signals[k])
        sweep_back(work, k, affine)
    begin_forward_sweep(work, True)
    for k in range(len(signals)):
        sweep_on(work, k, signals[k], work.fixed.ny, affine)


@kernel
def _extent(work: Workspace, outputs: int) -> tuple[int, int]:
    """How many of the first output channels are the units', and the row at which they end."""
    basis = work.basis
    owned = min(outputs, work.lanes.ny // basis.rows)
    return owned, len(work.budget_weights) + outputs + owned * (basis.units - 1)
