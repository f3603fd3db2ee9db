"""A first free path in few QPs: a whole run of colliding steps gets one face.

The search over faces decides step by step, and a short deadline may end it before it has any path.
"""

import math

from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers.homotopy.scene import TOUCHING, best_face, clearance
from symmpc_ros.solvers.homotopy.space import (
    Space,
    collisions,
    has_path,
    keep,
    solve_choices,
)
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.problem import Indices

_ROUNDS = 12
_FACES_TRIED = 8
# A face that only puts the collision off is worse than one that leaves those with other obstacles.
_PUT_OFF = 1000


@routine
def dive(s: Space, begun: Indices) -> bool:
    """Returns whether it has kept a free path. The points must be those with no face chosen.

    If it runs out of time it leaves its faces in `begun`, and the next dive goes on from them.
    """
    resumed, refused = False, s.refused
    for decision in range(len(s.choices)):
        s.choices[decision] = begun[decision]
        resumed |= begun[decision] != OPEN
    cost = solve_choices(s) if resumed else 0.0
    for _ in range(_ROUNDS):
        if cost == math.inf:
            break
        deepest = collisions(s, 1)[1]
        if deepest == OPEN:
            keep(s, s.solver.z, cost)
            break
        cost = _decide_run(s, deepest // len(s.maps), deepest % len(s.maps))
        for decision in range(len(s.choices) if cost < math.inf else 0):
            begun[decision] = s.choices[decision]
    # Not a look at the clock, which a replay could not repeat.
    for decision in range(len(s.choices) if s.refused == refused else 0):
        begun[decision] = OPEN
    return has_path(s)


@routine
def _decide_run(s: Space, o: int, k: int) -> float:
    """Choose a face for the colliding steps round k, and return the cost with it."""
    first, last = k, k
    while first > 0 and _collides(s, o, first - 1):
        first -= 1
    while last < len(s.maps) - 1 and _collides(s, o, last + 1):
        last += 1
    _measure_pushes(s, o, first, last)
    best, fewest = OPEN, math.inf
    for _ in range(min(s.scene.faces[o], _FACES_TRIED)):
        face = _take_least_push(s, o)
        cost = _solve_with(s, o, first, last, face)
        left = _collisions_left(s, o) if cost < math.inf else math.inf
        if left < _PUT_OFF:
            return cost
        if left < fewest:
            best, fewest = face, left
    # Waiting for the whole run might leave no time to go round.
    for later in range(first, last + 1):
        s.choices[o * len(s.maps) + later] = OPEN
    return math.inf if best == OPEN else _solve_with(s, o, first, (first + last) // 2, best)


@routine
def _collides(s: Space, o: int, k: int) -> bool:
    face = best_face(s.scene, o, k, s.points[k])
    return clearance(s.scene, o, k, face, s.points[k]) < -TOUCHING


@routine
def _collisions_left(s: Space, o: int) -> float:
    left = float(collisions(s, 1)[0])
    for k in range(len(s.maps) if left else 0):
        left += _PUT_OFF * _collides(s, o, k)
    return left


@routine
def _measure_pushes(s: Space, o: int, first: int, last: int) -> None:
    for face in range(s.scene.faces[o]):
        s.pushes[face] = 0.0
        for k in range(first, last + 1):
            s.pushes[face] = max(s.pushes[face], -clearance(s.scene, o, k, face, s.points[k]))


@routine
def _take_least_push(s: Space, o: int) -> int:
    least = 0
    for face in range(s.scene.faces[o]):
        if s.pushes[face] < s.pushes[least]:
            least = face
    s.pushes[least] = math.inf
    return least


@routine
def _solve_with(s: Space, o: int, first: int, last: int, face: int) -> float:
    for k in range(first, last + 1):
        s.choices[o * len(s.maps) + k] = face
    return solve_choices(s)
