"""An obstacle's prediction in seconds, and the polytopes that cover it at the steps of a plan."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.vectors import copy, short_dot
from symmpc_ros.solvers.homotopy.obstacles import Faces
from symmpc_ros.solvers.homotopy.support import is_empty, load, make_projection, support
from symmpc_ros.solvers.qp.dual import DualSolver

_SAME_NORMAL = 1e-12
_UNBOUNDED = 2e6


@dataclass(frozen=True, eq=False)
class Track:
    """Polytope i holds at i · time_step, and each turns steadily into the next."""

    normals: Array
    """(polytopes, faces, dimensions), of unit length."""
    offsets: Array
    time_step: float
    velocity: Array
    """Of the last polytope, from its time on."""


class Resampler:
    """Not for two threads at once."""

    def __init__(self, dimensions: int) -> None:
        self._projection = make_projection(dimensions)
        self._axes = np.vstack([np.eye(dimensions), -np.eye(dimensions)])
        # This compiles the kernels, or loads them.
        still = Track(np.eye(1, dimensions)[None], np.zeros((1, 1)), 1.0, np.zeros(dimensions))
        self.first_empty(still)
        _any_unbounded(self._projection, still.normals, still.offsets, self._axes)
        self.prediction(still, 0.0, 1.0, 1)
        self.reaches(still, still.normals[0], np.zeros(1))

    def first_empty(self, track: Track) -> int:
        """The index of a polytope that holds no point, or −1."""
        return _first_empty(self._projection, track.normals, track.offsets)

    def sweeps_all_space(self, track: Track) -> bool:
        """An unbounded polytope that turns does, however slightly it turns."""
        turns = np.abs(track.normals - track.normals[0]).max() > _SAME_NORMAL
        return bool(
            turns and _any_unbounded(self._projection, track.normals, track.offsets, self._axes)
        )

    def reaches(self, track: Track, normals: Array, ages: Array) -> Array:
        """(ages, faces): how far it extends along a normal for each of its faces."""
        offsets = np.zeros((len(ages), len(normals)))
        given = track.normals, track.offsets, track.velocity * track.time_step
        _reaches(self._projection, given, normals, ages / track.time_step, offsets)
        return offsets

    def prediction(self, track: Track, age: float, step: float, steps: int) -> list[Faces]:
        """For a plan that begins `age` seconds into the track."""
        rests = (
            not track.velocity.any() and max(age, 0) >= (len(track.offsets) - 1) * track.time_step
        )
        normals = np.zeros((1 if rests else steps + 1, *track.normals.shape[1:]))
        offsets = np.zeros(normals.shape[:2])
        given = track.normals, track.offsets, track.velocity * track.time_step
        _resample(
            self._projection, given, age / track.time_step, step / track.time_step, normals, offsets
        )
        return list(zip(normals, offsets, strict=True))


_Given = tuple[Array, Array, Array]
"""Normals, offsets and velocity. Time is in units of the track's step."""


@entry
def _first_empty(projection: DualSolver, normals: Array, offsets: Array) -> int:
    for i in range(len(offsets)):
        load(projection, normals[i], offsets[i], offsets.shape[1])
        if is_empty(projection):
            return i
    return -1


@entry
def _any_unbounded(projection: DualSolver, normals: Array, offsets: Array, axes: Array) -> bool:
    for i in range(len(offsets)):
        load(projection, normals[i], offsets[i], offsets.shape[1])
        for axis in range(len(axes)):
            if support(projection, axes[axis]) > _UNBOUNDED:
                return True
    return False


@entry
def _reaches(
    projection: DualSolver, given: _Given, normals: Array, times: Array, offsets: Array
) -> None:
    for k in range(len(times)):
        for f in range(len(normals)):
            offsets[k, f] = _reach(projection, given, f, normals[f], times[k])


@entry
def _resample(
    projection: DualSolver, given: _Given, first: float, step: float, normals: Array, offsets: Array
) -> None:
    """Where the motion bends between two steps, both grow until they cover it."""
    last, bend_before = len(given[1]) - 1, 0.0
    for k in range(len(offsets)):
        start, end, bend = max(first + k * step, 0.0), max(first + (k + 1) * step, 0.0), 0.0
        own = int(min(start, last))
        for f in range(offsets.shape[1]):
            normal = normals[k, f]
            copy(normal, given[0][own, f])
            offsets[k, f] = reach = _reach(projection, given, f, normal, start)
            if own < last and own + 1 < end:
                slope = (_reach(projection, given, f, normal, end) - reach) / (end - start)
                for i in range(own + 1, int(min(end, last)) + 1):
                    chord = reach + slope * (i - start)
                    bend = max(bend, _support(projection, given, f, normal, i) - chord)
        for f in range(offsets.shape[1]):
            offsets[k, f] += max(bend, bend_before)
        bend_before = bend


@routine
def _reach(projection: DualSolver, given: _Given, face: int, normal: Array, time: float) -> float:
    i = int(min(time, len(given[1]) - 1))
    reach = _support(projection, given, face, normal, i)
    if i == len(given[1]) - 1:
        return reach + (time - i) * short_dot(normal, given[2], len(normal))
    return reach + (time - i) * (_support(projection, given, face, normal, i + 1) - reach)


@routine
def _support(projection: DualSolver, given: _Given, face: int, normal: Array, i: int) -> float:
    """How far polytope i reaches along a normal, which is mostly that of its own face."""
    normals, offsets, _ = given
    for axis in range(len(normal)):
        if abs(normal[axis] - normals[i, face, axis]) > _SAME_NORMAL:
            load(projection, normals[i], offsets[i], offsets.shape[1])
            return support(projection, normal)
    return float(offsets[i, face])
