"""One whole solve, compiled: iterate in stretches, and review the penalties between them."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, now, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.linear import adaptation, infeasibility, penalty
from symmpc_ros.solvers.linear.anderson import History, forget
from symmpc_ros.solvers.linear.audit import Audit, audit
from symmpc_ros.solvers.linear.iteration import iterate
from symmpc_ros.solvers.linear.plan import make_plan
from symmpc_ros.solvers.linear.riccati import Recursion, factor
from symmpc_ros.solvers.linear.signals import Order, load
from symmpc_ros.solvers.linear.sweep import respond
from symmpc_ros.solvers.linear.workspace import ONE_NORM, Workspace

SOLVED, ITERATION_LIMIT, TIME_LIMIT, STUCK = range(4)
"""STUCK: it has overflowed, cannot pass the check, or takes the problem for infeasible."""

_FIRST_REVIEW = 4
_REVIEW_INTERVAL = 22
# Ever rarer changes let the iteration converge. Limits on a rate can need a review for each step.
_REVIEW_GROWTH = 0.02
# Per iteration. Penalties that shrink the residual faster than this are left alone.
_GOOD_RATE = 0.75
_STALLED_RATE = 0.98
_STRICTEST = 1e-9
_MOST_AUDITS = 8
_FIRST_PROBE = 100
_NEVER = 10**15

PROGRESS = np.dtype(
    [
        ("reviewed", np.int64),  # the iteration of the last review
        ("residual", np.float64),  # at that review
        ("floor", np.float64),  # the residual that rounding leaves
        ("probe_end", np.int64),  # zero unless a probe for infeasibility is running
        ("next_probe", np.int64),
        ("audit_ready", np.int64),
    ]
)


@dataclass(eq=False)
class Machine(Struct):
    work: Workspace
    adjoint: Workspace
    """See `infeasibility.make_adjoint`."""
    audit: Audit
    history: History
    lanes: Recursion
    fixed: Recursion
    state_order: Order
    input_order: Order
    last_states: Array
    """The first two of the last plan."""
    progress: np.ndarray


@entry
def run(
    machine: Machine, x0: Array, inputs: Array, states: Array,
    warm: bool, tolerance: float, limit: int, deadline: float,
) -> tuple[int, int, float, float]:  # fmt: skip
    """Fill the plan. Returns the outcome, the iterations, the cost and the largest excess."""
    work, progress = machine.work, machine.progress[0]
    _start(machine, x0, warm)
    iterations, review, strictness, failed_audits = 0, _FIRST_REVIEW, 1.0, 0
    while True:
        wanted = -1.0 if progress.probe_end else max(strictness * tolerance, progress.floor)
        iterations, residual = iterate(
            work, machine.history, iterations, min(review, limit), review, wanted, deadline
        )
        review = iterations + max(_REVIEW_INTERVAL, int(_REVIEW_GROWTH * iterations))
        converged, stopped = residual <= wanted, iterations >= limit or now() >= deadline
        overflowed = iterations > 0 and not math.isfinite(residual)
        goes_on = not (converged or stopped or overflowed)
        infeasible = goes_on and _review(machine, iterations, residual, tolerance)
        if goes_on and not infeasible:
            continue

        cost, excess, unsettled = _plan(machine, x0, inputs, states)
        if overflowed or not math.isfinite(cost):
            return STUCK, iterations, math.inf, 0.0
        if infeasible or infeasibility.breaks_fixed_limit(work, tolerance):
            return STUCK, iterations, cost, excess
        share = 0.0
        if converged and unsettled <= max(tolerance, progress.floor):
            order = machine.state_order
            share = audit(machine.audit, order, machine.input_order, inputs, states, cost)
            if share <= 1.0:
                return SOLVED, iterations, cost, excess
            failed_audits += 1
        if stopped:
            return ITERATION_LIMIT if iterations >= limit else TIME_LIMIT, iterations, cost, excess
        if adaptation.choose_after_plan(work, 0.0 if share else tolerance):
            _adopt(machine, False)
            progress.residual = math.inf
            continue
        strictness = min(strictness, residual / tolerance) if share else strictness
        strictness /= min(max(4.0, 2 * share), 1e3)
        if strictness < _STRICTEST or failed_audits >= _MOST_AUDITS:
            return STUCK, iterations, cost, excess


@kernel
def _start(machine: Machine, x0: Array, warm: bool) -> None:
    """A warm start is one step on if x0 is nearer the last plan's second state than its first."""
    work = machine.work
    if not machine.progress[0].audit_ready:
        _factor(machine, machine.audit.free, machine.audit.no_penalties, len(work.z))
        machine.progress[0].audit_ready = 1
    load(work, work.lanes.start, work.fixed.start, work.lanes.nx, machine.state_order, x0)
    if warm:
        nearer, before, after = 0.0, machine.last_states[0], machine.last_states[1]
        for i in range(len(x0)):
            nearer += (after[i] - before[i]) * (2 * x0[i] - before[i] - after[i])
        adaptation.choose_warm(work, int(nearer > 0.0))
        if nearer > 0.0 and work.flags[0].budget == ONE_NORM:
            # Most of such inputs are zero, held by multipliers that depend on the steps left.
            penalty.choose_stiff(work)
            _adopt(machine, True)
            iterate(work, machine.history, 0, 1, 0, 0.0, math.inf)
            penalty.choose_kept(work)
    else:
        for k in range(len(work.z)):
            work.z[k, :] = 0.0
            work.y[k, :] = 0.0
            work.steps[k].price = 0.0
        penalty.choose_cold(work)
    _adopt(machine, True)
    progress = machine.progress[0]
    progress.residual, progress.floor = math.inf, 0.0
    progress.reviewed, progress.probe_end, progress.next_probe = 0, 0, _FIRST_PROBE


@kernel
def _plan(machine: Machine, x0: Array, inputs: Array, states: Array) -> tuple[float, float, float]:
    verdict = make_plan(machine.work, machine.state_order, machine.input_order, inputs, states)
    copy(states[0], x0)
    copy(machine.last_states[0], states[0])
    copy(machine.last_states[1], states[1])
    return verdict


@routine
def _review(machine: Machine, iterations: int, residual: float, tolerance: float) -> bool:
    """Returns whether the problem seems infeasible."""
    work, progress = machine.work, machine.progress[0]
    rate = (residual / progress.residual) ** (1 / (iterations - progress.reviewed))
    progress.residual, progress.reviewed = residual, iterations
    evidence = infeasibility.UNLIKELY
    if rate > _STALLED_RATE or progress.probe_end:
        evidence = infeasibility.weigh_evidence(work, machine.adjoint, tolerance)
    if evidence == infeasibility.LIKELY:
        return True
    if progress.probe_end:
        feasible = residual <= tolerance * infeasibility.DROWNING
        if feasible or iterations >= progress.probe_end:
            infeasibility.end_probe(work)
            progress.probe_end, progress.next_probe = 0, _NEVER if feasible else 3 * iterations // 2
            _adopt(machine, False)
        return False
    suspect = evidence == infeasibility.SUSPECT and iterations >= progress.next_probe
    if suspect or (evidence == infeasibility.OPEN and iterations >= 4 * progress.next_probe):
        infeasibility.begin_probe(work)
        progress.probe_end = 2 * iterations
        _adopt(machine, False)
        return False
    if adaptation.choose_at_review(work, tolerance, rate > _GOOD_RATE):
        _adopt(machine, False)
    progress.floor = adaptation.rounding_floor(work)
    return infeasibility.breaks_fixed_limit(work, tolerance)


@routine
def _adopt(machine: Machine, new_tracking: bool) -> None:
    work = machine.work
    forget(machine.history)
    changed = penalty.adopt(work)
    if changed:
        _factor(machine, work, work.penalties, changed)
    if work.flags[0].affine and (changed > 0 or new_tracking):
        for k in range(len(work.offset)):
            work.offset[k, :] = 0.0
        respond(work, work.offset, True)


@routine
def _factor(machine: Machine, work: Workspace, penalties: Array, steps: int) -> None:
    if work.lanes.width:
        factor(machine.lanes, work.lanes, penalties, steps)
    factor(machine.fixed, work.fixed, penalties, steps)
