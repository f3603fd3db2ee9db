"""The last plan's active rows, a step earlier if the state has moved on."""

import math

import numpy as np

from symmpc_ros.solvers._jit.compiled import kernel, now, routine
from symmpc_ros.solvers._jit.vectors import signed
from symmpc_ros.solvers.linear.tabled.rows import active_bound, load_column
from symmpc_ros.solvers.linear.tabled.workspace import Workspace
from symmpc_ros.solvers.qp import gram

# Rounding adds up in the factor, which is made anew after so many changes for each row.
_OLD_AGE = 50


@routine
def start_hot(w: Workspace, deadline: float, limit: float) -> int:
    """Returns the changes that it has made. The factor is kept where most rows stay."""
    active, count, changes = w.active, _list_wanted(w), 0
    leaving = 0
    for j in range(active.size[0]):
        leaving += not _stays(w, j)
    if 3 * leaving > active.size[0] or w.age > _OLD_AGE * (count + 10):
        gram.clear(active)
        w.age = 0.0
    for j in range(active.size[0] - 1, -1, -1):
        if not _stays(w, j):
            gram.remove(active, j)
    for row in w.queue[:count]:
        side, w.wanted[row] = float(w.wanted[row]), 0.0
        if side and not active.marks[row] and not is_spent(changes, deadline, limit):
            side = side_of(w, signed(row), side)
            gram.append(active, signed(row), side, load_column(w, signed(row)))
            changes += 1
    for j in range(active.size[0]):
        active.column[j] = active_bound(w, j) - w.free[active.rows[j]]
    w.age += leaving + gram.settle(active)
    return changes


@kernel
def is_spent(changes: int, deadline: float, limit: float) -> bool:
    return changes >= limit or (deadline < math.inf and now() >= deadline)


@kernel
def side_of(w: Workspace, row: int, side: float) -> float:
    return 0.0 if w.bounds[0, row] == w.bounds[1, row] else side


@kernel
def _stays(w: Workspace, place: int) -> bool:
    row = signed(w.active.rows[place])
    return bool(w.wanted[row] and side_of(w, row, w.wanted[row]) == w.active.sides[place])


@kernel
def _list_wanted(w: Workspace) -> int:
    x0, before, after, nearer = w.starts[0], w.starts[1], w.starts[2], 0.0
    for i in range(len(x0)):
        nearer += (after[i] - before[i]) * (2 * x0[i] - before[i] - after[i])
    active, count, shift, steps = w.active, 0, int(nearer > 0.0), np.uint32(w.z.shape[1])
    for j in range(active.size[0]):
        row, side = signed(active.rows[j]), active.sides[j] or 1.0
        step = signed(np.uint32(row) % steps)
        if step >= shift:
            count = _want(w, count, row - shift, side)
        # A channel's last row has no successor to take its place.
        if shift and (step == len(w.v) or math.isinf(w.bounds[int(side < 0), row + 1])):
            count = _want(w, count, row, side)
    return count


@kernel
def _want(w: Workspace, count: int, row: int, side: float) -> int:
    if w.wanted[row] or not w.tables.scales[row] or math.isinf(w.bounds[int(side < 0), row]):
        return count
    w.wanted[row], w.queue[count] = side, row
    return count + 1
