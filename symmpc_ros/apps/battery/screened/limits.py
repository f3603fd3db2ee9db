"""The limits on charge, which the sweep's side keeps exactly by a set of active rows.

A row is a member's U, if it has one, plus a share of S.
"""

import numpy as np

from symmpc_ros.apps.battery.screened.pack import Pack
from symmpc_ros.apps.battery.screened.sweeps import respond
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, higher, highest, load
from symmpc_ros.solvers._jit.vectors import dot
from symmpc_ros.solvers.qp import gram

_ROUNDS = 20
_ROUNDING = 1e-11


@routine
def keep_limits(p: Pack) -> bool:
    """Change the sweep's answer. False if too many limits bind, or if they seem to conflict."""
    active = p.limits
    for j in range(active.size[0]):
        row = active.rows[j]
        active.column[j] = bound_of(p, row, active.sides[j]) - _value(p, row)
    gram.settle(active)
    for _ in range(_ROUNDS):
        _apply(p, 1.0)
        count = _list_broken(p)
        if not count:
            return True
        _apply(p, -1.0)
        for row in p.broken[:count]:
            square = _load_column(p, row)
            value = _value(p, row) + dot(active.column[: active.size[0]], active.multipliers)
            side = 1.0 if value < bound_of(p, row, 1.0) else -1.0
            lack = bound_of(p, row, side) - value
            if side * lack > _ROUNDING and not gram.enforce(active, row, side, square, lack):
                return False
    return False


@kernel
def place_of(p: Pack, row: int) -> tuple[int, int]:
    """Its member, which is `p.cells` for the storage, and its step."""
    member, earlier = divmod(np.uint32(row), np.uint32(len(p.z)))
    return np.intp(member), np.intp(earlier) + 1  # type: ignore[return-value]


@kernel
def share_of(p: Pack, member: int) -> float:
    return -1 / p.capacity_ratio if member == p.cells else (p.stored - 1) / p.cells


@kernel
def bound_of(p: Pack, row: int, side: float) -> float:
    """For a cell from the mean, and for the storage from its charge now."""
    if place_of(p, row)[0] < p.cells:
        return ((p.low if side > 0 else p.high) - p.mean) / p.gain
    return float((p.storage_low if side > 0 else p.storage_high) - p.level) / p.gain


@kernel
def _value(p: Pack, row: int) -> float:
    member, k = place_of(p, row)
    own = p.distances[member] + p.summed[k, member] + p.common[k] if member < p.cells else 0.0
    return float(own + share_of(p, member) * p.total[k])


@routine
def _apply(p: Pack, sign: float) -> None:
    active, shared = p.limits, p.forces[1]
    if not active.size[0]:
        return
    shared[:] = 0.0
    for j in range(active.size[0]):
        (member, step), force = place_of(p, active.rows[j]), sign * active.multipliers[j]
        shared[step] += force * share_of(p, member)
        p.forces[0, step] += force * share_of(p, member)
        for k in range(1, len(shared) if member < p.cells else 0):
            moved = force * p.inverses[0, step - 1, k - 1]
            p.summed[k, member] += moved
            p.total[k] += moved
            shared[k] -= p.coupling * moved
    respond(p.gains[1], shared)
    for k in range(len(shared)):
        p.common[k] += shared[k]
        p.total[k] += p.count[0] * shared[k]


@kernel
def _list_broken(p: Pack) -> int:
    horizon, count = len(p.z), 0
    reach = len(p.z) * p.gain * (1.0 if p.stored else 2 / p.cells)
    near = p.lowest - reach < p.low or p.highest + reach > p.high
    for k in range(1, horizon + 1):
        row = p.cells * horizon + k - 1
        if p.stored and _excess(p, row) > _ROUNDING:
            count = _note(p, count, row)
        shift = p.common[k] + share_of(p, 0) * p.total[k]
        low, high = bound_of(p, 0, 1.0) - shift, bound_of(p, 0, -1.0) - shift
        for at in range(0, p.count[0] if near else 0, LANES):
            values = load(p.distances, at) + load(p.summed[k], at)
            if highest(higher(low - values, values - high)) > _ROUNDING:
                for member in range(at, min(at + LANES, p.count[0])):
                    if _excess(p, member * horizon + k - 1) > _ROUNDING:
                        count = _note(p, count, member * horizon + k - 1)
    return count


@kernel
def _note(p: Pack, count: int, row: int) -> int:
    if count == len(p.broken) or p.limits.marks[row]:
        return count
    p.broken[count] = row
    return count + 1


@kernel
def _excess(p: Pack, row: int) -> float:
    value = _value(p, row)
    return max(bound_of(p, row, 1.0) - value, value - bound_of(p, row, -1.0))


@routine
def _load_column(p: Pack, row: int) -> float:
    if not p.has_inverses:
        _invert(p)
    for j in range(p.limits.size[0]):
        p.limits.column[j] = _product(p, row, p.limits.rows[j])
    return _product(p, row, row) + p.softness


@kernel
def _invert(p: Pack) -> None:
    for mode in range(2):
        for k in range(len(p.z)):
            p.forces[1, :] = 0.0
            p.forces[1, k + 1] = 1.0
            respond(p.gains[mode], p.forces[1])
            for j in range(len(p.z)):
                p.inverses[mode, k, j] = p.forces[1, j + 1]
    p.has_inverses = 1.0


@kernel
def _product(p: Pack, first: int, second: int) -> float:
    """Each row is a part that differs from the members' mean, and a part of that mean."""
    (i, k), (j, step), count = place_of(p, first), place_of(p, second), p.count[0]
    means = ((i < p.cells) + count * share_of(p, i)) * ((j < p.cells) + count * share_of(p, j))
    own = (i == j) - 1 / count if max(i, j) < p.cells else 0.0
    return float(
        own * p.inverses[0, k - 1, step - 1] + means / count * p.inverses[1, k - 1, step - 1]
    )
