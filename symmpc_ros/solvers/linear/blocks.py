"""A problem in the block domain (see `basis`): all that the ADMM knows of its matrices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.basis import Basis


class Blocks(NamedTuple):
    """A stack of independent problems: each matrix has the shape (blocks, rows, columns)."""

    A: Array
    B: Array
    C: Array
    D: Array
    Q: Array
    S: Array
    R: Array
    P: Array

    @property
    def sizes(self) -> tuple[int, int, int]:
        """States, inputs and outputs of one block."""
        return self.A.shape[1], self.R.shape[1], self.C.shape[1]

    @property
    def stage_weight(self) -> Array:
        """The weight on (x, u)."""
        return np.block([[self.Q, self.S], [self.S.swapaxes(1, 2), self.R]])

    def stage(self, delayed: np.ndarray) -> tuple[Array, Array]:
        """F and E of (x⁺, u, y) = F (x, u) + E w. A delayed output is read from x⁺."""
        nx, nu, _ = self.sizes
        count, dynamics = len(self.A), np.block([self.A, self.B])
        reads_next = self.C * delayed[:, None]
        outputs = reads_next @ dynamics + np.block([self.C - reads_next, self.D])
        inputs = np.tile(np.eye(nu, nx + nu, nx), (count, 1, 1))
        states = np.tile(np.eye(nx + nu, nx), (count, 1, 1))
        return np.concatenate([dynamics, inputs, outputs], 1), np.hstack([states, reads_next])


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Without symmetry the lanes are empty, and the fixed block is the whole problem.

    A *channel* is an input or an output of the fixed block: first the inputs, then the outputs, and
    among each the units' before the shared ones.
    """

    basis: Basis
    lanes: Blocks
    """One block that all lanes share, or one for each frequency."""
    fixed: Blocks
    delayed: np.ndarray
    """Which outputs depend on the state alone. They are limited at steps 1..N, never at x₀."""
    horizon: int

    @property
    def unit_sizes(self) -> tuple[int, int, int]:
        nx, nu, ny = (size // self.basis.rows for size in self.lanes.sizes)
        return nx, nu, ny

    @property
    def lane_channels(self) -> np.ndarray:
        """The channel of each input and output of a lane."""
        _, nu, ny = self.unit_sizes
        return np.repeat(np.r_[:nu, self.fixed.sizes[1] + np.arange(ny)], self.basis.rows)

    @property
    def channel_widths(self) -> np.ndarray:
        widths = np.ones(sum(self.fixed.sizes[1:]), np.int64)
        widths[self.lane_channels] = self.basis.units
        return widths

    @property
    def stages(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """`Blocks.stage` of the lanes and of the fixed block."""
        delayed = np.repeat(self.delayed[: self.unit_sizes[2]], self.basis.rows)
        return self.lanes.stage(delayed), self.fixed.stage(self.delayed)

    def owned(self, spaces: str) -> np.ndarray:
        """Which channels of these spaces, such as "xu", are the units'."""
        sizes = dict(zip("xuy", zip(self.fixed.sizes, self.unit_sizes, strict=True), strict=True))
        return np.concatenate([np.arange(sizes[space][0]) < sizes[space][1] for space in spaces])

    def magnitudes(self, in_lanes: Array, in_fixed: Array, *owned: np.ndarray) -> Array:
        """A bound on a matrix, from each channel's largest value to each channel's.

        `owned` tells the units' channels among its rows, and among its columns.
        """
        left, right = (np.where(mask, np.sqrt(self.basis.units), 1.0) for mask in owned)
        result, pair = np.abs(in_fixed[0]) / left[:, None] * right, self.basis.rows
        largest = np.abs(in_lanes).max(axis=0, initial=0.0)[::pair]
        result[np.ix_(*owned)] += sum(largest[:, part::pair] for part in range(pair))
        return np.ascontiguousarray(result)
