"""The questions that are put to bliss, through igraph."""

import igraph
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from symmpc_ros.solvers.linear.detection.graph import Graph, random_words

MOST_EDGES = 200_000
_FIRST_KINDS = 8
_ROUNDS = 8
_SAMPLES = 400


def canonical_form(colours: np.ndarray, edges: sp.coo_array) -> tuple[bytes, np.ndarray]:
    """What is equal for isomorphic graphs, and the order of the vertices that makes them equal."""
    if len(set(colours.tolist())) == len(colours):
        places = colours
    else:
        graph, paints = _for_bliss(colours, edges)
        places = np.array(graph.canonical_permutation(color=paints))
        if _PERMUTATIONS_ARE_INVERSE:
            places = np.argsort(places)
    order = np.argsort(places[: len(colours)])
    rank = np.argsort(order)
    pairs = rank[edges.row] * len(colours) + rank[edges.col]
    return b"".join(
        map(bytes, (colours[order], np.sort(pairs), edges.data[np.argsort(pairs)]))
    ), order


def find_ring(graph: Graph) -> np.ndarray | None:
    """(cycles, m) of vertices: the automorphism, of equal cycles, that turns the most units."""
    size, best, best_score = len(graph.colours), None, 0
    for sample in _automorphisms(graph):
        step = sp.csr_array((np.ones(size), sample, np.arange(size + 1)), shape=(size, size))
        cycle = connected_components(step, connection="weak")[1]
        lengths = np.bincount(cycle)
        turning = lengths > 1
        score = int(lengths[turning].sum() * lengths.max())
        if score > best_score and np.all(lengths[turning] == lengths.max()):
            cycles = [np.unique(cycle, return_index=True)[1][turning]]
            for _ in range(lengths.max() - 1):
                cycles.append(sample[cycles[-1]])
            best, best_score = np.array(cycles).T, score
    return best


def _automorphisms(graph: Graph) -> list[np.ndarray]:
    """Random ones. A dense graph is thinned to a few kinds of edge, and more as they are needed."""
    colours, edges = graph
    entries, rng = edges.tocoo(), np.random.default_rng(0)
    kinds = (
        entries.data + random_words(colours, 2)[entries.row] + random_words(colours, 3)[entries.col]
    )
    examples = np.unique(colours, return_index=True)[1]
    chosen = np.concatenate([_rarest(graph, kinds, vertex) for vertex in examples])
    probe = random_words(np.arange(len(colours)))
    for _ in range(_ROUNDS):
        kept = np.isin(kinds, chosen)
        if kept.sum() > MOST_EDGES:
            break
        thinned = sp.coo_array((kinds[kept], (entries.row[kept], entries.col[kept])), edges.shape)
        bliss, paints = _for_bliss(colours, thinned)
        pool = [np.array(g[: len(colours)]) for g in bliss.automorphism_group(color=paints)]
        if not pool:
            break
        samples = _mix(pool, rng)
        missing = [_broken(edges, kinds, sample, probe) for sample in samples[:8]]
        if not any(map(len, missing)):
            return samples
        chosen = np.concatenate([chosen, *missing])
    return []


def _rarest(graph: Graph, kinds: np.ndarray, vertex: int) -> np.ndarray:
    """Some kinds of a vertex's edges, spread over its neighbours' colours."""
    span = slice(*graph.edges.indptr[vertex : vertex + 2])
    found, first, counts = np.unique(kinds[span], return_index=True, return_counts=True)
    targets = graph.colours[graph.edges.indices[span][first]]
    order = np.lexsort((counts, targets))
    place = np.arange(len(order)) - np.searchsorted(targets[order], targets[order])
    return np.asarray(found[order[np.lexsort((counts[order], place))[:_FIRST_KINDS]]])


def _broken(
    edges: sp.csr_array, kinds: np.ndarray, image: np.ndarray, probe: np.ndarray
) -> np.ndarray:
    """A few kinds of edge that a permutation does not keep."""
    vertices = np.flatnonzero(edges @ probe[image] != (edges @ probe)[image])
    found = [kinds[:0]]
    for vertex in vertices[:: len(vertices) // 8 + 1]:
        span, there = slice(*edges.indptr[vertex : vertex + 2]), edges[[image[vertex]]].toarray()[0]
        found.append(kinds[span][there[image[edges.indices[span]]] != edges.data[span]][:2])
    return np.concatenate(found)


def _mix(generators: list[np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    """Nearly uniform elements of the group, by product replacement."""
    pool = [generators[i % len(generators)] for i in range(max(len(generators), 8))]
    walker, samples = pool[0], []
    for count in range(-10 * len(pool), _SAMPLES):
        i = rng.integers(len(pool))
        pool[i] = pool[i][pool[i - rng.integers(1, len(pool))]]
        walker = walker[pool[i]]
        if count >= 0:
            samples.append(walker)
    return samples


def _for_bliss(colours: np.ndarray, edges: sp.coo_array) -> tuple[igraph.Graph, list[int]]:
    """It colours vertices only, so each edge becomes one."""
    middle = len(colours) + np.arange(edges.nnz)
    arcs = np.c_[np.r_[edges.row, middle], np.r_[middle, edges.col]]
    paints = np.r_[colours, colours.max() + 1 + np.unique(edges.data, return_inverse=True)[1]]
    return igraph.Graph(len(paints), arcs.tolist(), directed=True), paints.tolist()


def _permutations_are_inverse() -> bool:
    """igraph 1.0 turned round the permutation that it returns."""
    return bool(igraph.Graph(3).canonical_permutation(color=[1, 2, 0]) != [1, 2, 0])


_PERMUTATIONS_ARE_INVERSE = _permutations_are_inverse()
