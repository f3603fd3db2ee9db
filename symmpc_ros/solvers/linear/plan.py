"""From z to a plan: project the inputs, simulate them, and judge the result."""

import math
from typing import NamedTuple

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, vector_kernel
from symmpc_ros.solvers.linear.iteration import evaluate_output
from symmpc_ros.solvers.linear.projection import ball_threshold, blend
from symmpc_ros.solvers.linear.sweep import Factors, Signals, mix, step_mean
from symmpc_ros.solvers.linear.workspace import Workspace
from symmpc_ros.solvers.vectors import copy, total_of


class Weights(NamedTuple):
    deviation_stage: Array
    deviation_terminal: Array
    mean_stage: Array
    mean_terminal: Array


@kernel
def make_plan(
    work: Workspace, factors: Factors, weights: Weights, inputs: Array, states: Array, excess: Array
) -> tuple[float, float]:
    """Fill the plan, and by how much it crosses each row's bounds, in units of the inputs.

    Returns its cost and the largest excess.
    """
    signals, horizon = work.signals, len(work.rows)
    _, nx, state = factors.deviation.backward.shape
    _, mean_nx, mean_state = factors.mean.backward.shape
    nu = factors.deviation.gain.shape[1]
    cost = largest = 0.0
    for k in range(horizon):
        _project_inputs(work, k)
        step_mean(signals.mean, factors.mean.forward, k, mean_state, mean_nx)
        for i in range(nx):
            mix(signals, k + 1, state + i, factors.deviation.forward[i], k, state)
        for j in range(work.inputs, work.rows.shape[1]):
            row = work.rows[k, j]
            if row.unit_output >= 0:
                evaluate_output(work, factors, k, row.unit_output)
            value = work.memory[row.value : row.value + row.width]
            worst, squares = _outside(value, row.lower, row.upper)
            excess[k, j] = worst / row.reach
            largest = max(largest, excess[k, j])
            if math.isfinite(row.soft_weight):
                cost += row.soft_weight * squares * signals.units.shape[2] / row.width
        cost += _quadratic(signals, k, state, weights.deviation_stage, weights.mean_stage)
        _export(signals, k, state + nx, nu, mean_state + mean_nx, inputs[k])
    cost += _quadratic(signals, horizon, state, weights.deviation_terminal, weights.mean_terminal)
    for k in range(horizon + 1):
        _export(signals, k, state, nx, mean_state, states[k])
    return cost, largest


@kernel
def _project_inputs(work: Workspace, k: int) -> None:
    mean_offset = work.signals.mean.shape[1] // 2
    threshold, scale = 0.0, 1.0
    if work.budgeted:
        first = work.rows[k, 0]
        span = work.z[first.start : first.start + work.budgeted * first.width]
        threshold = ball_threshold(span, work.budget, first.threshold)
        # Rounding in a large z must not carry the plan over the budget.
        scale = min(1.0, work.budget * (1 - 1e-14) / _shrunk_norm(span, threshold))
    for j in range(work.inputs):
        row = work.rows[k, j]
        z = work.z[row.start : row.start + row.width]
        value = work.memory[row.value : row.value + row.width]
        if j < work.budgeted:
            total = _shrink(value, z, threshold, scale)
        else:
            total = blend(value, z, row.lower, row.upper, 0.0, 1.0)
        work.memory[row.mean_target + mean_offset] = total / row.width


@kernel
def _shrink(value: Array, z: Array, threshold: float, scale: float) -> float:
    """In exact arithmetic, so that an idle unit gets exactly zero."""
    for i in range(len(z)):
        value[i] = scale * (z[i] - min(max(z[i], -threshold), threshold))
    return total_of(value)


@vector_kernel
def _shrunk_norm(z: Array, threshold: float) -> float:
    total = 0.0
    for i in range(len(z)):
        total += max(abs(z[i]) - threshold, 0.0)
    return total


@vector_kernel
def _outside(value: Array, lower: float, upper: float) -> tuple[float, float]:
    worst = squares = 0.0
    for i in range(len(value)):
        distance = max(max(lower - value[i], value[i] - upper), 0.0)
        worst = max(worst, distance)
        squares += distance * distance
    return worst, squares


@kernel
def _quadratic(signals: Signals, k: int, first: int, deviation: Array, mean: Array) -> float:
    """The cost of the slots from `first` on at step k, over both blocks."""
    units, means, slot = signals.units[k], signals.mean[k], signals.mean_slot
    total, mean_first = 0.0, len(means) // 2
    for i in range(len(mean)):
        for j in range(len(mean)):
            total += units.shape[1] * mean[i, j] * means[mean_first + i] * means[mean_first + j]
    for a in range(first, first + len(deviation)):
        for b in range(first, first + len(deviation)):
            weight = deviation[a - first, b - first]
            if weight != 0.0:
                total += weight * _covariance(units[a], means[slot[a]], units[b], means[slot[b]])
    return total


@vector_kernel
def _covariance(a: Array, a_mean: float, b: Array, b_mean: float) -> float:
    total = 0.0
    for i in range(len(a)):
        total += (a[i] - a_mean) * (b[i] - b_mean)
    return total


@kernel
def _export(signals: Signals, k: int, first: int, count: int, mean_first: int, out: Array) -> None:
    """Copy `count` slots out unit by unit, and after them the shared ones."""
    m = signals.units.shape[2]
    if count == 1:
        copy(out[:m], signals.units[k, first])
    else:
        for unit in range(m):
            for i in range(count):
                out[unit * count + i] = signals.units[k, first + i, unit]
    copy(out[m * count :], signals.mean[k, mean_first + count :])
