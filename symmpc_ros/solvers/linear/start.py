"""Where a solve begins."""

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel
from symmpc_ros.solvers.linear.sweep import Factors, sweep
from symmpc_ros.solvers.linear.workspace import Workspace
from symmpc_ros.solvers.vectors import copy, total_of

STIFFNESS = 100.0
"""How many times the usual penalty holds the inputs near zero in a cold start."""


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
    """Begin at the multipliers that hold the inputs at zero.

    Where the limits bind these are close to the optimal ones, which z = 0 is not.
    """
    load_state(work, stiff, x0)
    for k in range(len(work.rows)):
        for j in range(work.inputs):
            row = work.rows[k, j]
            work.memory[row.target : row.target + row.width] = 0.0
            work.memory[row.mean_target] = row.threshold = 0.0
    sweep(work.signals, stiff)
    for k in range(len(work.rows)):
        for j in range(work.inputs):
            row = work.rows[k, j]
            z = work.z[row.start : row.start + row.width]
            value = work.memory[row.value : row.value + row.width]
            for i in range(len(z)):
                z[i] = STIFFNESS * value[i]


@kernel
def start_warm(work: Workspace, factors: Factors, x0: Array) -> bool:
    """Keep the last z; move it one step on if x0 is nearer the plan's second state than its first.

    Returns whether it was moved.
    """
    units = work.signals.units
    _, nx, state = factors.deviation.backward.shape
    nearer = 0.0
    for i in range(nx):
        before, after, measured = units[0, state + i], units[1, state + i], x0[i::nx]
        for unit in range(len(before)):
            nearer += (measured[unit] - before[unit]) ** 2 - (measured[unit] - after[unit]) ** 2
    load_state(work, factors, x0)
    if nearer <= 0.0:
        return False
    for k in range(len(work.rows) - 1):
        here, ahead = work.rows[k, 0], work.rows[k + 1, 0]
        copy(work.z[here.start : ahead.start], work.z[ahead.start :])
        here.threshold = ahead.threshold
    return True
