"""Whether a polytope is empty, and how far it reaches in a direction: both by projection."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.homotopy.obstacles import MAX_FACES
from symmpc_ros.solvers.qp.dual import DualSolver, solve
from symmpc_ros.solvers.qp.outcomes import OPTIMAL
from symmpc_ros.solvers.qp.problem import StageQp

_FAR = 1e7


def make_projection(dimensions: int) -> DualSolver:
    rows = np.arange(MAX_FACES)
    qp = StageQp.zeros(0, np.array([dimensions]), np.ones((MAX_FACES, dimensions)), 0 * rows, rows)
    qp.hessian[0] = np.eye(dimensions)
    return DualSolver.of(qp)


@routine
def load(projection: DualSolver, normals: Array, offsets: Array, faces: int) -> None:
    qp, projection.working.size[0] = projection.qp, 0
    for f in range(len(qp.upper)):
        qp.upper[f] = offsets[f] if f < faces else math.inf
    for f in range(faces):
        for i in range(normals.shape[1]):
            qp.patterns[f, i] = normals[f, i]


@routine
def is_empty(projection: DualSolver) -> bool:
    for i in range(projection.z.shape[1]):
        projection.qp.centre[0, i] = 0.0
    return solve(projection, math.inf) != OPTIMAL


@routine
def support(projection: DualSolver, direction: Array) -> float:
    """The polytope's point nearest to one far away in a direction is the furthest that way."""
    for i in range(len(direction)):
        projection.qp.centre[0, i] = _FAR * direction[i]
    found = solve(projection, math.inf) == OPTIMAL
    return short_dot(direction, projection.z[0], len(direction)) if found else _FAR
