"""The scenarios of one agent's problem, as margins on its rows and as further rows."""

from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.margins import Margins
from symmpc_ros.solvers.chance.pruning import can_bind
from symmpc_ros.solvers.chance.risk import Evidence
from symmpc_ros.solvers.chance.uncertainty import Chance

_SLOPES = ("h_slopes", "share_slopes", "G_slopes")
_MOST_ENTRIES = 2 * 10**7


def scenarios_of(problem: Any, rows: int, limits: int) -> "Scenarios | None":
    """For a problem with so many inequalities and shared limits. None if it is certain."""
    given = [name for name in _SLOPES if getattr(problem, name, None) is not None]
    if problem.chance is None and not given:
        return None
    if not isinstance(problem.chance, Chance):
        raise InputError(f"chance must be a Chance, got {type(problem.chance).__name__}")
    if not given:
        raise InputError(f"say what chance acts on, by one of {', '.join(_SLOPES)}")
    return Scenarios(problem, rows, limits)


class Scenarios:
    """A row whose side alone is uncertain gets a margin. Any other is written out and pruned."""

    def __init__(self, problem: Any, rows: int, limits: int) -> None:
        chance, n, self._rows = problem.chance, problem.variables, rows
        self.chance: Chance = chance

        def slopes(name: str, *shape: int) -> Array:
            given = getattr(problem, name, None)
            return np.zeros(shape) if given is None else checks.array(name, given, shape)

        sides = slopes("h_slopes", rows, chance.width)
        rises = -np.vstack([sides, slopes("share_slopes", limits, chance.width)])
        self.written: np.ndarray = np.zeros(rows, bool)
        """The rows that `G` and `h` replace."""
        if getattr(problem, "G_slopes", None) is not None:
            tilts = slopes("G_slopes", rows, n, chance.width)
            self.written = np.asarray(tilts.any(axis=(1, 2)))
        rises[:rows][self.written] = 0.0
        shifted = np.asarray(rises.any(axis=1))
        self._shifted = None if self.written.any() else int(shifted.sum())
        # An uncertain share shapes the plan through the prices, whatever this agent's variables.
        own = n if self._shifted is None else min(n, int(shifted[:rows].sum()))
        self._support = own + int(shifted[rows:].sum())
        self.count = chance.count_for(self._support)
        self._margins = Margins(chance, self.count, lambda block: block @ rises.T, shifted)
        self.row_margins, self.share_margins = np.split(self._margins.values, [rows])
        parts = [(np.zeros((0, n)), np.zeros(0), np.zeros(0, int))]
        if self.written.any():
            checks.integer("the scenarios times the variables", self.count * n, 1, _MOST_ENTRIES)
            drawn = np.vstack(list(chance.blocks(self.count)))
            for row in np.flatnonzero(self.written):
                G, h = problem.G[row] + drawn @ tilts[row].T, problem.h[row] + drawn @ sides[row]
                kept = can_bind(G, h, problem.lb, problem.ub)
                parts.append((G[kept], h[kept], kept))
        self.G, self.h, self._sources = map(np.concatenate, zip(*parts, strict=True))

    def evidence(
        self, x: Array, room: Array, sizes: Array, prices: Array | None, is_optimal: bool
    ) -> Evidence:
        """`room` is what x leaves of each row at δ = 0, and `sizes` are those of the rows' terms.

        `prices` are the shared limits' multipliers, if x is the only optimum. Then only the rows
        that it is on shape it.
        """
        margins, limits = self._margins, len(self.share_margins)
        room = np.append(np.where(self.written, np.inf, room), np.full(limits, np.inf))
        room = room + margins.tolerance(np.append(sizes, np.zeros(limits)))
        left, size = self.h - self.G @ x, np.abs(self.h) + np.abs(self.G) @ np.abs(x)
        broken = margins.broken(room) | set(self._sources[left < -1e-9 * size].tolist())
        shaping = margins.shaping() | set(self._sources.tolist())
        if prices is not None:
            binding = np.append(margins.is_near(room)[: self._rows], prices[:limits] > 0)
            shaping = margins.shaping(binding) | set(self._sources[left <= 1e-3 * size].tolist())
        return Evidence(
            self.chance, self.count, self._support, self._shifted, shaping, broken, is_optimal
        )
