"""A path held against the problem and the obstacles, apart from all that made it."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers._jit.compiled import entry
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.homotopy.scene import TOUCHING, Scene
from symmpc_ros.solvers.qp.problem import Indices


@entry
def audit(
    step: Array, box: Array, position: Indices, scene: Scene, path: Array
) -> tuple[float, float, bool]:
    """The residuals of the dynamics and of the limits, and whether both pass.

    Args:
        step: [A B].
        box: (2, nx): the limits on the states.
    """
    nx, size, dynamics, limits = len(step), 0.0, 0.0, 0.0
    for k in range(len(path) - 1):
        for i in range(nx):
            x = path[k + 1, i]
            size, limits = max(size, abs(x)), max(limits, box[0, i] - x, x - box[1, i])
            dynamics = max(dynamics, abs(short_dot(step[i], path[k], path.shape[1]) - x))
        for o in range(len(scene.faces)):
            depth = math.inf if scene.faces[o] else 0.0
            for face in range(scene.faces[o]):
                inside = scene.offsets[o, k + 1, face] + scene.radii[o, k + 1]
                for axis in range(len(position)):
                    inside -= scene.normals[o, k + 1, face, axis] * path[k + 1, position[axis]]
                depth = min(depth, inside)
            limits = max(limits, depth)
    allowed = verdict.LIMITS * size
    return dynamics, limits, dynamics <= allowed and limits <= allowed + 2 * TOUCHING
