"""The check of `verdict.py` for the ADMM's plan, in the blocks, so that it takes O(N m) too.

The plan that is returned is stepped through the open-loop matrices. The gap is to the least value
of the Lagrangian at the iteration's multipliers, by a recursion that has no penalties.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import add, aligned_zeros, larger, short_dot
from symmpc_ros.solvers.linear.basis import join, split
from symmpc_ros.solvers.linear.blocks import Decomposition
from symmpc_ros.solvers.linear.part import Part, apply, make_table, stage_cost
from symmpc_ros.solvers.linear.signals import Order, gather
from symmpc_ros.solvers.linear.sweep import (
    begin_backward_sweep,
    begin_forward_sweep,
    sweep_back,
    sweep_on,
)
from symmpc_ros.solvers.linear.workspace import Workspace, bounds_at
from symmpc_ros.solvers.verdict import limit_tolerance, share_of


@dataclass(eq=False)
class Audit(Struct):
    free: Workspace
    """The same buffers, with the tables of a recursion that has no penalties."""
    no_penalties: Array
    lane_dynamics: Array
    fixed_dynamics: Array
    magnitudes: Array
    """Of (x⁺, u, y) = F (x, u), from channel to channel."""
    sizes: Array
    """The largest value in each channel of x and u."""
    defects: Array
    residuals: Array
    tolerances: Array
    """The share of the cost that the gap may have, and what it may have at no cost."""


def make_audit(problem: Decomposition, work: Workspace, gap: float, least: float) -> Audit:
    (lane_stage, _), (fixed_stage, _) = problem.stages
    lanes, fixed = map(_with_new_tables, (work.lanes, work.fixed))
    return Audit(
        replace(work, lanes=lanes, fixed=fixed),
        np.zeros_like(work.penalties),
        make_table(lanes.width, lane_stage[:, : lanes.nx])[0],
        make_table(1, fixed_stage[:, : fixed.nx])[0],
        problem.magnitudes(lane_stage, fixed_stage, problem.owned("xuy"), problem.owned("xu")),
        np.zeros(fixed.nx + fixed.nu),
        np.zeros(fixed.nx),
        np.zeros(3),
        np.array([gap, least]),
    )


def _with_new_tables(part: Part) -> Part:
    backward, forward, pull = (
        aligned_zeros(*t.shape) for t in (part.backward, part.forward, part.pull)
    )
    return replace(part, backward=backward, forward=forward, pull=pull)


@routine
def audit(
    a: Audit, state_order: Order, input_order: Order, inputs: Array, states: Array, cost: float
) -> float:
    """After `make_plan`. Returns the largest share that a residual has of its tolerance."""
    dynamics = _check_dynamics(a, state_order, input_order, inputs, states)
    limits, gap = _check_limits(a), abs(cost - _lower_bound(a))
    a.residuals[2] = gap
    return max(dynamics, limits, share_of(gap, a.tolerances[0] * cost + a.tolerances[1]))


@kernel
def _check_dynamics(
    a: Audit, state_order: Order, input_order: Order, inputs: Array, states: Array
) -> float:
    work, share = a.free, 0.0
    lanes, fixed, basis = work.lanes, work.fixed, work.basis
    owned_x, owned_u = lanes.nx // basis.rows, lanes.nu // basis.rows
    reached, in_lanes, in_fixed = work.scratch[2, : states.shape[1]], lanes.buffers, fixed.buffers
    x, u = work.scratch[0, : states.shape[1]], work.scratch[1, : inputs.shape[1]]
    a.sizes[:], a.defects[:] = 0.0, 0.0
    for k in range(len(states)):
        gather(x, state_order, states[k])
        _note(a.sizes[: fixed.nx], a.defects, x, reached if k else x, owned_x, basis.units)
        if k < len(inputs):
            gather(u, input_order, inputs[k])
            _note(a.sizes[fixed.nx :], in_fixed[2], u, u, owned_u, basis.units)
            split(basis, in_lanes[0], in_fixed[0], x, owned_x)
            split(basis, in_lanes[0, len(lanes.start) :], in_fixed[0, fixed.nx :], u, owned_u)
            _step(lanes, a.lane_dynamics, k, work.flags[0].affine)
            _step(fixed, a.fixed_dynamics, k, work.flags[0].affine)
            join(basis, reached, in_lanes[1], in_fixed[1], owned_x)
    a.residuals[0] = 0.0
    for c in range(fixed.nx):
        size = max(a.sizes[c], short_dot(a.magnitudes[c], a.sizes, len(a.sizes)))
        share = max(share, share_of(a.defects[c], verdict.DYNAMICS * size))
        a.residuals[0] = max(a.residuals[0], a.defects[c])
    return share


@kernel
def _step(part: Part, dynamics: Array, k: int, affine: bool) -> None:
    if part.width:
        apply(
            part.buffers[1],
            dynamics,
            part.buffers[0],
            part.nx,
            part.nx + part.nu,
            part.width,
            False,
        )
        if affine:
            add(part.buffers[1, : len(part.start)], 1.0, part.disturbance[k])


@vector_kernel
def _note(sizes: Array, defects: Array, given: Array, reached: Array, owned: int, m: int) -> None:
    for c in range(len(sizes)):
        first, size, defect = c + min(c, owned) * (m - 1), sizes[c], defects[c]
        values, others = given[first : first + (m if c < owned else 1)], reached[first:]
        for i in range(len(values)):
            size, defect = larger(size, abs(values[i])), larger(defect, abs(values[i] - others[i]))
        sizes[c], defects[c] = size, defect


@kernel
def _check_limits(a: Audit) -> float:
    work, share, worst = a.free, 0.0, 0.0
    for k in range(len(work.z)):
        (lower, upper), values = bounds_at(work, k), work.gap[k]
        for c in range(work.fixed.nu, work.channels.shape[1]):
            channel = work.channels[k, c]
            if channel.excess > 0.0 and math.isinf(channel.soft_weight):
                terms = short_dot(a.magnitudes[work.fixed.nx + c], a.sizes, len(a.sizes))
                for i in range(channel.start, channel.end):
                    if values[i] < lower[i] or values[i] > upper[i]:
                        bound = lower[i] if values[i] < lower[i] else upper[i]
                        excess = abs(values[i] - bound)
                        share = max(share, share_of(excess, _tolerance(bound, terms)))
                        worst = max(worst, excess)
    a.residuals[1] = worst
    return share


@kernel
def _tolerance(bound: float, terms: float) -> float:
    """It does without the terms where it can, as the blocks give only a bound on them."""
    return (
        verdict.LIMITS * abs(bound) if abs(bound) > 1e-4 * terms else limit_tolerance(bound, terms)
    )


@kernel
def _lower_bound(a: Audit) -> float:
    """The least of cost + 2λᵀ(v − y) + y's soft cost, where λ = ρ(z − y) is normal at y."""
    work, horizon, affine, total = a.free, len(a.free.z), a.free.flags[0].affine, 0.0
    begin_backward_sweep(work, affine)
    for k in range(horizon - 1, -1, -1):
        _pull(work, k)
        sweep_back(work, k, affine)
    begin_forward_sweep(work, False)
    for k in range(horizon + 1):
        if k < horizon:
            sweep_on(work, k, work.signal, work.steps[k].outputs, affine)
            total += _priced(work, k)
        total += stage_cost(work.lanes, k, affine) + stage_cost(work.fixed, k, affine)
    return total


@vector_kernel
def _pull(work: Workspace, k: int) -> None:
    z, y, target = work.z[k], work.y[k], work.signal
    for c in range(work.fixed.nu + work.steps[k].outputs):
        penalty = work.penalties[k, c]
        for i in range(work.channels[k, c].start, work.channels[k, c].end):
            target[i] = penalty * (y[i] - z[i])


@vector_kernel
def _priced(work: Workspace, k: int) -> float:
    z, y, values, total = work.z[k], work.y[k], work.signal, 0.0
    for c in range(work.fixed.nu + work.steps[k].outputs):
        channel, penalty, moved, squares = work.channels[k, c], work.penalties[k, c], 0.0, 0.0
        for i in range(channel.start, channel.end if penalty > 0.0 else channel.start):
            moved += (z[i] - y[i]) * (values[i] - y[i])
            squares += (z[i] - y[i]) ** 2
        total += 2 * penalty * moved + penalty**2 * squares / channel.soft_weight
    return total
