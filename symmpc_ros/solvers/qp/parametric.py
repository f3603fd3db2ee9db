"""The parametric active-set method: every iterate is the optimum of a QP on the path."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.vectors import add, dot, short_dot
from symmpc_ros.solvers.qp import path
from symmpc_ros.solvers.qp.dual import FORGIVEN, TOLERANCE
from symmpc_ros.solvers.qp.outcomes import FAILED, INFEASIBLE, OPTIMAL
from symmpc_ros.solvers.qp.reduced import (
    Reduced,
    embed,
    evaluate_rows,
    load_normal,
    place_bounds,
)
from symmpc_ros.solvers.qp.sweeps import roll, row_value
from symmpc_ros.solvers.qp.working_set import (
    accept_candidate,
    from_basis,
    remove,
    split_candidate,
    to_basis,
    to_normals,
)


@entry
def solve(s: Reduced, deadline: float, limit: float) -> int:
    return follow(s, deadline, limit)


@routine
def follow(s: Reduced, deadline: float, limit: float) -> int:
    p, w, outcome = s.path, s.working, OPTIMAL
    place_bounds(s)
    for place in range(w.size[0] - 1, -1, -1):
        if abs(_bound(s, w.rows[place], w.sides[place])) >= path.NO_BOUND:
            _release(s, place)
    path.begin(p, s.qp)
    _present_v(s, s.first_v)
    while outcome == OPTIMAL:
        _aim(s)
        row, side, share = path.first_to_bind(p, TOLERANCE * p.unit)
        place, share = _first_to_release(s, share)
        path.advance(p, share)
        for j in range(w.size[0]):
            w.multipliers[j] += share * (s.weights[j] - w.multipliers[j])
        if row < 0 and place < 0:
            break
        outcome = path.limit_reached(p, deadline, limit)
        if outcome == OPTIMAL and place >= 0:
            _release(s, place)
        elif outcome == OPTIMAL:
            outcome = _bind(s, row, side)
        if share < 1e-14:
            path.separate(p)
    _expand(s, outcome)
    return outcome if path.is_finite(p.z) and (outcome != OPTIMAL or _holds(s)) else FAILED


@routine
def refine(s: Reduced) -> None:
    """Put a single stage's optimum back on its active rows, which must be hard.

    It is the sum of the free minimiser and a step back. If the cost is nearly linear, both are
    long, and the sum has lost its last digits.
    """
    qp, w, z = s.qp, s.working, s.path.z
    for j in range(w.size[0]):
        row = w.rows[j]
        bound = qp.lower[row] if w.sides[j] > 0 else qp.upper[row]
        s.weights[j] = w.sides[j] * (bound - row_value(qp, row, z))
    to_basis(w, s.weights)
    from_basis(w, s.weights, s.normal[: len(s.v)])
    roll(qp, s.riccati, s.v[:0], s.normal[: len(s.v)], False, s.change)
    add(z[0], 1.0, s.change[0])


@routine
def _holds(s: Reduced) -> bool:
    """If the cost is nearly linear, the free minimiser is so far off that rounding spoils all."""
    qp, w, good = s.qp, s.working, True
    for j in range(w.size[0]):
        row = w.rows[j]
        bound = qp.lower[row] if w.sides[j] > 0 else qp.upper[row]
        size = 1 + abs(bound)
        if abs(s.origin[row]) > 1e6 * size and not s.path.softness[row]:
            for value in s.path.z[qp.row_stage[row]]:
                size = max(size, abs(value))
            good &= abs(row_value(qp, row, s.path.z) - bound) <= 1e-6 * size
    return good


@kernel
def _bound(s: Reduced, row: int, side: float) -> float:
    return float(s.bounds[0, row] if side > 0 else -s.bounds[1, row])


@kernel
def _is_equality(s: Reduced, row: int) -> bool:
    return bool(s.qp.lower[row] == s.qp.upper[row])


@routine
def _aim(s: Reduced) -> None:
    """v, the multipliers (in `weights`) and the slacks at τ = 1, with this active set."""
    p, w = s.path, s.working
    for j in range(w.size[0]):
        s.weights[j] = _bound(s, w.rows[j], w.sides[j])
    to_basis(w, s.weights)
    from_basis(w, s.weights, s.v)
    to_normals(w, s.weights)
    evaluate_rows(s)
    for j in range(w.size[0]):
        s.values[w.rows[j]] = w.sides[j] * _bound(s, w.rows[j], w.sides[j])
    for row in range(len(s.values)):
        p.final_slack[0, row] = s.values[row] - s.bounds[0, row]
        p.final_slack[1, row] = s.bounds[1, row] - s.values[row]


@routine
def _first_to_release(s: Reduced, share: float) -> tuple[int, float]:
    """The place of the active row whose multiplier reaches zero first, if before `share`."""
    w, first, noise = s.working, -1, 1e-13 * math.sqrt(dot(s.v, s.v))
    for j in range(w.size[0]):
        final, present = s.weights[j], max(w.multipliers[j], 0.0)
        # Scaled like this, it is how far v would move if the row were released.
        pulls = final * abs(w.factor[j, j]) < -noise and not _is_equality(s, w.rows[j])
        if pulls and present <= share * (present - final):
            first, share = j, present / (present - final)
    return first, share


@kernel
def _release(s: Reduced, place: int) -> None:
    s.path.sides[s.working.rows[place]] = 0
    remove(s.working, place)


@routine
def _bind(s: Reduced, row: int, side: int) -> int:
    """A row that depends on the active ones takes the place of one of them."""
    p, w, multiplier = s.path, s.working, 0.0
    excess = -p.final_slack[0 if side > 0 else 1, row]
    load_normal(s, row, float(side))
    while split_candidate(w, s.normal) == 0.0:
        if excess <= FORGIVEN * p.unit and not multiplier:
            s.bounds[0 if side > 0 else 1, row] -= side * FORGIVEN * p.unit
            return OPTIMAL
        place, step = _first_to_yield(s)
        if place < 0:
            p.broken_row, p.excess = row, excess
            return INFEASIBLE
        add(w.multipliers[: w.size[0]], -step, s.weights)
        multiplier += step
        _release(s, place)
    accept_candidate(w, len(s.v), row, float(side), multiplier)
    p.sides[row] = side
    return OPTIMAL


@routine
def _first_to_yield(s: Reduced) -> tuple[int, float]:
    w, first, step = s.working, -1, math.inf
    for j in range(w.size[0]):
        s.weights[j] = w.factor[w.size[0], j]
    to_normals(w, s.weights)
    noise = 1e-10 * math.sqrt(dot(s.normal, s.normal))
    for j in range(w.size[0]):
        counts = s.weights[j] * abs(w.factor[j, j]) > noise and not _is_equality(s, w.rows[j])
        if counts and w.multipliers[j] < step * s.weights[j]:
            first, step = j, max(w.multipliers[j], 0.0) / s.weights[j]
    return first, step


@routine
def _present_v(s: Reduced, v: Array) -> None:
    w = s.working
    for j in range(w.size[0]):
        s.weights[j] = 0.0
        add(s.weights[: j + 1], w.multipliers[j], w.factor[j])
    from_basis(w, s.weights, v)


@routine
def _expand(s: Reduced, outcome: int) -> None:
    """Short of the path's end, the unconstrained minimiser too has only come part of its way."""
    p, w, tau = s.path, s.working, s.path.tau
    if outcome != OPTIMAL:
        _present_v(s, s.v)
        add(s.v, tau - 1, s.first_v)
        roll(s.qp, s.riccati, s.v[:0], s.v, False, s.change)
        for k in range(len(p.z)):
            for j in range(p.z.shape[1]):
                p.z[k, j] = (1 - tau) * p.z[k, j] + s.change[k, j]
    roll(
        s.qp,
        s.riccati,
        s.qp.x0,
        s.v[: len(s.v) * (outcome == OPTIMAL and w.size[0] > 0)],
        False,
        s.change,
    )
    for k in range(len(p.z)):
        for j in range(len(s.qp.x0) + s.qp.inputs[k]):
            final = s.free[k, j] + s.change[k, j]
            p.z[k, j] = final if outcome == OPTIMAL else p.z[k, j] + tau * final
    for row in range(len(p.multipliers)):
        p.multipliers[row] = 0.0
    for j in range(w.size[0]):
        p.multipliers[w.rows[j]] = w.sides[j] * w.multipliers[j]


@entry
def first_gain(s: Reduced, unit: Array, gain: Array) -> None:
    """∂u₀/∂x₀ while the active set stays. `unit` is the identity."""
    w, nx, law = s.working, len(unit), s.riccati.feedback[0]
    for i in range(nx):
        embed(s, unit[i], s.values)
        for j in range(w.size[0]):
            s.weights[j] = -w.sides[j] * s.values[w.rows[j]]
        to_basis(w, s.weights)
        from_basis(w, s.weights, s.normal)
        for j in range(len(gain)):
            gain[j, i] = law[j, i] + short_dot(law[j, nx:], s.normal, len(gain))
