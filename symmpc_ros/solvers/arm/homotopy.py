"""The way round, as a blend of base trajectories (section 4.3 of UnCoVerCPS deliverable D2.2).

A base is kept as its departure from the straight line between its ends, so that it serves between
any others. A blend adds shares of one or two of them, which sum to at most 1, to the straight line.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.arm.motion import Drive
from symmpc_ros.solvers.arm.movers import Movers
from symmpc_ros.solvers.arm.space import Space, is_free
from symmpc_ros.solvers.arm.timing import Timing, duration, least_duration

_MOST_KNOTS, _MOST_LEARNT = 12, 8
_SWUNG_JOINTS, _SWING, _SLIDE = 4, 1.6, 0.4
_SHARES = (0.12, 0.25, 0.5, 1.0)
_PAIRED = ((0.2, 0.2), (0.5, 0.5), (0.3, 0.6), (0.6, 0.3))


@dataclass(eq=False)
class Library(Struct):
    """The first bases swing one joint aside. The others are learnt from the global search."""

    counts: np.ndarray
    """Of each base's knots, with its two ends. Zero for one that has not been learnt yet."""
    knots: Array
    """(bases, knots): shares of the way, from 0 to 1."""
    departures: Array
    pairs: np.ndarray
    """(blends, 2): the bases of each."""
    shares: Array
    bounds: Array
    """The least that each blend could take, between the present ends."""
    trial: Array
    best: Array
    best_count = Float()
    best_duration = Float()
    learnt = Float()

    @classmethod
    def of(cls, order: np.ndarray, slides: np.ndarray) -> "Library":
        swings = [(k, side) for k in range(min(len(order), _SWUNG_JOINTS)) for side in (1, -1)]
        total = len(swings) + _MOST_LEARNT
        counts, knots = np.zeros(total, np.intp), np.zeros((total, _MOST_KNOTS))
        departures = np.zeros((total, _MOST_KNOTS, len(order)))
        for base, (k, side) in enumerate(swings):
            counts[base], knots[base, :4] = 4, (0, 0.15, 0.85, 1)
            departures[base, 1:3, order[k]] = side * (_SLIDE if slides[k] else _SWING)
        blends = [(0, 0, 0.0, 0.0), *((b, b, s, 0.0) for b in range(total) for s in _SHARES)]
        for a, b in itertools.combinations(range(total), 2):
            if b < len(swings) and a // 2 != b // 2:
                blends += [(a, b, *shares) for shares in _PAIRED]
            elif b >= len(swings):
                blends.append((a, b, 0.5, 0.5) if a >= len(swings) else (a, b, 0.15, 0.85))
        table, paths = np.array(blends), np.zeros((2, 2 * _MOST_KNOTS, len(order)))
        pairs = table[:, :2].astype(np.intp)
        return cls(
            counts, knots, departures, pairs, table[:, 2:].copy(), np.zeros(len(table)), *paths
        )

    def forget(self) -> None:
        self.counts[-_MOST_LEARNT:], self.learnt = 0, 0

    def learn(self, path: Array) -> None:
        """In place of the oldest that was learnt."""
        lengths = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
        if 2 < len(path) <= _MOST_KNOTS and (np.diff(lengths) > 0).all():
            base = len(self.counts) - _MOST_LEARNT + int(self.learnt) % _MOST_LEARNT
            knots = lengths / lengths[-1]
            self.counts[base], self.knots[base, : len(path)] = len(path), knots
            self.departures[base, : len(path)] = (
                path - path[0] - np.outer(knots, path[-1] - path[0])
            )
            self.learnt += 1


@entry
def bound_blends(library: Library, drive: Drive, timing: Timing, start: Array, end: Array) -> None:
    for blend in range(len(library.bounds)):
        count = _blend(library, drive, blend, start, end)
        library.bounds[blend] = least_duration(timing, library.trial[:count]) if count else math.inf


@entry
def try_blends(
    library: Library, drive: Drive, timing: Timing, space: Space, movers: Movers, start: Array,
    end: Array, looks: float,
) -> bool:  # fmt: skip
    """The shortest first, for about so many looks. True once none that is left could be best."""
    give_up, bounds = space.looks + looks, library.bounds
    while space.looks < give_up:
        blend = 0
        for other in range(len(bounds)):
            blend = other if bounds[other] < bounds[blend] else blend
        if bounds[blend] >= library.best_duration:
            return True
        bounds[blend] = math.inf
        path = library.trial[: _blend(library, drive, blend, start, end)]
        taken = duration(timing, space, movers, path, library.best_duration)
        if taken < library.best_duration and is_free(space, path):
            library.best_duration, library.best_count = taken, len(path)
            for k in range(len(path)):
                copy(library.best[k], path[k])
    return False


@routine
def _blend(library: Library, drive: Drive, blend: int, start: Array, end: Array) -> int:
    """Write it to `trial`, with a point at each knot of either base. Returns their number."""
    first, second = library.pairs[blend, 0], library.pairs[blend, 1]
    if not (library.counts[first] and library.counts[second]):
        return 0
    path, count, a, b = library.trial, 1, 1, 1
    copy(path[0], start)
    while library.shares[blend, 0]:
        knot = min(library.knots[first, a], library.knots[second, b])
        if knot >= 1:
            break
        for j in range(len(start)):
            value = start[j] + knot * (end[j] - start[j])
            value += library.shares[blend, 0] * _departure(library, first, a, knot, j)
            value += library.shares[blend, 1] * _departure(library, second, b, knot, j)
            path[count, j] = min(max(value, drive.lower[j]), drive.upper[j])
        a, b = a + (library.knots[first, a] == knot), b + (library.knots[second, b] == knot)
        count += 1
    copy(path[count], end)
    return count + 1


@routine
def _departure(library: Library, base: int, after: int, knot: float, joint: int) -> float:
    knots, values = library.knots[base], library.departures[base]
    share = (knot - knots[after - 1]) / (knots[after] - knots[after - 1])
    return float(
        values[after - 1, joint] + share * (values[after, joint] - values[after - 1, joint])
    )
