"""Isomorphisms and automorphisms of a coloured graph, by individualisation and refinement.

A colour is a 64-bit word, and a round of refinement is one sparse product. The words depend on the
structure alone, so those of two graphs can be compared. Like all of the detection, this only
suggests a symmetry.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from symmpc_ros.solvers.linear.detection.graph import Graph

# A search gives up after this much work, in products of an edge and a word: some ten seconds.
_MOST_WORK = 10**10
_WORK_OF_VERTEX, _WORK_OF_CALL = 20, 30_000
_MOST_WORDS = 5 * 10**7
_MOST_ROUNDS_UNSEEN = 32


class Matcher:
    """Holds a first path: vertex after vertex gets a colour of its own, until all have one."""

    def __init__(self, graph: Graph) -> None:
        self._edges, self._work = graph.edges, 0
        self._words = [self._root(graph)]
        self._chosen: list[int] = []
        self._probe = _mixed(np.arange(1, len(graph.colours) + 1, dtype=np.uint64))
        self._seen = self._edges @ self._probe

    def isomorphism(self, other: Graph) -> np.ndarray | None:
        """The other graph's vertex for each of this one's."""
        self._work = 0
        return self._descend(other.edges, self._root(other), 0)

    def generators(self) -> list[np.ndarray]:
        """Of its automorphisms; of some of them, if the work runs out."""
        while self._reaches(len(self._words)):
            pass
        found: list[np.ndarray] = []
        orbits = np.arange(len(self._probe))
        # From the bottom up, so that all that has been found fixes the vertices chosen above.
        for level, vertex in reversed(list(enumerate(self._chosen))):
            words, tried = self._words[level], [vertex]
            cell = np.flatnonzero(words == words[vertex])
            while self._has_time and (cell := cell[~np.isin(orbits[cell], orbits[tried])]).size:
                tried.append(cell[0])
                start = self._singled_out(self._edges, words, cell[0])
                if (image := self._descend(self._edges, start, level + 1)) is not None:
                    found.append(image)
                    orbits = _joined(orbits, image)
        return found

    @property
    def _has_time(self) -> bool:
        return self._work < _MOST_WORK

    def _descend(self, edges: sp.csr_array, start: np.ndarray, top: int) -> np.ndarray | None:
        """Search below `start` for a path that looks like the first from the level `top` on."""
        stack = [iter([start])]
        while stack and self._has_time:
            level, words = top + len(stack) - 1, next(stack[-1], None)
            if words is None:
                stack.pop()
            elif words.sum() == self._words[level].sum():
                # Vertices that are still alike can often be paired in any order.
                image = np.empty(len(words), int)
                image[np.argsort(self._words[level], kind="stable")] = np.argsort(
                    words, kind="stable"
                )
                if self._is_isomorphism(edges, image):
                    return image
                if self._reaches(level + 1):
                    stack.append(self._children(edges, words, level))
        return None

    def _children(self, edges: sp.csr_array, words: np.ndarray, level: int) -> Iterator[np.ndarray]:
        for vertex in np.flatnonzero(words == self._words[level][self._chosen[level]]).tolist():
            yield self._singled_out(edges, words, vertex)

    def _reaches(self, level: int) -> bool:
        """Extend the first path to this level, the next at most. False if it ends before."""
        if level < len(self._words):
            return True
        words = self._words[-1]
        _, firsts, sizes = np.unique(words, return_index=True, return_counts=True)
        if sizes.max() == 1 or level * len(words) > _MOST_WORDS or not self._has_time:
            return False
        self._chosen.append(int(firsts[sizes.argmax()]))
        self._words.append(self._singled_out(self._edges, words, self._chosen[-1]))
        return True

    def _is_isomorphism(self, edges: sp.csr_array, image: np.ndarray) -> bool:
        probe = np.empty_like(self._probe)
        probe[image] = self._probe
        return bool(np.array_equal((edges @ probe)[image], self._seen))

    def _root(self, graph: Graph) -> np.ndarray:
        return self._refined(graph.edges, _mixed(graph.colours.astype(np.uint64) + np.uint64(1)))

    def _singled_out(self, edges: sp.csr_array, words: np.ndarray, vertex: int) -> np.ndarray:
        words = words.copy()
        words[vertex] = ~words[vertex]
        return self._refined(edges, _mixed(words))

    def _refined(self, edges: sp.csr_array, words: np.ndarray) -> np.ndarray:
        """Counting the colours costs more than a round, and a ring needs as many as it is long."""
        rounds, before, count = 1, 0, _distinct(words)
        while count != before and (count < len(words) or not before):
            for _ in range(rounds):
                words = _mixed(words + edges @ words)
            self._work += rounds * (edges.nnz + _WORK_OF_VERTEX * len(words) + _WORK_OF_CALL)
            rounds, before, count = min(2 * rounds, _MOST_ROUNDS_UNSEEN), count, _distinct(words)
        return words


def _mixed(words: np.ndarray) -> np.ndarray:
    """Scrambled, so that equal sums of words come from equal words."""
    words = (words ^ (words >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return np.asarray(words ^ (words >> np.uint64(32)))


def _distinct(words: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(words))))


def _joined(orbits: np.ndarray, image: np.ndarray) -> np.ndarray:
    size = len(orbits)
    links = sp.csr_array((np.ones(size), (orbits, orbits[image])), shape=(size, size))
    return np.asarray(connected_components(links, connection="weak")[1][orbits])
