"""Add broken rows until there are none. Each look at all rows supplies several."""

import math

from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, higher, highest, load, store, zeros
from symmpc_ros.solvers._jit.vectors import dot, signed
from symmpc_ros.solvers.linear.tabled.hot_start import is_spent, side_of
from symmpc_ros.solvers.linear.tabled.rows import active_bound, find_values, load_column
from symmpc_ros.solvers.linear.tabled.workspace import Workspace
from symmpc_ros.solvers.qp import gram
from symmpc_ros.solvers.qp.outcomes import FAILED, OPTIMAL, OUT_OF_ITERATIONS, OUT_OF_TIME

_ROUNDING = 1e-14


@routine
def iterate(w: Workspace, changes: int, deadline: float, limit: float) -> tuple[int, int]:
    """Returns the outcome, and the changes with those before."""
    while True:
        find_values(w, False)
        noise = _noise(w)
        if not noise < math.inf:
            return FAILED, changes
        before = changes
        for row in w.queue[: _list_broken(w, noise)]:
            if is_spent(changes, deadline, limit):
                return OUT_OF_ITERATIONS if changes >= limit else OUT_OF_TIME, changes
            made = _enforce(w, signed(row), noise)
            if made < 0:  # It counts, so that a replay by the count gets this far too.
                return FAILED, changes + 1
            changes, w.age = changes + (made > 0), w.age + made
        if changes == before:
            return OPTIMAL, changes


@routine
def refine(w: Workspace) -> None:
    """Correct the multipliers by how far the plan itself is from the active rows."""
    active, count = w.active, w.active.size[0]
    find_values(w, True)
    for j in range(count):
        row = active.rows[j]
        yielded = w.tables.softness[row] * active.multipliers[j]
        active.column[j] = active_bound(w, j) - w.values[row] - yielded
    gram.solve(active)
    for j in range(count):
        active.multipliers[j] += active.solved[j]


@kernel
def _noise(w: Workspace) -> float:
    """How far rounding may move a row of unit length."""
    size = 0.0
    for j in range(w.active.size[0]):
        size += abs(w.active.multipliers[j]) * w.active.lengths[j]
    return _ROUNDING * size


@kernel
def _list_broken(w: Workspace, noise: float) -> int:
    """Those that are broken more than their neighbours in time, the worst first."""
    scores, rows, worst = w.scores, len(w.values), zeros(4)
    for at in range(0, rows, LANES):
        value, scale = load(w.values, at), load(w.tables.scales, at)
        excess = higher(load(w.widened, at) - value, value - load(w.widened, rows + at))
        score = higher(excess, 0.0) * (scale - scale * load(w.active.marks, at))
        store(scores, at, score)
        worst = higher(score, worst)
    count = 0
    for at in range(0, rows if highest(worst) > noise else 0, LANES):
        for row in range(at, at + LANES if highest(load(scores, at)) > noise else at):
            score = scores[row]
            if score > max(noise, scores[row - 1] if row else 0.0) and (
                row + 1 == rows or score >= scores[row + 1]
            ):
                place, count = count, count + 1
                while place and scores[w.queue[place - 1]] < score:
                    w.queue[place], place = w.queue[place - 1], place - 1
                w.queue[place] = row
    return count


@kernel
def _enforce(w: Workspace, row: int, noise: float) -> int:
    """Returns the changes, which are none if earlier ones have mended the row; or −1."""
    active, square = w.active, load_column(w, row)
    value = w.free[row] + dot(active.column[: active.size[0]], active.multipliers)
    below, above = w.widened[0, row] - value, value - w.widened[1, row]
    if not max(below, above) * w.tables.scales[row] > noise:
        return 0
    side, bound = side_of(w, row, 1.0 if below > above else -1.0), w.bounds[int(above > below), row]
    return gram.enforce(active, row, side, square, bound - value) or -1
