"""Evidence that no inputs keep the hard limits (Farkas). It only ends the ADMM early.

Take multipliers λ that are normal to the limits at a point y. All values within the limits then
have λᵀv ≤ λᵀy. If the sweep's values have more than that, and the inputs cannot change λᵀv, the
limits are out of reach. The iteration's gap turns toward such a λ when there is one.
"""

import math
from dataclasses import replace

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.linear.basis import join
from symmpc_ros.solvers.linear.part import make_table
from symmpc_ros.solvers.linear.penalty import UNLIMITED, choose_kept, usual_penalty
from symmpc_ros.solvers.linear.projection import reflect
from symmpc_ros.solvers.linear.sweep import begin_backward_sweep, respond, sweep_back
from symmpc_ros.solvers.linear.workspace import Workspace

UNLIKELY, OPEN, SUSPECT, LIKELY = range(4)

DROWNING = 1e10
_FAR_AHEAD = 1e14
"""Iterations. There, the multipliers point along the gap, and the projection makes them normal."""
_REMOTE = 1e4
"""Limits that take values this many times the present ones count as out of reach."""


def make_adjoint(work: Workspace, lane_stage: Array, fixed_stage: Array) -> Workspace:
    """The same buffers, with a backward sweep that leaves ∂(λᵀv)/∂u as the feedforward."""
    lanes, fixed = (
        replace(part, backward=make_table(part.width, stage.swapaxes(1, 2)))
        for part, stage in ((work.lanes, lane_stage), (work.fixed, fixed_stage))
    )
    return replace(work, lanes=lanes, fixed=fixed)


@routine
def breaks_fixed_limit(work: Workspace, tolerance: float) -> bool:
    """Whether a hard limit is broken by an output that no input moves."""
    for k in range(len(work.channels)):
        for channel in work.channels[k]:
            fixed = channel.compliance == 0.0 and math.isinf(channel.soft_weight)
            if fixed and channel.excess > tolerance:
                return True
    return False


@routine
def weigh_evidence(work: Workspace, adjoint: Workspace, tolerance: float) -> int:
    """After a thorough iteration. The question is OPEN as long as a hard output is awake.

    The outputs' λ is taken from their multipliers, and then from the gap. The inputs' is made to
    cancel it exactly, which bounded inputs allow long before the iteration settles, and at last it
    is taken from the gap too.
    """
    if not _hard_output_awake(work):
        return UNLIKELY
    multipliers, response = work.certificate[0], work.certificate[1]
    for attempt in range(3):
        separation = margin = size = 0.0
        begin_backward_sweep(adjoint, False)
        for k in range(len(work.z) - 1, -1, -1):
            copy(response[k], work.gap[k])
            for i in range(len(work.signal) if attempt == 0 else 0):
                response[k, i] = work.z[k, i] - work.y[k, i]
            terms = _make_multipliers(work, k, response[k], tolerance)
            if attempt < 2:
                _cancel_by_inputs(work, adjoint, k, response[k])
                terms = _make_multipliers(work, k, response[k], tolerance)
            separation, margin, size = separation + terms[0], margin + terms[1], size + terms[2]
            copy(response[k], multipliers[k])
        leverage = _leverage(work) if separation > margin else math.inf
        if separation > margin and separation**2 > _REMOTE**2 * size * leverage:
            return LIKELY
    return SUSPECT if separation > 100 * leverage else OPEN


@kernel
def _hard_output_awake(work: Workspace) -> bool:
    for k in range(len(work.z)):
        for c in range(work.fixed.nu, work.channels.shape[1]):
            if work.penalties[k, c] > 0.0 and math.isinf(work.channels[k, c].soft_weight):
                return True
    return False


@routine
def begin_probe(work: Workspace) -> None:
    """Set the solve aside, and choose penalties that drown the cost, which slows a proof down."""
    for k in range(len(work.z)):
        copy(work.certificate[2, k], work.z[k])
        copy(work.z[k], work.y[k])
        for c in range(work.channels.shape[1]):
            channel = work.channels[k, c]
            channel.kept_penalty = work.penalties[k, c]
            matters = channel.kept_penalty > 0.0 and math.isinf(channel.soft_weight)
            share = 1.0 if work.channels[k, channel.twin].limited else UNLIMITED
            channel.next_penalty = DROWNING * share * usual_penalty(work, k, c) * matters


@routine
def end_probe(work: Workspace) -> None:
    for k in range(len(work.z)):
        # With y = z, adopting the penalties leaves z as it is.
        copy(work.z[k], work.certificate[2, k])
        copy(work.y[k], work.z[k])
    choose_kept(work)


@kernel
def _cancel_by_inputs(work: Workspace, adjoint: Workspace, k: int, direction: Array) -> None:
    count, lanes, fixed = len(work.budget_weights), work.lanes, work.fixed
    copy(work.signal, work.certificate[0, k])
    work.signal[:count] = 0.0
    sweep_back(adjoint, k, False)
    channels = lanes.nu // work.basis.rows
    join(work.basis, direction[:count], lanes.feedforward[k], fixed.feedforward[k], channels)
    for c in range(work.fixed.nu):
        for i in range(work.channels[k, c].start, work.channels[k, c].end):
            direction[i] /= -work.penalties[k, c]


@routine
def _make_multipliers(
    work: Workspace, k: int, direction: Array, tolerance: float
) -> tuple[float, float, float]:
    """λ of step k. Returns λᵀ(v − y), how much of that is tolerated, and Σ ρ (v² + gap²)."""
    z, y, gap, price = work.z[k], work.y[k], work.gap[k], work.steps[k].price
    kept_z, kept_y = work.scratch[0, : len(z)], work.scratch[1, : len(z)]
    copy(kept_z, z)
    copy(kept_y, y)
    for i in range(len(z)):
        z[i] = y[i] + _FAR_AHEAD * direction[i]
    reflect(work, k)
    separation = margin = size = 0.0
    for c in range(work.channels.shape[1]):
        channel = work.channels[k, c]
        penalty = work.penalties[k, c] if math.isinf(channel.soft_weight) else 0.0
        for i in range(channel.start, channel.end):
            value = kept_y[i] + gap[i]
            size += penalty * (value**2 + gap[i] ** 2)
            work.certificate[0, k, i] = multiplier = penalty * (z[i] - y[i]) / _FAR_AHEAD
            separation += multiplier * (value - y[i])
            margin += abs(multiplier) * channel.reach * 0.1 * tolerance
    copy(z, kept_z)
    copy(y, kept_y)
    work.steps[k].price = price
    return separation, margin, size


@routine
def _leverage(work: Workspace) -> float:
    """The square of how much a unit step of the inputs can lower λᵀv."""
    multipliers, response = work.certificate[0], work.certificate[1]
    respond(work, response, False)
    # The first form is exact, but rounding swamps it; the second leaves out the cost's cross terms.
    exact = diagonal = noise = 0.0
    for k in range(len(work.z)):
        for c in range(work.fixed.nu + work.steps[k].outputs):
            channel, penalty = work.channels[k, c], work.penalties[k, c]
            weight = penalty + usual_penalty(work, k, c)
            for i in range(channel.start, channel.end if penalty > 0.0 else channel.start):
                exact += multipliers[k, i] * response[k, i]
                diagonal += weight * response[k, i] ** 2
                noise += 1e-12 * multipliers[k, i] ** 2 / penalty
    return max(exact - noise, diagonal)
