"""What Python calls: a whole solve with its check, and the change of references."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, now
from symmpc_ros.solvers._jit.mixing import multiply_sparse
from symmpc_ros.solvers._jit.packs import (
    LANES,
    higher,
    highest,
    load,
    lower,
    magnitudes,
    store,
    zeros,
)
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.linear.tabled.audit import Audit, audit, weigh
from symmpc_ros.solvers.linear.tabled.hot_start import start_hot
from symmpc_ros.solvers.linear.tabled.iteration import iterate, refine
from symmpc_ros.solvers.linear.tabled.rows import active_bound, find_free_values, make_plan
from symmpc_ros.solvers.linear.tabled.sweeps import sweep_back, sweep_on, wipe
from symmpc_ros.solvers.linear.tabled.workspace import Workspace
from symmpc_ros.solvers.qp import gram
from symmpc_ros.solvers.qp.outcomes import FAILED, OPTIMAL

REFUSED = -1
"""x₀ or the time limit is no number, and nothing has changed."""
_MOST_REFINEMENTS = 2
_ROUNDING = 1e-7

Figures = tuple[int, int, float, float, float, tuple[float, float, float]]
"""The outcome, the iterations, the cost, the seconds, `soft_excess` and the residuals."""


@entry
def solve(
    a: Audit, x0: Array, seconds: float, limit: float, inputs: Array, states: Array
) -> Figures:
    w, started, nothing = a.work, now(), 0.0
    for i in range(len(x0)):
        w.starts[0, i], nothing = x0[i], nothing + 0.0 * x0[i]
    if math.isnan(nothing) or math.isnan(seconds):
        return REFUSED, 0, 0.0, 0.0, 0.0, (0.0, 0.0, 0.0)
    find_free_values(w)
    changes = start_hot(w, started + seconds, limit) if w.active.size[0] else 0
    outcome, changes = iterate(w, changes, started + seconds, limit)
    for refinements in range(_MOST_REFINEMENTS + 1):
        make_plan(w)
        was_near = _clip_inputs(a, w)
        if outcome != OPTIMAL or (was_near and audit(a, w)):
            break
        if refinements == _MOST_REFINEMENTS:
            outcome = FAILED
        else:
            refine(w)
    _deliver(w, inputs, states)
    return outcome, changes, a.cost, now() - started, a.soft_excess, (a.defect, a.limits, a.gap)


@kernel
def _clip_inputs(a: Audit, w: Workspace) -> bool:
    """Returns whether that was only rounding. A plant that runs away would hide more than that."""
    inputs, before = w.z[w.tables.nx :], w.forces
    for at in range(0, inputs.size, LANES):
        store(before, at, load(inputs, at))
        above = higher(load(w.bounds, at), load(inputs, at))
        store(inputs, at, lower(load(w.bounds, len(w.values) + at), above))
    saturated = inputs.reshape(-1)
    for j in range(w.active.size[0]):
        if w.active.rows[j] < len(saturated):
            saturated[w.active.rows[j]] = active_bound(w, j)
    was_near = True
    for j in range(len(inputs)):
        sizes = changes = zeros(4)
        for at in range(0, inputs.shape[1], LANES):
            clipped = load(inputs[j], at)
            sizes = higher(magnitudes(clipped), sizes)
            changes = higher(magnitudes(clipped - load(before[j], at)), changes)
        size = highest(sizes)
        was_near &= not size or highest(changes) <= _ROUNDING * max(size, a.floors[w.tables.nx + j])
    return was_near


@kernel
def _deliver(w: Workspace, inputs: Array, states: Array) -> None:
    planned = w.z[w.tables.nx :]
    for j in range(len(planned)):
        for k in range(len(inputs)):
            inputs[k, j] = planned[j, k]
    for k in range(len(states)):
        for i in range(states.shape[1]):
            states[k, i] = w.z[i, k]
    for i in range(states.shape[1]):
        w.starts[1, i], w.starts[2, i] = states[0, i], states[1, i]


@entry
def track(a: Audit, x_ref: Array, u_ref: Array, disturbance: Array) -> None:
    """Each has a row for every step, or one row for all."""
    w = a.work
    t, zero, horizon = w.tables, w.starts[3], len(w.v)
    for k in range(horizon + 1):
        for i in range(t.nx):
            a.centre[i, k] = x_ref[min(k, len(x_ref) - 1), i]
        for i in range(t.nx if k < horizon else 0):
            a.drift[i, k] = w.drift[k, i] = disturbance[min(k, len(disturbance) - 1), i]
        for j in range(t.nu if k < horizon else 0):
            a.centre[t.nx + j, k], w.free_v[k, j] = u_ref[min(k, len(u_ref) - 1), j], 0.0
    sweep_on(t, zero, w.free_v, w.drift, w.z, w.stage)
    weigh(a, w)
    sweep_back(t, w.forces, horizon, w.v, w.stage)
    for k in range(horizon):
        for j in range(t.nu):
            w.free_v[k, j] = -w.v[k, j]
    if len(t.responses):
        sweep_on(t, zero, w.free_v, w.drift, w.z, w.stage)
        multiply_sparse(w.by_channel, t.patterns, w.z)
        copy(w.origin, w.values)


@entry
def forget(a: Audit) -> None:
    """Nothing is left of a solve that overflowed, either."""
    w = a.work
    gram.clear(w.active)
    wipe(w.active.column)
    wipe(w.active.multipliers)
    wipe(w.z)
    w.age = 0.0
