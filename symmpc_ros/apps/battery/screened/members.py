"""Which cells to iterate on. Any other rests, which is optimal between two levels of charge."""

import math

from symmpc_ros.apps.battery.screened.budget import project, water_level
from symmpc_ros.apps.battery.screened.limits import share_of
from symmpc_ros.apps.battery.screened.pack import WIDTH, Pack
from symmpc_ros.apps.battery.screened.sweeps import factorise
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.packs import LANES, higher, highest, load
from symmpc_ros.solvers.qp import gram

_SPARE = 1.2


@routine
def guess_levels(p: Pack) -> tuple[float, float]:
    """The converter levels the furthest cells, as far as its budget and the effort's cost allow."""
    centre, horizon = p.mean + p.gain * p.pull, len(p.z)
    for i in range(p.cells, len(p.charge)):
        p.charge[i] = centre
    level = water_level(p.charge, p.cells, centre, _SPARE * p.gain * (horizon + p.effort), 0.0)
    drift = p.gain * horizon / p.cells
    level, margin = level - drift, drift * (1 - p.stored)
    return max(centre - level, p.low + margin), min(centre + level, p.high - margin)


@routine
def resting_levels(p: Pack) -> tuple[float, float]:
    """At the present prices, a cell between these rests, and keeps its limits."""
    slope, low, high = 0.0, -math.inf, math.inf
    for k in range(len(p.z) - 1, -1, -1):
        slope += p.coupling * p.total[k + 1] - p.pull - p.forces[0, k + 1]
        price, steps = p.penalties[k] * p.thresholds[k], len(p.z) - k
        moved, p.slopes[k] = p.gain * share_of(p, 0) * p.total[k + 1], slope
        low = max(low, p.mean - p.gain * (price + slope) / steps, p.low - moved)
        high = min(high, p.mean + p.gain * (price - slope) / steps, p.high - moved)
    return low, high


@routine
def choose(p: Pack, below: float, above: float) -> None:
    """Those that stay keep their iterate. A new one begins as if it rested."""
    chosen, earlier, count, before = p.members[0], p.members[1], 0, p.count[0]
    for j in range(before):
        earlier[j] = chosen[j]
    p.below, p.above = below, above
    for at in range(0, p.cells, LANES):
        charges = load(p.charge, at)
        if highest(higher(below - charges, charges - above)) >= 0.0:
            for cell in range(at, min(at + LANES, p.cells)):
                chosen[count] = cell
                count += not below < p.charge[cell] < above
    p.count[0], end = count, -(-count // WIDTH) * WIDTH
    for j in range(end):
        p.distances[j] = (p.charge[chosen[j]] - p.mean) / p.gain if j < count else 0.0
    for k in range(len(p.z)):
        z, last, place, steps = p.z[k], p.summed[1], 0, len(p.z) - k
        for j in range(before):
            last[j] = z[j]
        for j in range(count):
            while place < before and earlier[place] < chosen[j]:
                place += 1
            stays = place < before and earlier[place] == chosen[j]
            z[j] = (
                last[place] if stays else -(steps * p.distances[j] + p.slopes[k]) / p.penalties[k]
            )
        for j in range(count, end):
            z[j] = 0.0
    gram.clear(p.limits)
    factorise(p)
    project(p)
