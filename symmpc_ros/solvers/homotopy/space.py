"""Paths that depend linearly on a QP's variables, with a row set for the face chosen at each step.

There are two such spaces: the homotopy values, and whole trajectories. One search serves both.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, now, routine
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import copy, short_dot
from symmpc_ros.solvers.homotopy.obstacles import MAX_FACES
from symmpc_ros.solvers.homotopy.scene import POINTS, TOUCHING, Scene, best_face, bound, clearance
from symmpc_ros.solvers.integer.tree import OPEN, Tree
from symmpc_ros.solvers.qp.dual import DualSolver, solve
from symmpc_ros.solvers.qp.outcomes import OPTIMAL
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices

_NODES = 20_000
_STALE = -2


@dataclass(eq=False)
class Space(Struct):
    """Decision o · N + k is the face of obstacle o at step k. The QP's last rows are theirs."""

    scene: Scene
    solver: DualSolver
    tree: Tree
    maps: Array
    """(N, POINTS, dimensions, nz + 1): from a stage's (z, 1) to the step's Bézier points."""
    points: Array
    allowed: np.ndarray
    """(decisions, MAX_FACES)."""
    choices: Indices
    loaded: Indices
    best: Array
    """The z of the cheapest free path."""
    best_points: Array
    pushes: Array
    """(MAX_FACES,): scratch."""
    cost = Float(math.inf)
    """Of the cheapest free path."""
    offset = Float()
    """What the QP's cost lacks of a path's."""
    qps = Float()
    qp_limit = Float()
    deadline = Float(math.inf)
    owed = Float()
    """So many QPs are solved whatever the limits."""
    refused = Float()

    @classmethod
    def of(
        cls, scene: Scene, nx: int, inputs: Indices, patterns: Array, stages: Indices
    ) -> "Space":
        """With these rows, each of a pattern of its own, before those of the faces."""
        obstacles, steps, _, dimensions = scene.normals.shape
        steps, nz = steps - 1, patterns.shape[1]
        at = np.tile(np.repeat(np.arange(steps), POINTS), obstacles) * (len(inputs) > 1)
        patterns = np.vstack([patterns, np.ones((len(at), nz))])
        qp = StageQp.zeros(nx, inputs, patterns, np.r_[stages, at], np.arange(len(patterns)))
        return cls(
            scene=scene,
            solver=DualSolver.of(qp),
            tree=Tree.of(_NODES),
            maps=np.zeros((steps, POINTS, dimensions, nz + 1)),
            points=np.zeros((steps, POINTS, dimensions)),
            allowed=np.ones((obstacles * steps, MAX_FACES), np.uint8),
            choices=indices(obstacles * steps),
            loaded=indices(obstacles * steps),
            best=np.zeros_like(qp.centre),
            best_points=np.zeros((steps, POINTS, dimensions)),
            pushes=np.zeros(MAX_FACES),
        )


@routine
def is_obstructed(s: Space) -> bool:
    """Begin on a new scene, with no face chosen. If not obstructed, that path is kept, if any."""
    s.cost = math.inf
    for decision in range(len(s.choices)):
        s.choices[decision], s.loaded[decision] = OPEN, _STALE
    cost = solve_choices(s)
    if cost < math.inf and not collisions(s, 1)[0]:
        keep(s, s.solver.z, cost)
    return cost < math.inf and not has_path(s)


@kernel
def has_path(s: Space) -> bool:
    return bool(s.cost < math.inf)


@routine
def may_solve(s: Space) -> bool:
    qps = s.qps
    return bool(qps < s.owed or (qps < s.qp_limit and now() < s.deadline))


@routine
def solve_choices(s: Space) -> float:
    """The least cost with the faces chosen, and its points; infinite unless it beats the best."""
    if not may_solve(s):
        s.refused += 1
        return math.inf
    for decision in range(len(s.choices)):
        if s.choices[decision] != s.loaded[decision]:
            _load(s, decision)
    s.qps += 1
    if solve(s.solver, s.cost * (1 - 1e-6) - s.offset) != OPTIMAL:
        return math.inf
    trace(s, s.solver.z)
    return float(s.solver.cost[0] + s.offset)


@kernel
def _load(s: Space, decision: int) -> None:
    qp, face, nz = s.solver.qp, s.choices[decision], s.maps.shape[3] - 1
    o, k = decision // len(s.maps), decision % len(s.maps)
    s.loaded[decision] = face
    for point in range(POINTS):
        row = len(qp.lower) - POINTS * (len(s.choices) - decision) + point
        qp.lower[row] = -math.inf
        if face != OPEN:
            normal, weights = s.scene.normals[o, k, face], s.maps[k, point]
            for j in range(nz):
                qp.patterns[row, j] = short_dot(normal, weights[:, j], len(normal))
            constant = short_dot(normal, weights[:, nz], len(normal))
            qp.lower[row] = bound(s.scene, o, k, face, point) - constant


@routine
def trace(s: Space, z: Array) -> None:
    nz = z.shape[1]
    for k in range(len(s.maps)):
        for point in range(POINTS):
            for i in range(s.maps.shape[2]):
                weights = s.maps[k, point, i]
                s.points[k, point, i] = short_dot(weights, z[k % len(z)], nz) + weights[nz]


@routine
def collisions(s: Space, every: int) -> tuple[int, int]:
    """How many of every so many steps collide, and the decision of the deepest collision."""
    scene, steps, count, deepest, least = s.scene, len(s.maps), 0, OPEN, 0.0
    for o in range(len(scene.faces)):
        face = 0
        for k in range(0, steps if scene.faces[o] else 0, every):
            if clearance(scene, o, k, face, s.points[k]) >= -TOUCHING:
                continue
            face = best_face(scene, o, k, s.points[k])
            room = clearance(scene, o, k, face, s.points[k])
            count += room < -TOUCHING
            if room < min(least, -TOUCHING):
                deepest, least = o * steps + k, room
    return count, deepest


@routine
def keep(s: Space, z: Array, cost: float) -> None:
    """The points must be those of z."""
    s.cost = cost
    for k in range(len(z)):
        copy(s.best[k], z[k])
    for k in range(len(s.points)):
        for point in range(POINTS):
            copy(s.best_points[k, point], s.points[k, point])
