"""Algorithm 10: choose the homotopy value to head for.

Every clearance is linear in μ̄, so the paper's linear programs over the simplex have their optima at
its corners, the bases. They are solved by looking at those.
"""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.vectors import copy, short_dot
from symmpc_ros.solvers.homotopy.bases import Bases
from symmpc_ros.solvers.homotopy.face_search import CAUTION, search_faces
from symmpc_ros.solvers.homotopy.family import Family, locate, pose, unfold
from symmpc_ros.solvers.homotopy.scene import POINTS, TOUCHING, beyond, clearance
from symmpc_ros.solvers.homotopy.space import (
    Space,
    collisions,
    has_path,
    is_obstructed,
    keep,
    trace,
)
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.dual import FORGIVEN

_MOST_QPS = 400
_PUSHES = 32


@entry
def steer(f: Family, bases: Bases, step: int, x: Array) -> bool:
    """Whether there is a free path; its μ̄ is then the space's best."""
    s, every = f.space, bases.moves.shape[1]
    s.qps, s.qp_limit, s.solver.working.size[0] = 0, _MOST_QPS, 0
    locate(f, bases, step, x)
    unfold(f, bases, step, x)
    pose(f, bases.direct[-1])
    if not is_obstructed(s):
        return has_path(s)
    base = _best_free_base(f)
    if not _map_obstacles(f, base):
        return False
    if base == OPEN:
        return search_faces(s, 1, CAUTION, math.inf)
    if search_faces(s, every, CAUTION, math.inf):
        _push(f, base)
    return has_path(s)


@routine
def _best_free_base(f: Family) -> int:
    s, best = f.space, OPEN
    for base in range(len(f.corners)):
        for j in range(len(f.present)):
            f.value[0, j] = 1.0 if j + 1 == base else 0.0
        trace(s, f.value)
        for k in range(len(s.points)):
            for point in range(POINTS):
                copy(f.corners[base, k, point], s.points[k, point])
        cost = _cost(s, f.value[0])
        if cost < s.cost and _keeps_limits(f) and not collisions(s, 1)[0]:
            keep(s, f.value, cost)
            best = base
    return best


@kernel
def _cost(s: Space, value: Array) -> float:
    qp, cost = s.solver.qp, s.offset
    for i in range(len(value)):
        cost += value[i] * (
            qp.gradient[0, i] + 0.5 * short_dot(qp.hessian[0, i], value, len(value))
        )
    return float(cost)


@kernel
def _keeps_limits(f: Family) -> bool:
    qp, kept = f.space.solver.qp, True
    for row in range(len(qp.lower) - POINTS * len(f.space.choices)):
        value = short_dot(qp.patterns[row], f.value[0], len(f.present))
        kept &= qp.lower[row] - FORGIVEN <= value <= qp.upper[row] + FORGIVEN
    return kept


@routine
def _map_obstacles(f: Family, base: int) -> bool:
    """At each intersection time, allow the faces that are worth trying. False if one has none."""
    s, steps = f.space, len(f.space.maps)
    for decision in range(len(s.choices)):
        o, k = decision // steps, decision % steps
        if not _intersects(f, o, k):
            continue
        allowed, left = s.allowed[decision], 0
        for face in range(s.scene.faces[o]):
            # (137): a face that the free base is beyond leaves the search a solution.
            with_base = (
                base == OPEN or clearance(s.scene, o, k, face, f.corners[base, k]) >= -TOUCHING
            )
            allowed[face] = with_base and _within_reach(f, o, k, face)
        for face in range(s.scene.faces[o]):
            for other in range(s.scene.faces[o]):
                if other != face and allowed[face] and allowed[other]:
                    allowed[face] = not _implies(f, o, k, face, other)
            left += allowed[face]
        if not left:
            return False
    return True


@routine
def _intersects(f: Family, o: int, k: int) -> bool:
    """(130). It does not if the whole simplex is beyond one face."""
    scene = f.space.scene
    for face in range(scene.faces[o]):
        base = 0
        while base < len(f.corners) and clearance(scene, o, k, face, f.corners[base, k]) >= 0.0:
            base += 1
        if base == len(f.corners):
            return False
    return bool(scene.faces[o])


@routine
def _within_reach(f: Family, o: int, k: int, face: int) -> bool:
    for point in range(POINTS):
        most = -math.inf
        for base in range(len(f.corners)):
            most = max(most, beyond(f.space.scene, o, k, face, point, f.corners[base, k]))
        if most < -TOUCHING:
            return False
    return True


@routine
def _implies(f: Family, o: int, k: int, face: int, other: int) -> bool:
    """(131): a face is redundant if every path beyond it is beyond another."""
    scene = f.space.scene
    for base in range(len(f.corners)):
        points = f.corners[base, k]
        for point in range(POINTS):
            if beyond(scene, o, k, other, point, points) < beyond(scene, o, k, face, point, points):
                return False
    return True


@routine
def _push(f: Family, base: int) -> None:
    """(139): towards the free base, until the steps that the search left out are free too."""
    s = f.space
    for push in range(_PUSHES + 1):
        for j in range(len(f.present)):
            corner = 1.0 if j + 1 == base else 0.0
            f.value[0, j] = corner + (1 - push / _PUSHES) * (s.best[0, j] - corner)
        trace(s, f.value)
        if not collisions(s, 1)[0]:
            break
    keep(s, f.value, _cost(s, f.value[0]))
