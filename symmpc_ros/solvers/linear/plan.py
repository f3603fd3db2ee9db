"""From z to a plan: inputs within their limits, the states that they lead to, and a verdict.

Each input is projected after the sweep's feedback has answered the projections before it. Applied
in open loop, the same small corrections would grow along an unstable plant.
"""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.vectors import add, copy, larger
from symmpc_ros.solvers.linear.basis import join, split
from symmpc_ros.solvers.linear.part import stage_cost
from symmpc_ros.solvers.linear.projection import project_inputs, reflect
from symmpc_ros.solvers.linear.signals import Order, scatter
from symmpc_ros.solvers.linear.sweep import (
    begin_backward_sweep,
    begin_forward_sweep,
    sweep_back,
    sweep_on,
)
from symmpc_ros.solvers.linear.workspace import NO_BUDGET, ONE_NORM, Workspace, bounds_at


@routine
def make_plan(
    work: Workspace, state_order: Order, input_order: Order, inputs: Array, states: Array
) -> tuple[float, float, float]:
    """Fill the plan, and leave its values in `work.gap` and each output channel's `excess`.

    Returns the cost, the largest excess, and the largest that is hard or unknown to the iteration.
    """
    horizon, affine, lanes, fixed = len(work.z), work.flags[0].affine, work.lanes, work.fixed
    begin_backward_sweep(work, affine)
    for k in range(horizon - 1, -1, -1):
        reflect(work, k)
        sweep_back(work, k, affine)
    begin_forward_sweep(work, False)
    cost = largest = unsettled = 0.0
    for k in range(horizon + 1):
        state = work.scratch[0, : states.shape[1]]
        in_fixed = fixed.buffers[k & 1]
        join(work.basis, state, lanes.buffers[k & 1], in_fixed, lanes.nx // work.basis.rows)
        scatter(states[k], state_order, state)
        if k < horizon:
            chosen = work.scratch[2, : inputs.shape[1]]
            _settle_inputs(work, k, chosen, affine)
            scatter(inputs[k], input_order, chosen)
            sweep_on(work, k, work.gap[k], fixed.ny, affine)
            soft_cost, worst, worst_unsettled = _judge(work, k)
            cost += soft_cost
            largest, unsettled = max(largest, worst), max(unsettled, worst_unsettled)
        cost += stage_cost(lanes, k, affine) + stage_cost(fixed, k, affine)
    return cost, largest, unsettled


@kernel
def _settle_inputs(work: Workspace, k: int, chosen: Array, affine: bool) -> None:
    """Project the sweep's inputs of step k, and move its feedforward to match."""
    lanes, fixed, count = work.lanes, work.fixed, len(work.budget_weights)
    wanted, point = work.scratch[0, :count], work.scratch[1, :count]
    sweep_on(work, k, wanted, 0, affine)
    for i in range(count):
        point[i] = wanted[i] + (work.z[k, i] - work.y[k, i])
    if work.flags[0].budget == NO_BUDGET:
        lower, upper = bounds_at(work, k)
        for i in range(count):
            chosen[i] = min(max(point[i], lower[i]), upper[i])
    else:
        spent = project_inputs(work, k, point, chosen)
        # Rounding in a large z must not carry the plan over the budget.
        share = work.steps[k].budget_max * (1 - 1e-14) / spent
        for i in range(count if work.flags[0].budget == ONE_NORM and share < 1.0 else 0):
            chosen[i] *= share
    for i in range(count):
        point[i] = chosen[i] - wanted[i]
    split(work.basis, lanes.buffers[2], fixed.buffers[2], point, lanes.nu // work.basis.rows)
    add(lanes.feedforward[k], 1.0, lanes.buffers[2])
    add(fixed.feedforward[k], 1.0, fixed.buffers[2])


@kernel
def _judge(work: Workspace, k: int) -> tuple[float, float, float]:
    (lower, upper), values = bounds_at(work, k), work.gap[k]
    cost = largest = unsettled = 0.0
    for c in range(work.fixed.nu, work.channels.shape[1]):
        channel, asleep = work.channels[k, c], work.penalties[k, c] == 0.0
        worst, squares = _outside(values, lower, upper, channel.start, channel.end)
        channel.excess = worst / channel.reach
        largest = max(largest, channel.excess)
        if math.isfinite(channel.soft_weight):
            cost += channel.soft_weight * squares
        if not math.isfinite(channel.soft_weight) or (asleep and channel.compliance > 0.0):
            unsettled = max(unsettled, channel.excess)
        if asleep:
            copy(work.z[k, channel.start : channel.end], values[channel.start :])
            copy(work.y[k, channel.start : channel.end], values[channel.start :])
    return cost, largest, unsettled


@vector_kernel
def _outside(
    values: Array, lower: Array, upper: Array, start: int, end: int
) -> tuple[float, float]:
    """The largest distance of these rows from their bounds, and the sum of the squares."""
    worst = squares = 0.0
    for i in range(start, end):
        distance = max(max(lower[i] - values[i], values[i] - upper[i]), 0.0)
        worst = larger(worst, distance)
        squares += distance * distance
    return worst, squares
