"""From a graph to the ways in which its vertices may form units."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from symmpc_ros.solvers.linear.detection.graph import Graph, Labelled, make_graph, random_words
from symmpc_ros.solvers.linear.detection.matching import Matcher
from symmpc_ros.solvers.linear.detection.rings import find_ring
from symmpc_ros.solvers.linear.layout import CYCLIC, SYMMETRIC

# Such as the axes of a swarm, which are alike and each hold a share of every unit.
_FEW_COMPONENTS = 8


class Candidate(NamedTuple):
    group: str
    owned: np.ndarray
    """(channels, units) of vertices."""


def find_candidates(
    matrices: list[Labelled], colours: np.ndarray, *, signed: bool, nested: bool = False
) -> Iterator[Candidate]:
    """Isomorphic components can be permuted at will. A component that is large may be a ring."""
    graph = make_graph(matrices, colours, signed=signed)
    links = sp.csr_array(
        (np.ones(graph.edges.nnz), graph.edges.indices, graph.edges.indptr), graph.edges.shape
    )
    component = connected_components(links, connection="weak")[1]
    families = _families(graph, component)
    large = [
        vertices
        for family in families
        if len(family) <= _FEW_COMPONENTS and np.bincount(graph.colours[family[0]]).max() > 1
        for vertices in family
    ][: 2 * _FEW_COMPONENTS]
    copies = [owned for family in families if len(family) > 1 for owned in _copies(graph, family)]
    counts = {owned.shape[1] for owned in copies}
    for units in counts | {math.gcd(a, b) for a in counts for b in counts} - {1}:
        yield Candidate(SYMMETRIC, _stack(copies, units))
    if nested or not large:
        return

    apart = np.zeros(len(colours), int)
    for number, vertices in enumerate(large, 1):
        apart[vertices] = number
    if len(large) > 1:
        yield from find_candidates(
            matrices, colours + apart * (colours.max() + 1), signed=signed, nested=True
        )
    found = ((v, find_ring(Graph(graph.colours[v], graph.edges[v][:, v]))) for v in large)
    rings = [vertices[cycles] for vertices, cycles in found if cycles is not None]
    for units in {ring.shape[1] for ring in rings}:
        turning = np.vstack([ring for ring in rings if ring.shape[1] == units])
        others = [owned for owned in copies if not np.isin(owned, turning).any()]
        owned = _stack([turning, *others], units)
        if units <= 3:
            yield Candidate(SYMMETRIC, owned)
        if units > 2:
            yield Candidate(CYCLIC, owned)


def _families(graph: Graph, component: np.ndarray) -> list[np.ndarray]:
    """(components, size) of vertices, for each set of components that have the same colours."""
    order, sizes = np.argsort(component, kind="stable"), np.bincount(component)
    starts = sizes.cumsum() - sizes
    marks = np.add.reduceat(random_words(graph.colours)[order], starts)
    families = defaultdict(list)
    for mark, start, size in zip(marks.tolist(), starts.tolist(), sizes.tolist(), strict=True):
        families[mark, size].append(order[start : start + size])
    return [np.array(family) for family in families.values()]


def _copies(graph: Graph, family: np.ndarray) -> list[np.ndarray]:
    """(size, components) of vertices, for each set of isomorphic components."""
    if len(set(graph.colours[family[0]].tolist())) == family.shape[1]:
        classes = _copies_by_colour(graph, family)
    else:
        classes = _copies_by_search(graph, family)
    return [np.array(found).T for found in classes if len(found) > 1]


def _copies_by_colour(graph: Graph, family: np.ndarray) -> list[list[np.ndarray]]:
    """Each vertex of a component has a colour of its own, so there is one way to match them."""
    seen, classes = graph.edges @ random_words(graph.colours), defaultdict(list)
    for members in np.take_along_axis(family, np.argsort(graph.colours[family]), axis=1):
        classes[seen[members].tobytes()].append(members)
    return list(classes.values())


def _copies_by_search(graph: Graph, family: np.ndarray) -> list[list[np.ndarray]]:
    size, edges = family.shape[1], graph.edges[family.ravel()][:, family.ravel()]
    classes: list[tuple[Matcher, list[np.ndarray]]] = []
    for number, members in enumerate(family):
        span = slice(number * size, (number + 1) * size)
        own = Graph(graph.colours[members], edges[span, span])
        for matcher, found in classes:
            if (image := matcher.isomorphism(own)) is not None:
                found.append(members[image])
                break
        else:
            classes.append((Matcher(own), [members]))
    return [found for _, found in classes]


def _stack(pieces: list[np.ndarray], units: int) -> np.ndarray:
    """Deal out the pieces that divide evenly among the units."""
    return np.vstack([piece.reshape(-1, units) for piece in pieces if piece.shape[1] % units == 0])
