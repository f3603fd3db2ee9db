"""The check of `verdict.py`, on the arrays that are returned, in one pass over tiles of cells.

The gap is to a bound that needs only the effort's curvature, and the method's prices. The sums over
all cells that the pass needs are the method's too, and are verified at its end.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.battery.screened.limits import place_of, share_of
from symmpc_ros.apps.battery.screened.pack import Pack
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros, larger

TILE = 256
CHUNK = 64 * TILE
"""Cells whose findings are summed apart, so that the number of threads changes no digit."""
FINDINGS = np.dtype(
    [
        (name, float)
        for name in ("duty", "spent", "offset", "spread", "effort", "gap", "defect", "low", "high")
    ]
)


@dataclass(eq=False)
class Audit(Struct):
    pack: Pack
    duties: Array
    """(N,): each step's sum."""
    means: Array
    """(N + 1,): of the charges."""
    scales: Array
    """(N,): just under 1, so that rounding does not carry the duties over the budget."""
    pulls: Array
    """(N + 1,): the slope of the cost in every cell's U, at each step."""
    costates: Array
    findings: np.ndarray
    """(chunks, N + 1)."""

    @classmethod
    def of(cls, pack: Pack) -> "Audit":
        chunks, horizon = -(-pack.cells // CHUNK), len(pack.z)
        (duties, scales), (means, pulls) = np.zeros((2, horizon)), np.zeros((2, horizon + 1))
        findings = np.zeros((chunks, horizon + 1), FINDINGS)
        return cls(pack, duties, means, scales, pulls, aligned_zeros(chunks, TILE), findings)


@routine
def find_pulls(a: Audit, states: Array) -> None:
    p = a.pack
    for k in range(len(a.pulls)):
        stored = p.stored * p.storage_weight * (states[k, -1] - p.target)
        a.pulls[k] = -stored / (p.gain * p.capacity_ratio)
    for j in range(p.limits.size[0]):
        member, k = place_of(p, p.limits.rows[j])
        a.pulls[k] -= p.limits.multipliers[j] * share_of(p, member)


@routine
def check_tile(a: Audit, inputs: Array, states: Array, first: int, end: int) -> None:
    p, findings, costate = (
        a.pack,
        a.findings[first // CHUNK],
        a.costates[first // CHUNK, : end - first],
    )
    costate[:] = 0.0
    for k in range(len(findings) if first % CHUNK == 0 else 0):
        found = findings[k]
        found.duty = found.spent = found.offset = found.spread = 0.0
        found.effort = found.gap = found.defect = 0.0
        found.low = found.high = states[k, first]
    for k in range(len(inputs), -1, -1):
        for j in range(p.limits.size[0]):
            member, step = place_of(p, p.limits.rows[j])
            if step == k and member < p.cells and first <= p.members[0, member] < end:
                costate[p.members[0, member] - first] -= p.limits.multipliers[j]
        _check_states(a, k, findings, states[k, first:end], costate)
        if k:
            before, after = states[k - 1, first:end], states[k, first:end]
            _check_duties(a, k - 1, findings, inputs[k - 1, first:end], before, after, costate)


@vector_kernel
def _check_states(a: Audit, k: int, findings: np.ndarray, x: Array, costate: Array) -> None:
    found, mean, pull, scale = findings[k], a.means[k], a.pulls[k], 1 / a.pack.gain
    offset, spread, low, high = 0.0, 0.0, -found.low, found.high
    for i in range(len(x)):
        distance = x[i] - mean
        costate[i] += scale * distance + pull
        offset, spread = offset + distance, spread + distance * distance
        low, high = larger(low, -x[i]), larger(high, x[i])
    found.offset, found.spread = found.offset + offset, found.spread + spread
    found.low, found.high = -low, high


@vector_kernel
def _check_duties(
    a: Audit, k: int, findings: np.ndarray, u: Array, before: Array, after: Array, costate: Array
) -> None:
    p, found, duty, spent, effort, paid, unpaid = a.pack, findings[k], 0.0, 0.0, 0.0, 0.0, 0.0
    gain, shared, defect = p.gain, share_of(p, 0) * a.duties[k], found.defect
    price = p.penalties[k] * p.thresholds[k]
    for i in range(len(u)):
        defect = larger(defect, abs(before[i] + gain * (u[i] + shared) - after[i]))
        duty, spent, effort = duty + u[i], spent + abs(u[i]), effort + u[i] * u[i]
        beyond = larger(abs(costate[i]) - price, 0.0)
        paid, unpaid = paid + costate[i] * u[i], unpaid + beyond * beyond
    found.duty, found.spent, found.defect = found.duty + duty, found.spent + spent, defect
    found.effort += effort
    found.gap += paid + 0.5 * (p.effort * effort + unpaid / p.effort)


@entry
def judge(
    a: Audit, states: Array, gap_share: float, least_gap: float
) -> tuple[bool, float, float, tuple[float, float, float]]:
    """Whether the plan passes, its cost, the most by which it breaks a limit, and its residuals."""
    p, cost, gap, defect, size, excess, share, penalty = a.pack, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    overspent = 0.0
    for k in range(len(states)):
        duty = spent = offset = 0.0
        low, high = math.inf, -math.inf
        for chunk in range(len(a.findings)):
            found = a.findings[chunk, k]
            duty, spent, offset = duty + found.duty, spent + found.spent, offset + found.offset
            cost += found.spread + p.effort * p.gain**2 * found.effort
            gap, defect = gap + found.gap, max(defect, found.defect)
            low, high = min(low, found.low), max(high, found.high)
        size, defect = max(size, -low, high), max(defect, abs(offset) / p.cells)
        cost += p.stored * p.storage_weight * (states[k, -1] - p.target) ** 2
        if k < len(a.duties):
            drained = states[k, -1] - p.gain * duty / p.capacity_ratio - states[k + 1, -1]
            defect = max(defect, p.gain * abs(duty - a.duties[k]), p.stored * abs(drained))
            gap, overspent = gap + p.penalties[k] * p.thresholds[k], max(overspent, spent - 1)
        first = 0 if low < p.low or high > p.high else p.cells
        for i in range(first, states.shape[1] if k else 0):
            value = states[k, i]
            bound = min(max(value, _limit(p, i, 1.0)), _limit(p, i, -1.0))
            beyond = abs(value - bound)
            if beyond > 0.0:
                tolerance = verdict.limit_tolerance(bound, max(size, abs(value)))
                excess, share = max(excess, beyond), max(share, verdict.share_of(beyond, tolerance))
                penalty += beyond**2 / p.softness if p.softness else 0.0
    cost, gap = cost + penalty, abs(2 * p.gain**2 * (gap + _slack(p, states)) + penalty)
    passed = overspent <= 0.0 and verdict.passes(
        verdict.share_of(defect, verdict.DYNAMICS * max(size, p.gain)),
        0.0 if p.softness else share,
        verdict.share_of(gap, gap_share * cost + least_gap),
    )
    residuals = defect, 0.0 if p.softness else excess, gap
    return passed and math.isfinite(cost), cost, excess, residuals


@kernel
def _limit(p: Pack, place: int, side: float) -> float:
    if place < p.cells:
        return p.low if side > 0 else p.high
    return p.storage_low if side > 0 else p.storage_high


@kernel
def _slack(p: Pack, states: Array) -> float:
    """What the limits' multipliers add to the gap."""
    slack = 0.0
    for j in range(p.limits.size[0]):
        (member, k), force = place_of(p, p.limits.rows[j]), p.limits.multipliers[j]
        place = p.members[0, member] if member < p.cells else member
        slack += force * (states[k, place] - _limit(p, place, force)) / p.gain
        slack += 0.5 * p.softness * force**2
    return slack
