"""QPs over the whole trajectory, which keep to the sides of a path and lower its cost."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers.homotopy.dive import dive
from symmpc_ros.solvers.homotopy.face_search import CAUTION, search_faces
from symmpc_ros.solvers.homotopy.scene import best_face, clearance
from symmpc_ros.solvers.homotopy.space import (
    Space,
    has_path,
    is_obstructed,
    keep,
    may_solve,
    solve_choices,
    trace,
)
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.problem import Indices

NO_PATH, FREE, BEST = range(3)
KEEP_SIDES, DIVE, SEARCH = range(3)
"""How hard it looks for a path. Each includes those before it."""
_PRESSING = 1e-6
_WORTH_A_ROUND = 1e-4
_SECOND_SEARCH = 200
"""QPs at the most."""


@entry
def refine(s: Space, guide: Array, guided: bool, effort: int, begun: Indices) -> int:
    """From the sides that `guide` passes on, and from a search. BEST: nothing is in the way."""
    if not is_obstructed(s):
        return BEST if has_path(s) else NO_PATH
    if guided:
        trace(s, guide)
        _choose_faces(s, s.points)
        if _try_choices(s):
            _improve(s)
    if effort >= DIVE and not has_path(s) and (not guided or is_obstructed(s)) and dive(s, begun):
        _improve(s)
    if effort == SEARCH and search_faces(s, 1, CAUTION, math.inf):
        _improve(s)
    # Where few steps collide, that rank overrates each of them, and hides better ways round.
    if effort == SEARCH and has_path(s) and search_faces(s, 1, CAUTION / 6, s.qps + _SECOND_SEARCH):
        _improve(s)
    return FREE if has_path(s) else NO_PATH


@routine
def _choose_faces(s: Space, points: Array) -> None:
    for decision in range(len(s.choices)):
        o, k = decision // len(points), decision % len(points)
        s.choices[decision] = best_face(s.scene, o, k, points[k]) if s.scene.faces[o] else OPEN


@routine
def _try_choices(s: Space) -> bool:
    cost = solve_choices(s)
    if cost < math.inf:
        keep(s, s.solver.z, cost)
    return cost < math.inf


@routine
def _improve(s: Space) -> None:
    """Fixed faces hold the path back where one gives way to the next, so move that step."""
    steps, before = len(s.maps), math.inf
    while s.cost < before * (1 - _WORTH_A_ROUND) and may_solve(s):
        before = s.cost
        _choose_faces(s, s.best_points)
        _try_choices(s)
        for decision in range(len(s.choices)):
            k = decision % steps
            if not (k and _spread(s, decision, 1)) and k < steps - 1:
                _spread(s, decision, -1)


@routine
def _spread(s: Space, decision: int, way: int) -> bool:
    """Give this step the face of the one before or after it, and so on while that gains."""
    o, k = decision // len(s.maps), decision % len(s.maps)
    face, gained = s.choices[decision - way], False
    while 0 <= k < len(s.maps) and s.choices[decision] != face:
        own = s.choices[decision]
        if not gained and clearance(s.scene, o, k, own, s.best_points[k]) > _PRESSING:
            break
        s.choices[decision] = face
        if not _try_choices(s):
            s.choices[decision] = own
            break
        gained, decision, k = True, decision + way, k + way
    return gained
