"""Safeguarded Anderson acceleration of z ← G(z), where G is a few iterations of the ADMM.

Once the active limits are settled G is affine, and this acts like GMRES: it removes the few slow
directions that no single penalty suits. An extrapolation that raises the residual is undone.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import copy, dot, eliminate
from symmpc_ros.solvers.linear.workspace import Workspace

_DEPTH = 10
# While multipliers drift the residual is constant, and an extrapolation would only inflate them.
_PROGRESS = 0.99
_MEMORY_BYTES = 100e6
_STATE = np.dtype([("seen", np.int64), ("last_norm", np.float64)])


@dataclass(eq=False)
class History(Struct):
    """Vectors hold the rows that are awake, times √ρ: in that norm G is non-expansive."""

    residual_steps: Array
    """(depth, size): differences of successive residuals."""
    point_steps: Array
    """(depth, size): differences of successive G(z)."""
    residual: Array
    image: Array
    """The last G(z)."""
    point: Array
    """Where G began."""
    fresh: Array
    gram: Array
    system: Array
    overlaps: Array
    """Of each residual step with the residual."""
    weights: Array
    state: np.ndarray


def make_history(size: int) -> History:
    """Its pages are not touched, and so cost no memory, until a solve is slow."""
    depth = int(np.clip(_MEMORY_BYTES // (16 * size), 3, _DEPTH))
    return History(
        np.zeros((depth, size)), np.zeros((depth, size)), np.zeros(size), np.zeros(size),
        np.zeros(size), np.zeros(size), np.zeros((depth, depth)), np.zeros((depth, depth + 1)),
        np.zeros(depth), np.zeros((1, depth)), np.zeros(1, _STATE),
    )  # fmt: skip


@kernel
def forget(history: History) -> None:
    """Call whenever G changes."""
    history.state[0].seen = -1


@routine
def accelerate(work: Workspace, history: History) -> None:
    """Replace z, which holds G of the last point, with the best mix of the recent ones."""
    state, depth = history.state[0], len(history.gram)
    size = _exchange(work, history.fresh, False)
    fresh, point = history.fresh[:size], history.point[:size]
    if state.seen < 0:
        copy(point, fresh)
        state.seen = 0
        return
    norm = _distance(fresh, point)
    if state.seen > 1 and not norm <= _PROGRESS * state.last_norm:
        copy(point, history.image)
        _exchange(work, point, True)
        state.seen = 0
        return
    used, newest = min(state.seen, depth), (state.seen - 1) % depth
    _remember(history, newest, size)
    state.seen += 1
    state.last_norm = norm
    if used:
        _fit(history, used, newest, size, norm)
        multiply(history.point[None, :], history.weights, history.point_steps[:used, :size], True)
        _exchange(work, point, True)


@kernel
def _fit(history: History, used: int, newest: int, size: int, norm: float) -> None:
    """The weights of the steps whose sum comes nearest to cancelling the residual."""
    steps, gram, system, trace = history.residual_steps, history.gram, history.system, 0.0
    for i in range(used):
        gram[i, newest] = gram[newest, i] = dot(steps[i, :size], steps[newest])
        # The residual has moved by the newest step, so only that one's product is new.
        if i == newest:
            history.overlaps[i] = dot(steps[i, :size], history.residual)
        else:
            history.overlaps[i] += gram[i, newest]
        system[i, used] = history.overlaps[i]
        trace += gram[i, i]
    for i in range(used):
        copy(system[i, :used], gram[i, :used])
        system[i, i] += 1e-10 * trace + 1e-8 * norm + 1e-300
    eliminate(system, 0, used, used + 1)
    for i in range(used):
        history.weights[0, i] = -system[i, used]


@vector_kernel
def _remember(history: History, slot: int, size: int) -> None:
    residual_step, point_step = history.residual_steps[slot], history.point_steps[slot]
    residual, image, point, fresh = history.residual, history.image, history.point, history.fresh
    for i in range(size):
        new = fresh[i] - point[i]
        residual_step[i], residual[i] = new - residual[i], new
    for i in range(size):
        point_step[i] = fresh[i] - image[i]
        point[i] = image[i] = fresh[i]


@vector_kernel
def _distance(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += (a[i] - b[i]) ** 2
    return total


@routine
def _exchange(work: Workspace, packed: Array, into_z: bool) -> int:
    """Between z and a vector of the history. Returns that vector's length."""
    size = 0
    for k in range(len(work.z)):
        for c in range(work.fixed.nu + work.steps[k].outputs):
            if work.penalties[k, c] > 0.0:
                row = work.z[k, work.channels[k, c].start : work.channels[k, c].end]
                root, part = math.sqrt(work.penalties[k, c]), packed[size : size + len(row)]
                if into_z:
                    _scale(row, 1 / root, part)
                else:
                    _scale(part, root, row)
                size += len(row)
    return size


@vector_kernel
def _scale(result: Array, factor: float, source: Array) -> None:
    for i in range(len(result)):
        result[i] = factor * source[i]
