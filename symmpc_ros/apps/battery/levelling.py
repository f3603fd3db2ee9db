"""Duties under limits of each cell's own, by filling to a level.

Cells are integrators, so serving the furthest first is best for every horizon, and the level takes
only a sort. All modules are alike, and are solved at once as the rows of one array.
"""

import numpy as np

from symmpc_ros.apps.battery.circuit import Circuit
from symmpc_ros.core.checks import Array

_MOST_TRIALS = 100
_MOST_CUTS = 4
_HEAD_START = 0.8


def fill(wanted: Array, most: Array, total: Array | float) -> Array:
    """clip(wanted − level, 0, most), at the least level ≥ 0 that keeps each row in `total`."""
    corners = np.concatenate([wanted, wanted - most], axis=1)
    order = np.argsort(-corners, axis=1, kind="stable")
    corners = np.take_along_axis(corners, order, axis=1)
    filling = np.where(order < wanted.shape[1], 1, -1).cumsum(axis=1)
    sums = np.zeros_like(corners)
    sums[:, 1:] = (filling[:, :-1] * -np.diff(corners, axis=1)).cumsum(axis=1)
    total = np.reshape(total, (-1, 1))
    at = np.arange(len(wanted))[:, None], (sums <= total).sum(axis=1, keepdims=True) - 1
    level = np.where(
        filling[at], corners[at] - (total - sums[at]) / np.maximum(filling[at], 1), 0.0
    )
    sizes = np.clip(wanted - np.maximum(level, 0.0), 0.0, most)
    # Where the wishes are far above the total, rounding can leave the sum a little over it.
    over = sizes.sum(axis=1, keepdims=True) / np.maximum(total, 1e-300)
    return np.asarray(sizes / np.maximum(over, 1.0))


def nearest(circuit: Circuit, wanted: Array, lower: Array, upper: Array, net: Array) -> Array:
    """The duties nearest to those wanted, within bounds, budgets and each string's `net` draw."""

    def shifted(shift: Array) -> tuple[Array, Array]:
        wishes = (circuit.strings(wanted) + shift[:, None]).ravel()
        most = np.where(wishes > 0, upper, -lower)
        sizes = fill(circuit.modules(np.abs(wishes)), circuit.modules(most), circuit.budget)
        duties = np.sign(wishes) * sizes.ravel()
        return duties, circuit.strings(circuit.drawn(duties)).sum(axis=1)

    duties, drawn = shifted(np.zeros(net.shape[1]))
    if ((goal := np.clip(drawn, *net)) == drawn).all():
        return duties
    # The draw is piecewise linear in the shift, so false position with halving soon ends on it.
    near, near_miss = 0 * goal, drawn - goal
    far = -np.sign(near_miss) * (np.abs(wanted).max() + 1)
    far_miss = shifted(far)[1] - goal
    for _ in range(_MOST_TRIALS):
        apart = np.where(near_miss == far_miss, 1.0, near_miss - far_miss)
        duties, drawn = shifted(shift := near + (far - near) * near_miss / apart)
        if np.abs(miss := drawn - goal).max() < 1e-10:
            break
        has_crossed = miss * near_miss < 0
        far, far_miss = np.where(has_crossed, [near, near_miss], [far, far_miss / 2])
        near, near_miss = shift, miss
    return duties


def urgent_first(circuit: Circuit, wanted: Array, lower: Array, upper: Array, sign: int) -> Array:
    """The duties of this sign have the converter, and the others what is left of it."""
    most = circuit.modules(np.where(wanted > 0, upper, -lower))
    wishes = circuit.modules(sign * wanted)
    first = fill(np.maximum(wishes, 0.0), most, circuit.budget)
    left = np.maximum(circuit.budget - first.sum(axis=1), 0.0)
    return np.asarray(sign * (first - fill(np.maximum(-wishes, 0.0), most, left)).ravel())


def bleed(circuit: Circuit, needed: Array, most: Array) -> Array:
    """Bleeders' duties that finish soonest, and burn each cell's share as late as that allows.

    `needed` is in periods at full duty. Burning late leaves time for the estimate to improve.
    """
    needed, most = circuit.modules(needed * (most > 0)), circuit.modules(most)
    alone = needed / np.maximum(most, 1e-300)
    # A cell that is derated almost to nothing must not keep the others waiting.
    periods = np.maximum(needed.max(axis=1), needed.sum(axis=1) / circuit.budget)
    later = np.maximum(periods - 1, 0.0)[:, None]
    # A cell that keeps pace with the highest may turn out to be higher.
    waiting = np.maximum(np.minimum(later, _HEAD_START * needed.max(axis=1)[:, None] - 1), 0.0)
    waiting = np.where(later > needed.max(axis=1)[:, None], later, waiting)
    due = fill(np.maximum(alone - waiting, 0.0) * most, most, circuit.budget)
    total = np.minimum(needed.sum(axis=1) - circuit.budget * later[:, 0], circuit.budget)
    more = np.maximum(total - due.sum(axis=1), 0.0)
    return np.asarray(-np.minimum(due + fill(needed - due, most - due, more), most).ravel())


def along_chain(surplus: Array, lower: Array, upper: Array, pace: float) -> Array:
    """Duties of the links between neighbours: `pace` times the charge that each has to pass.

    A link that cannot pass it cuts the chain. All links of a piece finish together, so a cell that
    charge only passes through stays as it is.
    """
    is_cut = (lower == 0) & (upper == 0)
    for _ in range(_MOST_CUTS):
        pieces = np.r_[0, np.cumsum(is_cut[:-1])]
        means = np.bincount(pieces, surplus) / np.bincount(pieces)
        wanted = ~is_cut * pace * np.cumsum(means[pieces] - surplus)
        most = np.where(wanted > 0, upper, -lower)
        if not (is_blocked := (most == 0) & (np.abs(wanted) > 1e-9)).any():
            break
        is_cut |= is_blocked
    excess = np.ones(len(means))
    np.maximum.at(excess, pieces, np.abs(wanted) / np.where(most > 0, most, np.inf))
    return np.asarray(np.clip(wanted / excess[pieces], lower, upper))
