"""A short cut for a member that is at a limit.

Where the budget gives it no duty and the limit asks for one, z moves by that duty in each
iteration, and it may be tiny. So this solves for the member alone, with its duties' signs and its
active limits as they are, and moves z towards that until one of those would change.
"""

from symmpc_ros.apps.battery.screened.budget import duty_of
from symmpc_ros.apps.battery.screened.limits import bound_of, place_of, share_of
from symmpc_ros.apps.battery.screened.pack import Pack
from symmpc_ros.solvers._jit.compiled import kernel, routine

_HARD_WEIGHT = 1e6
_FORCES, _SIDES, _WEIGHTS, _SLOPES, _TO_GO, _PULLS, _TARGETS = range(7)


@routine
def skip_drift(p: Pack) -> None:
    for j in range(p.limits.size[0]):
        member, is_first = place_of(p, p.limits.rows[j])[0], True
        for earlier in range(j):
            is_first &= place_of(p, p.limits.rows[earlier])[0] != member
        if is_first and member < p.cells:
            _pose(p, member)
            share = _solve(p, member)
            for k in range(len(p.z)):
                p.z[k, member] += share * (p.alone[_TARGETS, k] - p.z[k, member])


@kernel
def _pose(p: Pack, member: int) -> None:
    """The cost of U after each step, as ½ weight · U² + slope · U."""
    a, distance = p.alone, p.distances[member]
    for k in range(len(p.z)):
        a[_FORCES, k], a[_SIDES, k], a[_WEIGHTS, k] = 0.0, 0.0, 1.0
        a[_SLOPES, k] = distance + p.coupling * p.total[k + 1] - p.pull - p.forces[0, k + 1]
    for j in range(p.limits.size[0]):
        row, side, force = p.limits.rows[j], p.limits.sides[j], p.limits.multipliers[j]
        own, step = place_of(p, row)
        if own == member:
            weight = 1 / p.softness if p.softness else _HARD_WEIGHT
            room = bound_of(p, row, side) - distance - share_of(p, member) * p.total[step]
            a[_FORCES, step - 1], a[_SIDES, step - 1], a[_WEIGHTS, step - 1] = (
                force,
                side,
                1 + weight,
            )
            a[_SLOPES, step - 1] -= weight * room + (0.0 if p.softness else force)


@kernel
def _solve(p: Pack, member: int) -> float:
    """Returns the share of the way to the targets at which the first sign changes."""
    a, to_go, pull = p.alone, 0.0, 0.0
    for k in range(len(p.z) - 1, -1, -1):
        to_go, pull = to_go + a[_WEIGHTS, k], pull + a[_SLOPES, k]
        a[_TO_GO, k], a[_PULLS, k] = to_go, pull
        if duty_of(p.z[k, member], p.thresholds[k]):
            kept = p.effort / (p.effort + to_go)
            to_go, pull = kept * to_go, kept * pull - (1 - kept) * _price(p, member, k)
    summed, share = 0.0, 1.0
    for k in range(len(p.z)):
        z, threshold = p.z[k, member], p.thresholds[k]
        slope, duty = a[_TO_GO, k] * summed + a[_PULLS, k], 0.0
        if duty_of(z, threshold):
            duty = -(slope + _price(p, member, k)) / (p.effort + a[_TO_GO, k])
            target = duty + _price(p, member, k) / p.penalties[k]
            share = min(share, _until_zero(duty_of(z, threshold), duty))
        else:
            target = -slope / p.penalties[k]
            share = min(share, _until_zero(threshold - z, threshold - target))
            share = min(share, _until_zero(threshold + z, threshold + target))
        a[_TARGETS, k], summed = target, summed + duty
        if a[_SIDES, k]:
            free = p.distances[member] + p.coupling * p.total[k + 1] - p.pull - p.forces[0, k + 1]
            force = free - a[_SLOPES, k] - (a[_WEIGHTS, k] - 1) * summed
            share = min(share, _until_zero(a[_FORCES, k], force))
    return share


@kernel
def _price(p: Pack, member: int, k: int) -> float:
    return float(p.penalties[k] * (p.thresholds[k] if p.z[k, member] > 0 else -p.thresholds[k]))


@kernel
def _until_zero(now: float, then: float) -> float:
    return now / (now - then) if now * then < 0.0 else 1.0
