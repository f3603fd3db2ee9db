"""The graph search, against enumeration and on graphs whose groups are known."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
import scipy.sparse as sp

from symmpc_ros.solvers.linear.detection.graph import Graph
from symmpc_ros.solvers.linear.detection.matching import Matcher


def graph(labels, colours=None):
    words = np.random.default_rng(0).integers(2**64, size=(2, 4), dtype=np.uint64)
    words[:, 0], labels = 0, np.asarray(labels, int)
    edges = sp.csr_array(words[0][labels] + words[1][labels.T])
    return Graph(np.zeros(len(labels), int) if colours is None else colours, edges)


def linked(vertices, rule):
    return np.array([[rule(a, b) for b in vertices] for a in vertices], int)


def group_of(generators, size):
    found, new = set(), {tuple(range(size))}
    while new:
        found |= new
        new = {tuple(g[list(p)]) for p in new for g in generators} - found
    return found


SQUARES = list(product(range(4), repeat=2))
STEPS = {(0, 1), (0, 3), (1, 0), (3, 0), (1, 1), (3, 3)}
# In these two, each vertex has 6 neighbours and each pair shares 2: refinement tells nothing.
ROOK = linked(SQUARES, lambda a, b: (a[0] == b[0]) != (a[1] == b[1]))
SHRIKHANDE = linked(SQUARES, lambda a, b: ((a[0] - b[0]) % 4, (a[1] - b[1]) % 4) in STEPS)
PETERSEN = linked(list(combinations(range(5), 2)), lambda a, b: not set(a) & set(b))
CHORDS = [-5, -2, -4, 2, 5, -2, 2, 5, -2, -5, 4, 2]
FRUCHT = linked(range(12), lambda a, b: (b - a) % 12 in (1, 11, CHORDS[a] % 12))


@pytest.mark.parametrize(
    ("labels", "order"), [(ROOK, 1152), (SHRIKHANDE, 192), (PETERSEN, 120), (FRUCHT, 1)]
)
def test_regular_graphs_have_their_known_groups(labels, order):
    generators = Matcher(graph(labels)).generators()
    assert all((labels[np.ix_(g, g)] == labels).all() for g in generators)
    assert len(group_of(generators, len(labels))) == order


def test_the_group_of_a_small_graph_is_that_of_enumeration():
    rng, orders = np.random.default_rng(0), set()
    every = np.array(list(permutations(range(6))))
    for _ in range(100):
        labels = rng.integers(1, 3, (6, 6)) * (rng.random((6, 6)) < rng.uniform(0, 0.3))
        turn, colours = rng.permutation(6), (rng.random(6) < 0.1).astype(int)
        for _ in range(rng.choice([0, 6])):
            labels = np.maximum(labels, labels[np.ix_(turn, turn)])
        keeps = (labels[every[:, :, None], every[:, None]] == labels).all(axis=(1, 2))
        expected = set(map(tuple, every[keeps & (colours[every] == colours).all(axis=1)]))
        assert group_of(Matcher(graph(labels, colours)).generators(), 6) == expected
        orders.add(len(expected))
    assert len(orders) > 6


def test_graphs_that_look_alike_match_only_if_they_are_isomorphic():
    both = sp.block_diag([ROOK, SHRIKHANDE]).toarray()
    for labels in (ROOK, SHRIKHANDE, FRUCHT, both):
        order = np.random.default_rng(1).permutation(len(labels))
        shuffled = labels[np.ix_(order, order)]
        image = Matcher(graph(labels)).isomorphism(graph(shuffled))
        assert (shuffled[np.ix_(image, image)] == labels).all()
    assert Matcher(graph(ROOK)).isomorphism(graph(SHRIKHANDE)) is None
