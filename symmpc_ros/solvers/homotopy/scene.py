"""The obstacles of one solve, and how far the path of a step is from them.

A step is free of an obstacle if all four Bézier points of its path are beyond one face. That face
moves from the step's start to its end with the obstacle, so nothing thin or fast slips through.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.homotopy.obstacles import MAX_FACES, Faces
from symmpc_ros.solvers.homotopy.support import is_empty, load, make_projection, support
from symmpc_ros.solvers.qp.dual import DualSolver
from symmpc_ros.solvers.qp.problem import Indices, indices

POINTS = 4
TOUCHING = 1e-6
"""A clearance of down to minus this is rounding."""
# Covers that, the path's terms beyond the cubic, and the error of a support by projection.
_LEAST_RADIUS = 5e-5


@dataclass(eq=False)
class Scene(Struct):
    faces: Indices
    """(most obstacles,): how many each has; 0 for one that is not there."""
    normals: Array
    """(most obstacles, N + 1, MAX_FACES, dimensions)."""
    offsets: Array
    ends: Array
    """Where each face must be at the step's end to have the next polytope behind it."""
    radii: Array
    """(most obstacles, N + 1)."""
    projection: DualSolver

    @classmethod
    def of(cls, obstacles: int, steps: int, dimensions: int) -> "Scene":
        shape = (obstacles, steps + 1, MAX_FACES)
        return cls(
            faces=indices(obstacles),
            normals=np.zeros((*shape, dimensions)),
            offsets=np.zeros(shape),
            ends=np.zeros(shape),
            radii=np.zeros(shape[:2]),
            projection=make_projection(dimensions),
        )

    def write(self, obstacles: Sequence[Faces]) -> None:
        self.faces[:] = 0
        for o, stacks in enumerate(obstacles):
            given, self.faces[o] = stacks[1].shape
            for room, values in zip((self.normals, self.offsets), stacks, strict=True):
                room[o, :given, : self.faces[o]], room[o, given:, : self.faces[o]] = (
                    values,
                    values[-1],
                )


@entry
def prepare(scene: Scene, fixed: Array, radius: float, drift: float, ramp: int) -> int:
    """Find the ends and the radii. Returns obstacle · (N + 1) + step of an empty polytope, or −1.

    `fixed` are the points of the first step that no input moves. Where they are within the radius,
    the plan has `ramp` steps to get out of it; in as many steps the radius grows by the drift.
    """
    steps, least = scene.offsets.shape[1], radius + _LEAST_RADIUS
    for o in range(len(scene.faces)):
        if not scene.faces[o]:
            continue
        for k in range(steps):
            if not _place_ends(scene, o, k):
                return int(o * steps + k)
            scene.radii[o, k] = least + min(k / ramp, 1.0) * drift
        room = clearance(scene, o, 0, best_face(scene, o, 0, fixed), fixed)
        short = min(max(-room, 0.0), least)
        for k in range(min(ramp + 1, steps)):
            scene.radii[o, k] -= short * min(1 - (k - 1) / ramp, 1.0)
    return -1


@entry
def covering(scene: Scene, position: Array) -> tuple[int, float]:
    """An obstacle within whose radius the position is at the last step, and by how much; or −1."""
    k = scene.offsets.shape[1] - 2
    for o in range(len(scene.faces)):
        depth = math.inf
        for face in range(scene.faces[o]):
            reach = short_dot(scene.normals[o, k, face], position, len(position))
            depth = min(depth, bound(scene, o, k, face, POINTS - 1) - reach)
        if TOUCHING < depth < math.inf:
            return o, depth
    return -1, 0.0


@routine
def _place_ends(scene: Scene, o: int, k: int) -> bool:
    """Those of the step before k. False if polytope k is empty."""
    normals, offsets, turned, moved = scene.normals[o], scene.offsets[o], False, k == 0
    for f in range(scene.faces[o] if k else 0):
        moved |= offsets[k, f] != offsets[k - 1, f]
        for i in range(normals.shape[2]):
            turned |= abs(normals[k, f, i] - normals[k - 1, f, i]) > 1e-12
    if moved or turned:
        load(scene.projection, normals[k], offsets[k], scene.faces[o])
        if is_empty(scene.projection):
            return False
    for f in range(scene.faces[o] if k else 0):
        reach = support(scene.projection, normals[k - 1, f]) if turned else offsets[k, f]
        scene.ends[o, k - 1, f] = reach
    return True


@kernel
def bound(scene: Scene, o: int, k: int, face: int, point: int) -> float:
    """What normal · point must be at least."""
    start = scene.offsets[o, k, face] + scene.radii[o, k]
    end = scene.ends[o, k, face] + scene.radii[o, k + 1]
    return float(start + (end - start) * point / (POINTS - 1))


@kernel
def beyond(scene: Scene, o: int, k: int, face: int, point: int, points: Array) -> float:
    reach = short_dot(scene.normals[o, k, face], points[point], points.shape[1])
    return reach - bound(scene, o, k, face, point)


@routine
def clearance(scene: Scene, o: int, k: int, face: int, points: Array) -> float:
    least = math.inf
    for point in range(len(points)):
        least = min(least, beyond(scene, o, k, face, point, points))
    return least


@routine
def best_face(scene: Scene, o: int, k: int, points: Array) -> int:
    best, most = 0, -math.inf
    for face in range(scene.faces[o]):
        room = clearance(scene, o, k, face, points)
        if room > most:
            best, most = face, room
    return best
