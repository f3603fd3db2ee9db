"""Best-first search over faces: take the deepest collision, and try each way round it."""

import math

from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers.homotopy.space import (
    Space,
    collisions,
    keep,
    may_solve,
    solve_choices,
)
from symmpc_ros.solvers.integer.tree import (
    OPEN,
    add_child,
    has_room,
    lowest_bound,
    plant_root,
    pop,
    push,
    write_choices,
)

# A node's rank is its cost, raised by this share for each collision left. By cost alone the search
# would try every way to put a collision off by a step before it went round.
CAUTION = 0.03


@routine
def search_faces(s: Space, every: int, caution: float, qps: float) -> bool:
    """Until no open node ranks below the best path. Returns whether it found a better one.

    Only every so many steps are looked at. `caution` is the share of a cost that a collision adds
    to a rank. It stops once `s.qps` has reached `qps`.
    """
    tree, before = s.tree, s.cost
    plant_root(tree, -math.inf)
    while lowest_bound(tree) < s.cost and s.qps < qps and may_solve(s):
        node = pop(tree)
        write_choices(tree, node, s.choices)
        cost = solve_choices(s)
        if cost == math.inf:
            continue
        decision = collisions(s, every)[1]
        if decision == OPEN:
            keep(s, s.solver.z, cost)
        elif has_room(tree, s.allowed.shape[1]):
            _try_faces(s, node, decision, every, caution)
    return bool(s.cost < before)


@routine
def _try_faces(s: Space, node: int, decision: int, every: int, caution: float) -> None:
    for face in range(s.scene.faces[decision // len(s.maps)]):
        s.choices[decision] = face
        cost = solve_choices(s) if s.allowed[decision, face] else math.inf
        if cost == math.inf:
            continue
        left = collisions(s, every)[0]
        if left:
            child = add_child(s.tree, node, decision, face)
            s.tree.bounds[child] = cost * (1 + caution * every * left)
            push(s.tree, child)
        else:
            keep(s, s.solver.z, cost)
