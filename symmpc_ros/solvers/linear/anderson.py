"""Safeguarded Anderson acceleration of z ← G(z), where G is a few iterations of the ADMM.

Once the active limits are settled G is affine, and this acts like GMRES: it removes the few slow
directions that no single penalty suits. An extrapolation that raises the residual is undone.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers.linear.workspace import Workspace
from symmpc_ros.solvers.products import multiply
from symmpc_ros.solvers.structs import Struct
from symmpc_ros.solvers.vectors import copy, dot, eliminate

DEPTH = 10
_MEMORY_BYTES = 100e6
_STATE = np.dtype([("seen", np.int64), ("last_norm", np.float64)])


@dataclass(frozen=True, eq=False)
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
    weights: Array
    state: np.ndarray


def make_history(size: int) -> History:
    """Its pages are not touched, and so cost no memory, until a solve is slow."""
    depth = int(np.clip(_MEMORY_BYTES // (16 * size), 3, DEPTH))
    return History(
        np.zeros((depth, size)), np.zeros((depth, size)), np.zeros(size), np.zeros(size),
        np.zeros(size), np.zeros(size), np.zeros((depth, depth)), np.zeros((depth, depth + 1)),
        np.zeros((1, depth)), np.zeros(1, _STATE),
    )  # fmt: skip


@kernel
def forget(history: History) -> None:
    """Call whenever G changes."""
    history.state[0].seen = -1


@routine
def accelerate(work: Workspace, history: History) -> None:
    """Replace z, which holds G of the last point, with the best mix of the recent ones."""
    state, depth = history.state[0], len(history.gram)
    size = _gather(work, history.fresh)
    fresh, point = history.fresh[:size], history.point[:size]
    if state.seen < 0:
        copy(point, fresh)
        state.seen = 0
        return
    norm = _distance(fresh, point)
    if state.seen > 1 and not norm <= state.last_norm:
        copy(point, history.image)
        _scatter(work, point)
        state.seen = 0
        return
    used, newest = min(state.seen, depth), (state.seen - 1) % depth
    _remember(history, newest, size)
    state.seen += 1
    state.last_norm = norm
    if used:
        _fit(history, used, newest, size, norm)
        multiply(history.point[None, :], history.weights, history.point_steps[:used, :size], True)
        _scatter(work, point)


@kernel
def _fit(history: History, used: int, newest: int, size: int, norm: float) -> None:
    """The weights of the steps whose sum comes nearest to cancelling the residual."""
    steps, gram, system, trace = history.residual_steps, history.gram, history.system, 0.0
    for i in range(used):
        gram[i, newest] = gram[newest, i] = dot(steps[i, :size], steps[newest])
        system[i, used] = dot(steps[i, :size], history.residual)
        trace += gram[i, i]
    for i in range(used):
        copy(system[i, :used], gram[i, :used])
        system[i, i] += 1e-10 * trace + 1e-14 * norm + 1e-300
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


@kernel
def _gather(work: Workspace, packed: Array) -> int:
    size = 0
    for k in range(len(work.z)):
        for c in range(work.fixed.nu + work.steps[k].outputs):
            if work.penalties[k, c] > 0.0:
                row = work.z[k, work.channels[k, c].start : work.channels[k, c].end]
                _scale(packed[size : size + len(row)], math.sqrt(work.penalties[k, c]), row)
                size += len(row)
    return size


@kernel
def _scatter(work: Workspace, packed: Array) -> None:
    size = 0
    for k in range(len(work.z)):
        for c in range(work.fixed.nu + work.steps[k].outputs):
            if work.penalties[k, c] > 0.0:
                row = work.z[k, work.channels[k, c].start : work.channels[k, c].end]
                _scale(row, 1 / math.sqrt(work.penalties[k, c]), packed[size:])
                size += len(row)


@vector_kernel
def _scale(result: Array, factor: float, source: Array) -> None:
    for i in range(len(result)):
        result[i] = factor * source[i]
