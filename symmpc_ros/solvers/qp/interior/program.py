"""A convex QP in stages, as the interior-point method and the checks see it."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.problem import Indices
from symmpc_ros.solvers.verdict import telling_sizes


class Structure(Protocol):
    """The matrices. A trajectory z is (stages, nx + nu), and the rows are in the stages' order."""

    nx: int
    nu: int
    row_stage: Indices
    precision: float
    """A row may be stiffer than the cost by the inverse of this."""

    @property
    def definite(self) -> bool:
        """Whether the cost alone has just one minimum."""

    def advance(self, z: Array, first: int = 0, *, sizes: bool = False) -> Array:
        """Ax + Bu for the stages from `first` on. With `sizes`, by the entries' magnitudes."""

    def values(self, z: Array, *, sizes: bool = False) -> Array:
        """Of the rows."""

    def spread(self, forces: Array) -> Array:
        """The gradient of forces · values."""

    def curve(self, z: Array, *, sizes: bool = False) -> Array:
        """The Hessian times z."""

    def evened(self, weights: Array, ridge: Array) -> tuple[Array, Array]:
        """None larger, and such that `minimise` is exact for them, as a check needs."""

    def factorise(self, weights: Array, ridge: Array, cost: float, damping: float = 0.0) -> None:
        """See `root_riccati.factorise`."""

    def minimise(self, gradient: Array, offsets: Array | None = None) -> Array:
        """For the last factors. `offsets`, (stages, nx), are x₀ and the drifts."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise Σₖ ½ dᵀHd + gradient · d, with d = z − centre, and Σ excess² / (2 · softness).

    A row with no softness is hard. Multipliers, here *forces*, are positive at a lower bound.
    """

    structure: Structure
    offsets: Array
    """(stages, nx): x₀, and then what each step adds to Ax + Bu."""
    centre: Array
    gradient: Array
    lower: Array
    upper: Array
    softness: Array
    firm: np.ndarray
    """The rows on the inputs that are known to agree. They are never relaxed, nor blamed."""
    box: tuple[Array, Array]
    """What those rows make of each input's bounds: (stages, nu)."""
    cost_share: float = 1.0
    """Zero leaves only the soft rows' cost."""
    budget: tuple[Array, Array] | None = None
    """The weights of a firm row on several inputs, and its bounds: (2, stages)."""

    @property
    def hard(self) -> np.ndarray:
        return np.asarray(self.softness == 0)

    def slope(self, z: Array) -> Array:
        """The gradient of the cost, without the rows."""
        return self.cost_share * (self.structure.curve(z - self.centre) + self.gradient)

    def excess(self, values: Array) -> Array:
        return np.asarray(np.maximum(np.maximum(self.lower - values, values - self.upper), 0.0))

    def cost(self, z: Array, values: Array) -> tuple[float, float]:
        """The cost, and what it would be if no terms cancelled."""
        soft, error = self.softness > 0, z - self.centre
        penalty = 0.5 * float(self.excess(values)[soft] ** 2 @ (1 / self.softness[soft]))
        if not self.cost_share:
            return penalty, penalty
        square = 0.5 * float(np.vdot(error, self.structure.curve(error))) + penalty
        linear = self.gradient * error
        return square + float(linear.sum()), abs(square) + float(np.abs(linear).sum())

    def defects(self, z: Array) -> Array:
        """What each state lacks."""
        lacking = self.offsets - z[:, : self.structure.nx]
        lacking[1:] += self.structure.advance(z[:-1])
        return lacking

    def sizes(self, z: Array, typical: Array, least: float = 1e-4) -> Array:
        """How large each variable has been up to each stage, or the terms that it is made of.

        One that stays near zero counts as the share `least` of its typical size. A plan that runs
        away gains no tolerance for its first stages by that.
        """
        nx, sizes = self.structure.nx, np.maximum(np.abs(z), least * typical)
        terms = self.structure.advance(sizes[:-1], sizes=True) + np.abs(self.offsets[1:])
        sizes[1:, :nx] = np.maximum(sizes[1:, :nx], terms)
        sizes = np.maximum.accumulate(sizes)
        sizes[:, :nx] = telling_sizes(sizes[:, :nx], np.ptp(z[:, :nx], axis=0))
        return np.asarray(sizes)

    def terms(self, sizes: Array) -> Array:
        """Of each row, for variables of these sizes: in each stage, or in all."""
        every = np.broadcast_to(sizes, self.centre.shape)
        return self.structure.values(np.array(every, order="C"), sizes=True)

    def clipped(self, z: Array) -> Array:
        result, nx = z.copy(), self.structure.nx
        result[:, nx:] = np.clip(z[:, nx:], *self.box)
        return result

    def simulated(self, z: Array) -> Array:
        """The same inputs, with the states that they lead to."""
        result, nx = z.copy(), self.structure.nx
        result[:, :nx] = self.offsets
        for k in range(len(z) - 1):
            result[k + 1, :nx] += self.structure.advance(result[k : k + 1], k)[0]
        return result

    def up_to(self, stage: float) -> "Program":
        """Without the later rows, but for the firm ones."""
        off = (self.structure.row_stage > stage) & ~self.firm
        return replace(
            self, lower=np.where(off, -np.inf, self.lower), upper=np.where(off, np.inf, self.upper)
        )
