"""Safeguarded Anderson acceleration of the iteration z ← G(z).

Once the active limits are settled G is affine, and this acts like GMRES: it removes the few slow
directions that no single penalty suits. An extrapolation that raises the residual is undone.
"""

from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, vector_kernel
from symmpc_ros.solvers.linear.workspace import Workspace
from symmpc_ros.solvers.vectors import add, copy, dot, eliminate

_DEPTH = 10
_MEMORY_BYTES = 100e6
_STATE = np.dtype([("seen", np.int64), ("last_norm", np.float64)])


class History(NamedTuple):
    residual_steps: Array
    """(depth, size): differences of successive residuals."""
    point_steps: Array
    """(depth, size): differences of successive G(z)."""
    last_residual: Array
    last_point: Array
    gram: Array
    system: Array
    state: np.ndarray

    def forget(self) -> None:
        """Call whenever G changes."""
        self.state["seen"] = 0


def make_history(size: int) -> History:
    """Its pages are not touched, and so cost no memory, until a solve is slow."""
    depth = int(np.clip(_MEMORY_BYTES // (16 * size), 3, _DEPTH))
    return History(
        np.zeros((depth, size)), np.zeros((depth, size)), np.zeros(size), np.zeros(size),
        np.zeros((depth, depth)), np.zeros((depth, depth + 1)), np.zeros(1, _STATE),
    )  # fmt: skip


@kernel
def accelerate(work: Workspace, history: History) -> None:
    """Replace z, which holds G of the last point, with the best mix of the recent ones."""
    state = history.state[0]
    norm = inner(work, work.residual, work.residual)
    if state.seen > 1 and not norm <= state.last_norm:
        copy(work.z, history.last_point)
        state.seen = 0
        return
    depth = len(history.gram)
    used, newest = min(state.seen, depth), (state.seen - 1) % depth
    _remember(history.residual_steps[newest], history.last_residual, work.residual)
    _remember(history.point_steps[newest], history.last_point, work.z)
    state.seen += 1
    state.last_norm = norm

    steps, gram, system = history.residual_steps, history.gram, history.system
    trace = 0.0
    for i in range(used):
        gram[i, newest] = gram[newest, i] = inner(work, steps[i], steps[newest])
        system[i, used] = inner(work, steps[i], work.residual)
        trace += gram[i, i]
    for i in range(used):
        copy(system[i, :used], gram[i, :used])
        system[i, i] += 1e-10 * trace + 1e-14 * norm + 1e-300
    eliminate(system, 0, used, used + 1)
    for i in range(used):
        add(work.z, -system[i, used], history.point_steps[i])


@kernel
def inner(work: Workspace, a: Array, b: Array) -> float:
    """The inner product in which G is non-expansive: each row weighed by its penalty."""
    total = 0.0
    for k in range(len(work.rows)):
        for j in range(work.rows.shape[1]):
            row = work.rows[k, j]
            if row.penalty > 0.0:
                end = row.start + row.width
                total += row.penalty / row.width * dot(a[row.start : end], b[row.start : end])
    return total


@vector_kernel
def _remember(step: Array, last: Array, new: Array) -> None:
    for i in range(len(new)):
        step[i] = new[i] - last[i]
        last[i] = new[i]
