"""When no plan reaches the goal: what makes one that ends short of it worth following."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import TOUCHING, Scene
from symmpc_ros.solvers.homotopy.trajectories import Trajectories

_LEAST_GAIN = 1e-3
Gate = tuple[int, Array, float]
"""An obstacle, and the normal and bound of a face."""


def find_gates(problem: AvoidanceProblem, qp: Trajectories, x: Array, goal: Array) -> list[Gate]:
    """Aim towards the goal, and name a far face of each obstacle that is in the direct way.

    The cost alone would park the system in front of it.
    """
    qp.aim(x, goal, [])
    if (direct := qp.solve_unobstructed()) is None:
        return []
    start, end = direct[[0, -1]][:, list(problem.position)]
    gates = []
    for o, normals, bounds in _in_the_way(qp.space.scene, start, end):
        face = int((normals @ end - bounds).argmax())
        if normals[face] @ end > bounds[face]:
            gates.append((o, normals[face], float(bounds[face])))
    return gates


def leads_on(
    problem: AvoidanceProblem, scene: Scene, path: Array, goal: Array, *, far: bool
) -> bool:
    """Whether the goal is in sight from its end; or, if the goal is `far`, nearer."""
    start, end, wanted = (point[list(problem.position)] for point in (path[0], path[-1], goal))
    gain = math.dist(start, wanted) - math.dist(end, wanted)
    worth_it = gain > problem.safety_radius + problem.drift + _LEAST_GAIN
    return (far and worth_it) or not _in_the_way(scene, end, wanted)


def _in_the_way(scene: Scene, start: Array, end: Array) -> list[tuple[int, Array, Array]]:
    """The obstacles that a line meets at the last step, with faces moved out by the radius."""
    met = []
    for o in np.flatnonzero(scene.faces).tolist():
        faces = slice(scene.faces[o])
        normals, bounds = scene.normals[o, -2, faces], scene.ends[o, -2, faces] + scene.radii[o, -1]
        first, last = (normals @ point - bounds + 2 * TOUCHING for point in (start, end))
        if not ((first > 0) & (last > 0)).any():
            shares = first / np.where((first > 0) | (last > 0), first - last, 1.0)
            if shares[first > 0].max(initial=0.0) < shares[last > 0].min(initial=1.0):
                met.append((o, normals, bounds))
    return met
