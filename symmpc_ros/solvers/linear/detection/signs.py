"""Which units count a state, an input or an output the other way round than the first unit."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.detection.graph import Labelled


def find_signs(matrices: list[Labelled], owned: np.ndarray, size: int, *, ring: bool) -> Array:
    """Signs of the vertices under which passing each unit on to the next may keep all entries."""
    following = np.arange(size)
    following[owned] = np.roll(owned, -1, axis=1)
    # Node v says that v keeps its sign on the way, node size + v that it flips. An entry ties two.
    shared = np.flatnonzero(following == np.arange(size))
    ties = [(shared[:-1], shared[1:], np.zeros_like(shared[1:]))]
    for labels, rows, columns in matrices:
        i, j = np.nonzero(labels)
        there = labels[following[rows][i] - rows.start, following[columns][j] - columns.start]
        ties.append((rows.start + i, columns.start + j, (there < 0) != (labels[i, j] < 0)))
    first, second, flips = (np.concatenate(part) for part in zip(*ties, strict=True))
    ends = np.r_[first, first + size], np.r_[second + size * flips, second + size * (1 - flips)]
    cover = sp.coo_array((np.ones(2 * len(first)), ends), shape=(2 * size, 2 * size))
    keeps, flipped = connected_components(cover, directed=False)[1].reshape(2, size)
    steps = np.where(keeps < flipped, 1.0, -1.0)
    family = np.minimum(keeps, flipped)
    anchored = np.isin(family, family[shared])
    steps[anchored] *= steps[shared[:1]].prod()

    def accumulate() -> Array:
        signs = np.ones(size)
        signs[owned[:, 1:]] = steps[owned[:, :-1]].cumprod(axis=1)
        return signs

    # Where nothing shared anchors them, the steps are known up to one sign for each family.
    wrong = [owned[steps[owned].prod(axis=1) < 0, 0]]
    if not ring and owned.shape[1] > 2:
        wrong += [_tell_units_apart(matrix, owned, accumulate()) for matrix in matrices]
    steps[np.isin(family, family[np.concatenate(wrong)]) & ~anchored] *= -1
    return accumulate()


def _tell_units_apart(matrix: Labelled, owned: np.ndarray, signs: Array) -> np.ndarray:
    """The first unit's vertices that see the second and the third with different signs."""
    rows, columns = (
        owned[(span.start <= owned[:, 0]) & (owned[:, 0] < span.stop)] for span in matrix[1:]
    )
    labels = matrix.labels[rows[:, 0] - matrix.rows.start]
    second, third = (
        labels[:, unit - matrix.columns.start] * signs[unit] for unit in columns.T[1:3]
    )
    return np.asarray(rows[(second * third < 0).any(axis=1), 0])
