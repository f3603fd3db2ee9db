"""The compiled ADMM loop: Algorithms 1 and 2, with the sign of their dual update corrected."""

from symmpc_ros.solvers._jit.compiled import kernel, now, routine, vector_kernel
from symmpc_ros.solvers._jit.vectors import add, larger
from symmpc_ros.solvers.linear.anderson import History, accelerate
from symmpc_ros.solvers.linear.projection import reflect
from symmpc_ros.solvers.linear.sweep import (
    begin_backward_sweep,
    begin_forward_sweep,
    sweep_back,
    sweep_on,
)
from symmpc_ros.solvers.linear.workspace import Workspace

# Most solves end before acceleration, which costs about as much as an iteration, would pay.
_PLAIN_ITERATIONS = 14
_STRIDE = 2


@routine
def iterate(
    work: Workspace,
    history: History,
    iteration: int,
    last_iteration: int,
    review: int,
    tolerance: float,
    deadline: float,
) -> tuple[int, float]:
    """Iterate until the residual is within `tolerance` or a limit is met; return count and it.

    The iteration numbered `review` is thorough: it keeps its gap, and looks at all outputs.
    """
    residual = float("inf")
    # A review is always followed by an iteration, so the count alone tells how far a solve got.
    reviewed_at = iteration if iteration else -1
    while iteration < last_iteration and (iteration == reviewed_at or now() < deadline):
        iteration += 1
        residual = _iterate_once(work, iteration == review)
        if residual <= tolerance:
            break
        if iteration >= _PLAIN_ITERATIONS and iteration % _STRIDE == 0 and iteration != review:
            accelerate(work, history)
    return iteration, residual


@kernel
def _iterate_once(work: Workspace, thorough: bool) -> float:
    horizon, residual = len(work.z), 0.0
    begin_backward_sweep(work, False)
    for k in range(horizon - 1, -1, -1):
        reflect(work, k)
        sweep_back(work, k, False)
    begin_forward_sweep(work, False)
    for k in range(horizon):
        outputs = work.fixed.ny if thorough else work.steps[k].outputs
        sweep_on(work, k, work.signal, outputs, False)
        if work.flags[0].affine:
            add(
                work.signal[: work.channels[k, work.fixed.nu + outputs - 1].end],
                1.0,
                work.offset[k],
            )
        residual = max(residual, update(work, k, outputs, thorough))
    return residual


@vector_kernel
def update(work: Workspace, k: int, outputs: int, keep_gap: bool) -> float:
    """(SP3), from the values in the signal. Returns the largest |v − y|, in units of the inputs."""
    z, y, gap, value, residual = work.z[k], work.y[k], work.gap[k], work.signal, 0.0
    for c in range(work.fixed.nu + outputs):
        channel, largest = work.channels[k, c], 0.0
        if work.penalties[k, c] == 0.0:
            for i in range(channel.start, channel.end):
                z[i] = y[i] = value[i]
                gap[i] = 0.0
            continue
        if keep_gap:
            for i in range(channel.start, channel.end):
                gap[i] = value[i] - y[i]
        relaxation = channel.relaxation
        for i in range(channel.start, channel.end):
            difference = value[i] - y[i]
            z[i] += relaxation * difference
            largest = larger(largest, abs(difference))
        residual = max(residual, largest * channel.sensitivity)
    return residual
