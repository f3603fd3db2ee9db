"""Where a solve begins."""

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel
from symmpc_ros.solvers.linear.sweep import Factors, sweep
from symmpc_ros.solvers.linear.workspace import Workspace
from symmpc_ros.solvers.vectors import copy, total_of

STIFFNESS = 1e4
"""How many times the usual penalty holds the inputs in place at the start of a solve."""


@kernel
def load_state(work: Workspace, factors: Factors, x0: Array) -> None:
    units, mean, _ = work.signals
    _, nx, state = factors.deviation.backward.shape
    _, mean_nx, mean_state = factors.mean.backward.shape
    m = units.shape[2]
    for i in range(nx):
        for unit in range(m):
            units[0, state + i, unit] = x0[unit * nx + i]
        mean[0, mean_state + i] = total_of(units[0, state + i]) / m
    copy(mean[0, mean_state + nx : mean_state + mean_nx], x0[m * nx :])


@kernel
def start_cold(work: Workspace, stiff: Factors, x0: Array) -> None:
    """Begin at zero inputs, with the multipliers that hold them there."""
    load_state(work, stiff, x0)
    for k in range(len(work.rows)):
        for j in range(work.inputs):
            row = work.rows[k, j]
            work.memory[row.target : row.target + row.width] = 0.0
            row.threshold = 0.0
    _hold_inputs(work, stiff)


@kernel
def start_warm(work: Workspace, stiff: Factors, x0: Array, keep_multipliers: bool) -> bool:
    """Begin at the last plan, one step on if x0 is nearer its second state than its first.

    Returns whether it was moved on.
    """
    units = work.signals.units
    _, nx, state = stiff.deviation.backward.shape
    nearer = 0.0
    for i in range(nx):
        before, after, measured = units[0, state + i], units[1, state + i], x0[i::nx]
        for unit in range(len(before)):
            nearer += (measured[unit] - before[unit]) ** 2 - (measured[unit] - after[unit]) ** 2
    load_state(work, stiff, x0)
    if nearer <= 0.0:
        return False
    last = len(work.rows) - 1
    if keep_multipliers:
        for k in range(last):
            start, ahead = work.rows[k, 0].start, work.rows[k + 1, 0].start
            copy(work.z[start:ahead], work.z[ahead:])
        return True
    # The inputs carry over well, but their multipliers depend on how many steps are left.
    for k in range(last + 1):
        for j in range(work.inputs):
            row, planned = work.rows[k, j], work.rows[min(k + 1, last), j].value
            copy(work.memory[row.target : row.target + row.width], work.memory[planned:])
    _hold_inputs(work, stiff)
    return True


@kernel
def _hold_inputs(work: Workspace, stiff: Factors) -> None:
    """Set z to the inputs' targets plus the multipliers that would hold the inputs at them."""
    for k in range(len(work.rows)):
        for j in range(work.inputs):
            row = work.rows[k, j]
            target = work.memory[row.target : row.target + row.width]
            work.memory[row.mean_target] = total_of(target) / row.width
    sweep(work.signals, stiff)
    for k in range(len(work.rows)):
        for j in range(work.inputs):
            row = work.rows[k, j]
            z = work.z[row.start : row.start + row.width]
            target = work.memory[row.target : row.target + row.width]
            value = work.memory[row.value : row.value + row.width]
            for i in range(len(z)):
                z[i] = target[i] + STIFFNESS * (value[i] - target[i])
