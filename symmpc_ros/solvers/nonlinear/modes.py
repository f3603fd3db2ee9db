"""The four ways to prepare a QP, and the transition from its answer to the next point.

The Lagrangian is cost + Σ λᵀ(end of interval − next state) − μᵀrows.
"""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.nonlinear.bfgs import remember_gradient, update_hessian
from symmpc_ros.solvers.nonlinear.evaluation import (
    call_terms,
    integrate,
    look_ahead,
    pull_back,
    read_adjoint,
    read_forward,
    read_values,
    terms_cost,
    track,
)
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.nonlinear.shifting import movement, shift
from symmpc_ros.solvers.qp.path import Path, is_finite
from symmpc_ros.solvers.qp.riccati import Riccati
from symmpc_ros.solvers.qp.sweeps import add_row, any_dot, gradient_at, row_value
from symmpc_ros.solvers.verdict import LIMITS, PLAIN_SIZE, limit_tolerance, telling_size

A, B, C, D = range(4)
GAUSS_NEWTON, BFGS, CURVED = range(3)
"""The Hessians. The last is the first, with the convex part of the limits' curvature."""


@entry
def prepare(t: Iterate, path: Path, mode: int, hessian: int, shifting: bool) -> bool:
    """Returns whether the model gave finite numbers. A takes the QP as the transition left it."""
    qp, total = t.qp, 0.0
    if mode == D:
        total = _linearise(t, path, hessian, shifting)
    elif mode == C:
        total = _correct_gradient(t)
    elif mode == B:
        integrate(t, False)
        total = terms_cost(t, t.point)
    if mode != A:
        read_values(t, t.point, t.values)
    for row in range(len(t.values)):
        qp.lower[row], qp.upper[row] = (
            t.limits[0, row] - t.values[row],
            t.limits[1, row] - t.values[row],
        )
        total += t.values[row]
    return math.isfinite(total) and is_finite(qp.drift) and (mode != D or is_finite(qp.patterns))


@routine
def _linearise(t: Iterate, path: Path, hessian: int, shifting: bool) -> float:
    unwind_angles(t)
    if hessian == BFGS:
        remember_gradient(t)
    if shifting:
        shift(t, path, hessian == BFGS)
    integrate(t, True)
    cost = track(t, t.point, t.qp.gradient)
    for terms in (t.stage, t.end):
        cost += call_terms(t, terms, terms.forward, t.point)
        read_forward(t, terms, hessian != BFGS, hessian == CURVED)
    if hessian == BFGS:
        update_hessian(t)
    for k in range(len(t.point)):
        copy(t.anchor[0, k], t.point[k])
        copy(t.anchor[1, k], t.qp.gradient[k])
    return cost


@routine
def _correct_gradient(t: Iterate) -> float:
    """(17): with this gradient, a QP of stale Jacobians has no step only at a KKT point."""
    qp = t.qp
    integrate(t, False)
    cost = track(t, t.point, qp.gradient)
    pull_back(t, t.scratch)
    for k in range(len(t.point) - 1):
        multiply(t.anchor[2, k : k + 1], t.costates[k + 1 : k + 2], qp.dynamics[k], False)
        for j in range(t.point.shape[1]):
            qp.gradient[k, j] += t.scratch[k, j] - t.anchor[2, k, j]
    for terms in (t.stage, t.end):
        cost += call_terms(t, terms, terms.adjoint, t.point)
        read_adjoint(t, terms)
    return cost


@routine
def unwind_angles(t: Iterate) -> None:
    """A plan that is over half a turn from its reference has no need to turn back."""
    for i in t.angles:
        first, last = t.point[0, i] - t.reference[0, i], t.point[-1, i] - t.reference[-1, i]
        miss = first if abs(first) < abs(last) else last
        if abs(miss) > 1.001 * math.pi and first * last > 0:
            for k in range(len(t.point)):
                t.point[k, i] += _wrapped(miss) - miss
                t.plan[k, i] += _wrapped(miss) - miss
                t.anchor[0, k, i] += _wrapped(miss) - miss


@routine
def _wrapped(angle: float) -> float:
    return angle - 2 * math.pi * ((angle + math.pi) // (2 * math.pi))


@entry
def embed(t: Iterate, state: Array) -> int:
    """The QP's x₀ becomes the step to the state. Returns how that has moved."""
    x0 = t.qp.x0
    for i in range(len(x0)):
        x0[i] = state[i] - t.point[0, i]
    for i in t.angles:
        x0[i] = _wrapped(x0[i])
    return movement(t)


@entry
def expand(t: Iterate, step: Array) -> tuple[float, int, float]:
    """Make the plan. Returns its cost, the row that it truly breaks most or −1, and by how much.

    A hard row comes before any soft one.
    """
    qp, worst, most = t.qp, -1, 0.0
    for k in range(len(step)):
        for j in range(step.shape[1]):
            t.plan[k, j] = t.point[k, j] + step[k, j]
    for row in range(len(t.values)):
        k, pick = qp.row_stage[row], t.picks[row]
        if pick >= len(qp.x0):
            t.plan[k, pick] = min(max(t.plan[k, pick], t.limits[0, row]), t.limits[1, row])
    _count_swings(t, step)
    if len(t.ahead.ends):
        look_ahead(t)
    _exchange_second_states(t)
    cost = track(t, t.plan, t.scratch) + terms_cost(t, t.plan)
    read_values(t, t.plan, t.planned)
    _exchange_second_states(t)
    for row in range(len(t.values)):
        value, soft = t.planned[row], t.softness[row] > 0
        if not t.limits[0, row] <= value <= t.limits[1, row]:
            bound = t.limits[0, row] if value < t.limits[0, row] else t.limits[1, row]
            excess = abs(value - bound)
            cost += 0.5 * excess**2 / t.softness[row] if soft else 0 * excess
            leads = excess > most if worst < 0 or soft == (t.softness[worst] > 0) else not soft
            if leads and excess > _tolerance(t, row, bound):
                worst, most = row, excess
    for j in range(len(t.sizes) if worst < 0 or t.softness[worst] else 0):
        t.sizes[j] = max(t.sizes[j], abs(t.plan[0, j]))
    return cost, worst, most


@routine
def _count_swings(t: Iterate, step: Array) -> None:
    new, old, both = 0.0, 0.0, 0.0
    for k in range(len(step)):
        for j in range(len(t.qp.x0), step.shape[1]):
            now, before = step[k, j], t.last_step[k, j]
            new, old, both = new + now * now, old + before * before, both + now * before
        copy(t.last_step[k], step[k])
    undone = both < -0.5 * math.sqrt(new * old) and new > 0.25 * old > 1e-20
    t.swings = t.swings + 1 if undone or t.swings < 0 else 0.0


@routine
def _exchange_second_states(t: Iterate) -> None:
    """The true one is judged. The iterations go on with the linear model's."""
    for i in range(t.ahead.ends.size):
        t.plan[1, i], t.ahead.ends[0, i] = t.ahead.ends[0, i], t.plan[1, i]


@routine
def _tolerance(t: Iterate, row: int, bound: float) -> float:
    total = min(abs(t.planned[row]), PLAIN_SIZE)
    for j in range(len(t.sizes)):
        low = high = t.plan[0, j]
        for k in range(len(t.plan) if t.qp.patterns[row, j] else 0):
            low, high = min(low, t.plan[k, j]), max(high, t.plan[k, j])
        size = max(t.sizes[j], -low, high)
        total += abs(t.qp.patterns[row, j]) * (
            telling_size(size, high - low) if j < len(t.qp.x0) else size
        )
    # Slopes that were taken far from the bound say little about the terms near it.
    if t.picks[row] < 0 and abs(t.values[row] - bound) > 1e-3 * total:
        return LIMITS * min(abs(bound), float(total)) + 1e-12 * float(total)
    return limit_tolerance(bound, total)


@entry
def transition(t: Iterate, path: Path, riccati: Riccati, whole: bool) -> None:
    """Move to the plan. With `whole`, also find the costates, and move the QP's vectors along."""
    qp, step, nx = t.qp, path.z, len(t.qp.x0)
    copy(t.multipliers, path.multipliers)
    if whole:
        gradient_at(qp, step, t.scratch)
        for k in range(len(step)):
            copy(qp.gradient[k], t.scratch[k])
        for row in range(len(t.values)):
            t.values[row] += row_value(qp, row, step)
            if t.multipliers[row]:
                add_row(qp, row, -t.multipliers[row], t.scratch)
        for k in range(len(step) - 1, -1, -1):
            if k < len(step) - 1:
                multiply(t.scratch[k : k + 1], t.costates[k + 1 : k + 2], qp.dynamics[k], True)
                for i in range(nx):
                    qp.drift[k, i] += (
                        any_dot(qp.dynamics[k, i], step[k], step.shape[1]) - step[k + 1, i]
                    )
            # The inputs' part is zero but for rounding, which an unstable plant would blow up.
            copy(t.costates[k], t.scratch[k])
            law = riccati.feedback[k, : qp.inputs[k], :nx]
            multiply(t.costates[k : k + 1], t.scratch[k : k + 1, nx:], law, True)
    for k in range(len(step)):
        copy(t.point[k], t.plan[k])
        for j in range(step.shape[1]):
            step[k, j] = 0.0


@entry
def correct_bounds(t: Iterate, step: Array) -> None:
    """Move the QP's bounds by what its linear rows missed at the plan."""
    for row in range(len(t.values)):
        value = t.values[row] = t.planned[row] - row_value(t.qp, row, step)
        t.qp.lower[row], t.qp.upper[row] = t.limits[0, row] - value, t.limits[1, row] - value


@entry
def evaluate_point(t: Iterate) -> float:
    """The defects and the rows' values at the point. Returns its cost, without the soft rows'."""
    integrate(t, False)
    cost = track(t, t.point, t.scratch) + terms_cost(t, t.point)
    read_values(t, t.point, t.values)
    return cost
