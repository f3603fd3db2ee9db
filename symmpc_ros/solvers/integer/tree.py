"""The open nodes of a branch-and-bound search, lowest bound first."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers.qp.problem import Indices, indices

OPEN = -1
"""A decision that has not been made."""
_NODES, _WAITING = range(2)


@dataclass(eq=False)
class Tree(Struct):
    """A node is its parent with one more decision made. Node 0 is the root."""

    counts: Indices
    nodes: Indices
    """(room, 3): parent, decision and choice."""
    bounds: Array
    heap: Indices

    @classmethod
    def of(cls, room: int) -> "Tree":
        return cls(indices(2), indices(room, 3), np.zeros(room), indices(room))


@kernel
def plant_root(tree: Tree, bound: float) -> None:
    tree.counts[_NODES], tree.counts[_WAITING] = 1, 0
    tree.bounds[0] = bound
    push(tree, 0)


@kernel
def has_room(tree: Tree, children: int) -> bool:
    return bool(tree.counts[_NODES] + children <= len(tree.bounds))


@kernel
def add_child(tree: Tree, parent: int, decision: int, choice: int) -> int:
    node: int = tree.counts[_NODES]
    tree.counts[_NODES] += 1
    tree.nodes[node, 0], tree.nodes[node, 1], tree.nodes[node, 2] = parent, decision, choice
    tree.bounds[node] = tree.bounds[parent]
    return node


@routine
def write_choices(tree: Tree, node: int, choices: Indices) -> None:
    for decision in range(len(choices)):
        choices[decision] = OPEN
    while node:
        choices[tree.nodes[node, 1]] = tree.nodes[node, 2]
        node = tree.nodes[node, 0]


@kernel
def lowest_bound(tree: Tree) -> float:
    return float(tree.bounds[tree.heap[0]]) if tree.counts[_WAITING] else np.inf


@routine
def push(tree: Tree, node: int) -> None:
    place = tree.counts[_WAITING]
    tree.counts[_WAITING] += 1
    while place and tree.bounds[tree.heap[(place - 1) // 2]] > tree.bounds[node]:
        tree.heap[place] = tree.heap[(place - 1) // 2]
        place = (place - 1) // 2
    tree.heap[place] = node


@routine
def pop(tree: Tree) -> int:
    heap, bounds = tree.heap, tree.bounds
    tree.counts[_WAITING] -= 1
    size = tree.counts[_WAITING]
    first, last, place = heap[0], heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and bounds[heap[child + 1]] < bounds[heap[child]]:
            child += 1
        if bounds[heap[child]] >= bounds[last]:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return int(first)
