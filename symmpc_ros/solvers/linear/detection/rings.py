"""A ring among a graph's automorphisms."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from symmpc_ros.solvers.linear.detection.graph import Graph
from symmpc_ros.solvers.linear.detection.matching import Matcher

_SAMPLES = 400


def find_ring(graph: Graph) -> np.ndarray | None:
    """(cycles, m) of vertices: the automorphism, of equal cycles, that turns the most units."""
    size, best, best_score = len(graph.colours), None, 0
    generators = Matcher(graph).generators()
    for sample in generators and _mix(generators, np.random.default_rng(0)):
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
