"""A* on a grid, from one cell to the first of several."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.kernels import Struct, entry, kernel


@dataclass(eq=False)
class Search(Struct):
    costs: Array
    """(rows, columns): for each unit of length, at least 1; infinite where it cannot pass."""
    goals: np.ndarray
    reached: Array
    parents: np.ndarray
    """The flat index of the cell before; it is negative until a cell is closed."""
    keys: Array
    heap: np.ndarray

    @classmethod
    def of(cls, rows: int, columns: int) -> "Search":
        cells = rows * columns
        return cls(
            np.ones((rows, columns)), np.zeros(cells, bool), np.zeros(cells),
            np.zeros(cells, np.intp), np.zeros(4 * cells), np.zeros(4 * cells, np.intp),
        )  # fmt: skip

    def route(self, start: int, aim: int) -> np.ndarray | None:
        """The (column, row) of each cell on the way. The search leans toward the cell `aim`."""
        count = _search(self, start, aim)
        rows, columns = np.divmod(self.heap[:count][::-1], self.costs.shape[1])
        return np.column_stack([columns, rows]) if count else None


@entry
def _search(s: Search, start: int, aim: int) -> int:
    """Leaves the way in `heap`, from its end, and returns its number of cells."""
    rows, columns = s.costs.shape
    s.reached[:] = math.inf
    s.reached[start], s.parents[start] = 0.0, -1 - start
    size = _push(s, 0, 0.0, start)
    while size:
        cell = s.heap[0]
        size = _pop(s, size)
        if s.parents[cell] >= 0:
            continue
        s.parents[cell] = -1 - s.parents[cell]
        if s.goals[cell]:
            return _trace(s, cell, start)
        row, column = cell // columns, cell % columns
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                other, length = r * columns + c, math.sqrt(2.0) if r != row and c != column else 1.0
                cost = s.reached[cell] + length * s.costs[r, c]
                if cost < s.reached[other] - 1e-9 and size < len(s.heap):
                    s.reached[other], s.parents[other] = cost, -1 - cell
                    left = math.sqrt((r - aim // columns) ** 2 + (c - aim % columns) ** 2)
                    size = _push(s, size, cost + left, other)
    return 0


@kernel
def _trace(s: Search, cell: int, start: int) -> int:
    count, s.heap[0] = 1, cell
    while s.heap[count - 1] != start:
        s.heap[count] = s.parents[s.heap[count - 1]]
        count += 1
    return count


@kernel
def _push(s: Search, size: int, key: float, cell: int) -> int:
    place = size
    while place and s.keys[(place - 1) // 2] > key:
        above = (place - 1) // 2
        s.keys[place], s.heap[place], place = s.keys[above], s.heap[above], above
    s.keys[place], s.heap[place] = key, cell
    return size + 1


@kernel
def _pop(s: Search, size: int) -> int:
    size, place = size - 1, 0
    key, cell = s.keys[size], s.heap[size]
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += below + 1 < size and s.keys[below + 1] < s.keys[below]
        if s.keys[below] >= key:
            break
        s.keys[place], s.heap[place], place = s.keys[below], s.heap[below], below
    s.keys[place], s.heap[place] = key, cell
    return size
