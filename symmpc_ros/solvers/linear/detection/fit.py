"""The symmetric matrix that is closest to a given one, for a given arrangement of the units."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.layout import CYCLIC, Arrangement
from symmpc_ros.solvers.linear.unit_matrix import UnitMatrix

ROUNDING = 1e-9
"""Entries count as equal within this share of the largest in their row, and in their column."""


class _Pieces:
    """A matrix with its signs aligned, cut by what the rows and the columns belong to."""

    def __init__(self, matrix: Array, group: str, rows: Arrangement, columns: Arrangement) -> None:
        (r, m), c = rows.owned.shape, len(columns.owned)
        left, right = rows.order, columns.order
        self.sorted = matrix[left.index.astype(int)][:, right.index.astype(int)]
        if left.sign.min(initial=1) < 0 or right.sign.min(initial=1) < 0:
            self.sorted *= left.sign[:, None] * right.sign
        self.among = self.sorted[: r * m, : c * m].reshape(r, m, c, m)
        self.from_shared = self.sorted[: r * m, c * m :].reshape(r, m, len(columns.shared))
        self.to_shared = self.sorted[r * m :, : c * m].reshape(len(rows.shared), c, m)
        self.shared = self.sorted[r * m :, c * m :]
        self.group, self.units = group, m

    def closest(self) -> UnitMatrix:
        """Each entry is the mean of those that the group exchanges."""
        m, unit = self.units, np.arange(self.units)
        if self.group == CYCLIC:
            around = self.among[:, unit[:, None], :, (unit[:, None] + unit) % m].mean(axis=0)
            distances = np.flatnonzero(around.any(axis=(1, 2)) | (unit == 0))
            neighbours, mean = around[distances], np.zeros(around.shape[1:])
        else:
            own = self.among[:, unit, :, unit].mean(axis=0)
            others = np.einsum("aibj,ij->ab", self.among, 1 - np.eye(m)) / max(m * (m - 1), 1)
            distances, neighbours, mean = np.zeros(1, int), (own - others)[None], m * others
        from_shared, to_shared = self.from_shared.mean(axis=1), self.to_shared.mean(axis=2)
        return UnitMatrix(m, distances, neighbours, mean, from_shared, to_shared, self.shared)

    def errors(self) -> Array:
        """Shaped like `sorted`."""
        fit, m, unit = self.closest(), self.units, np.arange(self.units)
        around = np.tile(fit.mean / m, (m, 1, 1))
        around[fit.distances] += fit.neighbours
        among = self.among - around[(unit - unit[:, None]) % m].transpose(2, 0, 3, 1)
        errors, r, c = np.zeros_like(self.sorted), m * among.shape[0], m * among.shape[2]
        errors[:r, :c] = among.reshape(r, c)
        errors[:r, c:] = (self.from_shared - fit.from_shared[:, None]).reshape(errors[:r, c:].shape)
        errors[r:, :c] = (self.to_shared - fit.to_shared[..., None]).reshape(errors[r:, :c].shape)
        return np.asarray(np.abs(errors, out=errors))


def fit_matrix(matrix: Array, group: str, rows: Arrangement, columns: Arrangement) -> UnitMatrix:
    """Closest in the Frobenius norm. A weight stays positive semidefinite."""
    return _Pieces(matrix, group, rows, columns).closest()


def distance(matrix: Array, group: str, rows: Arrangement, columns: Arrangement) -> float:
    """The largest change to the closest one, over the largest entry. Zero if it is rounding."""
    if not matrix.any():
        return 0.0
    pieces = _Pieces(matrix, group, rows, columns)
    errors, sizes = pieces.errors(), np.abs(pieces.sorted)
    largest, noise = sizes.max(), 1e-14 * sizes.max()
    exact = all(
        (errors.max(axis=axis) <= ROUNDING * sizes.max(axis=axis) + noise).all() for axis in (0, 1)
    )
    return 0.0 if exact else float(errors.max() / largest)
