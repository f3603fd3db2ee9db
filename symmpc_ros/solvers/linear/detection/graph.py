"""A problem as a coloured graph, whose automorphisms are its symmetries.

A vertex is a state, an input or an output, and an edge is an entry of a matrix. Colours and edge
labels are hashes: a collision can only suggest a symmetry, which verification then refuses.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.layout import MATRICES

# Each round sees one edge further. The matcher finishes what these leave undecided.
_REFINEMENTS = 6


class Labelled(NamedTuple):
    """A matrix whose equal entries have equal labels, with the entries' signs. Zero stays zero."""

    labels: np.ndarray
    rows: slice
    columns: slice
    """The vertices."""


class Graph(NamedTuple):
    colours: np.ndarray
    edges: sp.csr_array
    """Among the vertices that share their colour with another. It has an entry in both directions.

    The most common entry between two colours is left out, since it tells no vertices apart. So
    units that are coupled only through means and shared parts come apart as components.
    """


def vertex_ranges(matrices: dict[str, Array]) -> dict[str, slice]:
    ends = np.cumsum([0, *(len(matrices[name]) for name in "ARC")]).tolist()
    return {space: slice(ends[i], ends[i + 1]) for i, space in enumerate("xuy")}


def label_matrices(matrices: dict[str, Array], gap: float) -> list[Labelled]:
    """Magnitudes are told apart where they leave a gap of this share of the matrix's largest."""
    ranges, result = vertex_ranges(matrices), []
    for name, (rows, columns) in MATRICES.items():
        matrix = matrices[name]
        if (entries := matrix[matrix != 0]).size:
            sizes = np.sort(np.r_[0.0, np.abs(entries)])
            borders = sizes[1:][np.diff(sizes) > gap * sizes[-1]]
            labels = np.zeros(matrix.shape, np.int32)
            labels[matrix != 0] = np.searchsorted(borders, np.abs(entries), "right") * np.sign(
                entries
            )
            result.append(Labelled(labels, ranges[rows], ranges[columns]))
    return result


def make_graph(matrices: list[Labelled], colours: np.ndarray, *, signed: bool) -> Graph:
    """Unless `signed`, an entry's sign counts only on a diagonal, where no sign flip changes it."""
    rng, start, hashed = np.random.default_rng(0), random_words(colours), []
    for labels, rows, columns in matrices:
        words = rng.integers(2**64, size=2 * np.abs(labels).max() + 1, dtype=np.uint64)
        words[0] = 0
        entries = words[labels if signed else np.abs(labels)]
        if rows == columns:
            start[rows] += words[np.diagonal(labels)]
            np.fill_diagonal(entries, 0)
        if entries.any():
            hashed.append(Labelled(entries, rows, columns))
    colours = _refine(hashed, _numbered(start))
    edges = sp.csr_array((len(colours), len(colours)), dtype=np.uint64)
    for matrix in hashed:
        edges += _uncommon_entries(matrix, colours)
    return Graph(colours, sp.csr_array(edges + edges.T * np.uint64(0x9E3779B97F4A7C15)))


def random_words(colours: np.ndarray, seed: int = 1) -> np.ndarray:
    """A random 64-bit number for each colour."""
    rng = np.random.default_rng(seed)
    return np.asarray(rng.integers(2**64, size=colours.max() + 1, dtype=np.uint64)[colours])


def _numbered(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def _refine(matrices: list[Labelled], colours: np.ndarray) -> np.ndarray:
    """Split each colour by the labels and colours that its vertices see."""
    for _ in range(_REFINEMENTS):
        seen, ahead, behind = (random_words(colours, seed) for seed in (1, 2, 3))
        for entries, rows, columns in matrices:
            seen[rows] += entries @ ahead[columns]
            seen[columns] += np.einsum("i,ij->j", behind[rows], entries)
        previous, colours = colours, _numbered(seen)
        if colours.max() in (previous.max(), len(colours) - 1):
            break
    return colours


def _uncommon_entries(matrix: Labelled, colours: np.ndarray) -> sp.csr_array:
    sizes, vertices = np.bincount(colours), np.arange(len(colours))
    rows, columns = (
        v[sizes[colours[v]] > 1] for v in (vertices[matrix.rows], vertices[matrix.columns])
    )
    entries = matrix.labels[rows - matrix.rows.start][:, columns - matrix.columns.start]
    row_colours, examples, row_class = np.unique(colours[rows], True, True)
    column_colours, column_class = np.unique(colours[columns], return_inverse=True)

    # One row of each colour shows what most of a block holds.
    i, j = np.nonzero(entries[examples])
    values, blocks = entries[examples[i], j], i * len(column_colours) + column_class[j]
    _, first, counts = np.unique(values + blocks.astype(np.uint64), True, return_counts=True)
    i, j = i[first], column_class[j[first]]
    most = 2 * counts > sizes[column_colours[j]] - (row_colours[i] == column_colours[j])
    if most.any():
        common = np.zeros((len(row_colours), len(column_colours)), np.uint64)
        common[i[most], j[most]] = values[first[most]]
        entries -= common[row_class][:, column_class]
        if matrix.rows == matrix.columns:
            np.fill_diagonal(entries, 0)
    i, j = np.nonzero(entries)
    return sp.csr_array((entries[i, j], (rows[i], columns[j])), shape=(len(colours), len(colours)))
