"""A matrix that the symmetry group leaves unchanged, held by the few blocks that define it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from symmpc_ros.core.checks import Array


class UnitMatrix(NamedTuple):
    """A checked `Coupling` with all its parts. Its own block is the neighbour at distance 0."""

    units: int
    distances: np.ndarray
    neighbours: Array
    mean: Array
    from_shared: Array
    to_shared: Array
    shared: Array

    @property
    def is_ring(self) -> bool:
        return bool(self.neighbours[self.distances != 0].any())

    def deviation_blocks(self) -> Array:
        """(1, rows, columns): what acts on "unit minus mean", if the units are no ring."""
        return np.asarray(self.neighbours.sum(axis=0, keepdims=True))

    def frequency_blocks(self) -> Array:
        """(m/2, 2 · rows, 2 · columns): each entry a + ib as [a −b; b a]."""
        spectrum = self._without_rounding(self._spectrum()[1:])
        turn = np.array([[0.0, -1.0], [1.0, 0.0]])
        return np.kron(spectrum.real, np.eye(2)) + np.kron(spectrum.imag, turn)

    def fixed_block(self) -> Array:
        """(1, rows, columns): what acts on √m times the mean, and on the shared entries."""
        root, on_mean = math.sqrt(self.units), self.neighbours.sum(axis=0) + self.mean
        on_mean = self._without_rounding(on_mean)
        return np.block([[on_mean, root * self.from_shared], [root * self.to_shared, self.shared]])[
            None
        ]

    def apply(self, vectors: Array) -> Array:
        """The matrix times each vector along the last axis, without building it."""
        m, (rows, columns) = self.units, self.mean.shape
        flat = vectors.reshape(math.prod(vectors.shape[:-1]), vectors.shape[-1])
        units, shared = (
            flat[:, : m * columns].reshape(len(flat), m, columns),
            flat[:, m * columns :],
        )
        total = np.ones(m) @ units
        if self.is_ring:
            spectrum = np.einsum("frc,vfc->vfr", self._spectrum(), np.fft.rfft(units, axis=1))
            result = np.fft.irfft(spectrum, m, axis=1)
        else:
            result = np.tensordot(units, self.deviation_blocks()[0], (2, 1))
        common = np.tile(total @ self.mean.T / m + shared @ self.from_shared.T, m)
        rest = total @ self.to_shared.T + shared @ self.shared.T
        whole = np.hstack([result.reshape(len(flat), m * rows) + common, rest])
        return whole.reshape(*vectors.shape[:-1], whole.shape[1])

    def _without_rounding(self, sums: np.ndarray) -> np.ndarray:
        """Terms that cancel must give zero, or a Riccati equation takes the rest for a cost."""
        terms = np.abs(self.neighbours).sum(axis=0) + np.abs(self.mean)
        return np.where(np.abs(sums) > 1e-13 * terms, sums, 0.0)

    def _spectrum(self) -> np.ndarray:
        around = np.zeros((self.units, *self.mean.shape))
        np.add.at(around, self.distances, self.neighbours)
        return np.fft.rfft(around, axis=0).conj()

    def whole(self) -> sp.csr_array:
        """Unit by unit, with the shared entries last. A `mean` makes it dense."""
        m, ones = self.units, sp.csr_array(np.ones((self.units, 1)))
        among = sp.csr_array((m * self.mean.shape[0], m * self.mean.shape[1]))
        if self.mean.any():
            among += sp.kron(ones @ ones.T, sp.csr_array(self.mean / m))
        for distance, block in zip(self.distances, self.neighbours, strict=True):
            shift = sp.csr_array((np.ones(m), (np.arange(m), (np.arange(m) + distance) % m)))
            among += sp.kron(shift, sp.csr_array(block))
        top = sp.hstack([among, sp.kron(ones, sp.csr_array(self.from_shared))])
        bottom = sp.hstack(
            [sp.kron(ones.T, sp.csr_array(self.to_shared)), sp.csr_array(self.shared)]
        )
        return sp.csr_array(sp.vstack([top, bottom]))

    def rows_in_use(self) -> np.ndarray:
        """Which rows have an entry: a unit's, then the shared ones."""
        unit = self.neighbours.any(axis=(0, 2)) | self.mean.any(axis=1)
        shared = self.to_shared.any(axis=1) | self.shared.any(axis=1)
        return np.r_[unit | self.from_shared.any(axis=1), shared]  # type: ignore[no-any-return]

    def mix_rows(self, unit: Array, shared: Array) -> "UnitMatrix":
        """With each unit's rows, and the shared ones, multiplied from the left."""
        return UnitMatrix(
            self.units, self.distances, unit @ self.neighbours, unit @ self.mean,
            unit @ self.from_shared, shared @ self.to_shared, shared @ self.shared,
        )  # fmt: skip

    def stack(self, below: "UnitMatrix") -> "UnitMatrix":
        """With more rows for each unit, and more shared ones."""
        upper = np.pad(self.neighbours, ((0, 0), (0, len(below.mean)), (0, 0)))
        lower = np.pad(below.neighbours, ((0, 0), (len(self.mean), 0), (0, 0)))
        return UnitMatrix(
            self.units,
            np.r_[self.distances, below.distances],
            np.concatenate([upper, lower]),
            *(np.vstack(pair) for pair in zip(self[3:], below[3:], strict=True)),
        )


def blockwise(function: Callable[..., Sequence[Array]], *matrices: UnitMatrix) -> list[UnitMatrix]:
    """Evaluate a function of whole matrices on their blocks alone.

    It gets and returns stacks of blocks, and must not depend on the choice of orthonormal bases.
    """
    ring, units = any(matrix.is_ring for matrix in matrices), matrices[0].units
    lanes = function(*(m.frequency_blocks() if ring else m.deviation_blocks() for m in matrices))
    fixed = function(*(matrix.fixed_block() for matrix in matrices))
    return [_assemble(units, ring, *blocks) for blocks in zip(lanes, fixed, strict=True)]


def _assemble(units: int, ring: bool, lanes: Array, fixed: Array) -> UnitMatrix:
    (rows, columns), root = np.array(lanes.shape[1:]) // (1 + ring), math.sqrt(units)
    on_mean, distances, neighbours = fixed[0, :rows, :columns], np.zeros(1, int), lanes
    if ring:
        spectrum = np.concatenate([on_mean[None], lanes[:, ::2, ::2] - 1j * lanes[:, 1::2, ::2]])
        around = np.fft.irfft(spectrum, units, axis=0)
        sizes = np.abs(around).max(axis=(1, 2), initial=0.0)
        distances = np.union1d(0, np.flatnonzero(sizes > 1e-15 * sizes.max()))
        neighbours = around[distances]
    mean = np.zeros_like(on_mean) if ring else on_mean - lanes[0]
    from_shared, to_shared = fixed[0, :rows, columns:] / root, fixed[0, rows:, :columns] / root
    return UnitMatrix(
        units, distances, neighbours, mean, from_shared, to_shared, fixed[0, rows:, columns:]
    )
