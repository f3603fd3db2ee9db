"""The global search: RRT-Connect (Kuffner and LaValle, 2000), which can be paused at any time.

The smaller tree grows (Kuffner and LaValle, 2005), and a node that has been blocked draws only near
samples (the dynamic domain of Yershova et al., 2005). Both help it out of narrow places.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.arm.space import Space, is_line_clear, measure

_MOST_NODES = 4096
# In the weighted norm, which is about metres of the arm's travel.
_STRIDE, _DOMAIN, _SHRINKING, _LEAST_DOMAIN = 0.5, 2.0, 0.97, 0.1


@dataclass(eq=False)
class Trees(Struct):
    """Tree 0 grows from the start, and tree 1 from the goals."""

    weights: Array
    nodes: Array
    """(2, joints, nodes)."""
    parents: np.ndarray
    domains: Array
    counts: np.ndarray
    meeting: np.ndarray
    """The node of each tree at which they have met."""
    squares: Array
    near: Array
    new: Array
    target: Array

    @classmethod
    def of(cls, weights: Array) -> "Trees":
        each, count = (2, _MOST_NODES), len(weights)
        counts, meeting = np.zeros((2, 2), np.intp)
        nodes = np.zeros((2, count, _MOST_NODES)), np.zeros(each, np.intp), np.zeros(each)
        return cls(weights, *nodes, counts, meeting, np.zeros(_MOST_NODES), *np.zeros((3, count)))

    def plant(self, start: Array, goals: Array) -> None:
        for tree, roots in enumerate((start[None], goals)):
            self.counts[tree] = count = len(roots)
            self.nodes[tree, :, :count], self.parents[tree, :count] = roots.T, -1
            self.domains[tree, :count] = math.inf

    @property
    def is_full(self) -> bool:
        return bool(self.counts.max() >= _MOST_NODES)

    def path(self) -> Array:
        halves = []
        for tree, node in enumerate(self.meeting.tolist()):
            chain = [node]
            while (node := self.parents[tree, node]) >= 0:
                chain.append(node)
            halves.append(self.nodes[tree][:, chain].T)
        return np.ascontiguousarray(np.vstack([halves[0][::-1], halves[1][1:]]))


@entry
def grow(trees: Trees, space: Space, samples: Array, looks: float) -> bool:
    """Towards each sample in turn, for about so many looks. True if the trees have met."""
    give_up = space.looks + looks
    for index in range(len(samples)):
        tree = int(trees.counts[1] <= trees.counts[0])
        if space.looks >= give_up or max(trees.counts[0], trees.counts[1]) >= _MOST_NODES:
            break
        copy(trees.target, samples[index])
        node = _nearest(trees, tree)
        space.looks += trees.counts[tree] / 1000
        domain = trees.domains[tree, node]
        distance = math.sqrt(trees.squares[node])
        if distance > domain:
            continue
        if not _extend(trees, space, tree, node, min(_STRIDE, domain / 4)):
            trees.domains[tree, node] = max(min(domain * _SHRINKING, _DOMAIN), _LEAST_DOMAIN * 8)
            continue
        copy(trees.target, trees.new)
        if _connect(trees, space, 1 - tree):
            trees.meeting[0], trees.meeting[1] = trees.counts[0] - 1, trees.counts[1] - 1
            return True
    return False


@routine
def _connect(trees: Trees, space: Space, tree: int) -> bool:
    node = _nearest(trees, tree)
    while trees.counts[tree] < _MOST_NODES and _extend(trees, space, tree, node, _STRIDE):
        node, is_there = trees.counts[tree] - 1, True
        for j in range(len(trees.new)):
            is_there &= trees.new[j] == trees.target[j]
        if is_there:
            return True
    return False


@routine
def _extend(trees: Trees, space: Space, tree: int, node: int, stride: float) -> bool:
    near, new, target, square = trees.near, trees.new, trees.target, 0.0
    for j in range(len(near)):
        near[j] = trees.nodes[tree, j, node]
        square += (trees.weights[j] * (target[j] - near[j])) ** 2
    share = stride / math.sqrt(square)
    for j in range(len(near)):
        new[j] = target[j] if share >= 1 else near[j] + share * (target[j] - near[j])
    if measure(space, new) <= 0 or not is_line_clear(space, near, new, 0.0):
        return False
    added = trees.counts[tree]
    for j in range(len(near)):
        trees.nodes[tree, j, added] = new[j]
    trees.parents[tree, added], trees.domains[tree, added] = node, math.inf
    trees.counts[tree] += 1
    return True


@vector_kernel
def _nearest(trees: Trees, tree: int) -> int:
    squares, best = trees.squares[: trees.counts[tree]], 0
    for i in range(len(squares)):
        squares[i] = 0.0
    for j in range(len(trees.target)):
        values, target, weight = trees.nodes[tree, j], trees.target[j], trees.weights[j] ** 2
        for i in range(len(squares)):
            squares[i] += weight * (values[i] - target) ** 2
    least = squares[0]
    for i in range(len(squares)):
        if squares[i] < least:
            best, least = i, squares[i]
    return best
