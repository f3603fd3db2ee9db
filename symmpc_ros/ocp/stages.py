"""The variables and the rows of a step, as the solvers get them.

    states (x, w, σ)        inputs (u, s)

w holds the inputs of the step before, for terms on their moves. s has a slack for each entry of an
L1 limit. σ holds s of the step before, so that a limit on the state still holds at steps 1..N.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.ocp.parts import L1, L2, Limit, Part, Site
from symmpc_ros.ocp.settings import Values

# The QP solvers need some curvature: this share of the price, at an excess as large as the bound.
_SLACK_CURVATURE = 1e-6
# They take a curvature far below the largest weight for none, so such a slack gets larger units.
_WIDEST_SPREAD = 1e9


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of a limit's entries. An L1 limit has a block for each side."""

    limit: Limit
    slack: Array | None = None
    """(size, nz): what is added to the limited value."""
    side: int = 0
    """−1 if only the lower bound counts, and +1 if only the upper."""

    def sides(self, values: Values) -> Array:
        sides = self.limit.sides(values)
        if self.side:
            sides[int(self.side < 0)] = -self.side * math.inf
        return sides

    def soft_weight(self, values: Values) -> float:
        return self.limit.price(values) if isinstance(self.limit.soft, L2) else math.inf


class Stages:
    def __init__(self, site: Site) -> None:
        nx, nu = site.equations.nx, site.equations.nu
        moved = np.zeros(nx + nu, bool)
        for part in (*site.squares, *site.limits):
            if part.of_move:
                moved[part.quantity.place] = True
        self.remembered = np.flatnonzero(moved[nx:])
        """The inputs that w holds."""
        self._exact = [limit for limit in site.limits if isinstance(limit.soft, L1)]
        on_input = np.concatenate(
            [np.zeros(0, bool), *(one.quantity.on_input for one in self._exact)]
        )
        self.nx = nx + len(self.remembered) + int((~on_input).sum())
        self.nu = nu + len(on_input)
        self.slacks = self.nx + np.arange(nu, self.nu)
        """Their places in z = (states, inputs)."""
        sources = np.r_[self.nx + self.remembered, self.slacks[~on_input]].astype(int)
        self.latches = list(zip(range(nx, self.nx), sources.tolist(), strict=True))
        self.own = np.r_[:nx, self.nx : self.nx + nu]
        """The places of (x, u)."""
        acting = self.slacks.copy()
        acting[~on_input] = np.arange(nx + len(self.remembered), self.nx)
        self.blocks = [Block(limit) for limit in site.limits if limit not in self._exact]
        self._model_nx, self._sizes = nx, self._slack_sizes(site.settings.first)
        self._units = np.ones(len(acting))
        stiffest = max(
            (square.weight(site.settings.first).max() for square in site.squares), default=0
        )
        spread = stiffest / self.slack_costs(site.settings.first)[1]
        self._units = units = np.sqrt(spread / _WIDEST_SPREAD).clip(min=1)
        for limit in self._exact:
            slack = units[: limit.quantity.size, None] * self._picking(
                acting[: limit.quantity.size]
            )
            self.blocks += [Block(limit, slack, -1), Block(limit, -slack, 1)]
            acting, units = acting[limit.quantity.size :], units[limit.quantity.size :]

    def previous(self, part: Part) -> Array:
        """(size, nz): picks w for a part on moves; zero for any other."""
        place, nx = part.quantity.place, self._model_nx
        if not part.of_move or place is None:
            return np.zeros((part.quantity.size, self.nx + self.nu))
        return self._picking(nx + np.searchsorted(self.remembered, np.r_[place] - nx))

    def addition(self, block: Block) -> Array:
        """(size, nz): what a block's rows have beside its limit's quantity."""
        return (0.0 if block.slack is None else block.slack) - self.previous(block.limit)

    def slack_costs(self, values: Values) -> tuple[Array, Array]:
        """The price of each slack, and the weight of its square."""
        prices = [np.full(limit.quantity.size, limit.price(values)) for limit in self._exact]
        whole = np.concatenate([[], *prices])
        return whole * self._units, _SLACK_CURVATURE * whole / self._sizes * self._units**2

    def _slack_sizes(self, values: Values) -> Array:
        """Those of the bounds; or of the expression's constant, if it has one for a bound."""
        sizes: list[Array] = [np.zeros(0)]
        for limit in self._exact:
            e = limit.quantity.equations
            origin = np.r_[np.zeros(e.nx + e.nu), e.first(e.parameters)][None]
            constant = limit.quantity.along(
                origin, {k: values[k][:1] for k in limit.quantity.settings}
            )
            ends = np.abs(np.vstack([*limit.sides(values), constant]))
            largest = np.nan_to_num(ends, posinf=0.0).max(axis=0)
            sizes.append(np.where(largest, largest, 1.0))
        return np.concatenate(sizes)

    def _picking(self, places: np.ndarray) -> Array:
        rows = np.zeros((len(places), self.nx + self.nu))
        rows[np.arange(len(places)), places] = 1.0
        return rows
