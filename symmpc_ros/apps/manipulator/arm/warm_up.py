"""Compile the whole arm's kernels, or load them, so that no tick has to."""

from functools import cache

import numpy as np

from symmpc_ros.geometry import chain, shapes
from symmpc_ros.geometry.body import make_body, place_body
from symmpc_ros.geometry.solids import Solids, all_distances
from symmpc_ros.solvers.arm import course, guard, homotopy, refinement, search, steering, tracking
from symmpc_ros.solvers.arm.motion import Drive
from symmpc_ros.solvers.arm.movers import Movers, room_at_rest
from symmpc_ros.solvers.arm.space import Space, is_clear_at, is_path_clear
from symmpc_ros.solvers.arm.timing import Timing, duration_of, unhindered_duration


@cache
def warm_up() -> None:
    """On an arm of one joint and one sphere, as the real one may not be known yet."""
    zero, one, index, ranges = (
        np.zeros(1),
        np.ones(1),
        np.zeros(1, np.intp),
        np.array([[-1.0, 1.0]]),
    )
    body = make_body(index, index, np.eye(4)[None], ranges, np.eye(4), index, np.ones((1, 4)))
    drive, timing, path = (
        Drive.of(ranges, np.ones((3, 1)), 0.1),
        Timing(one, zero),
        np.zeros((2, 1)),
    )
    solids, cell = Solids.of([shapes.mesh(np.eye(3)[None])]), np.zeros((1, 1))
    space, way = Space.of(body, solids, cell, cell), course.Course.of(body, drive)
    movers = Movers(solids, cell, np.zeros((1, 3)), zero, zero, np.zeros(1))
    library, trees = homotopy.Library.of(index, index), search.Trees.of(one)
    place_body(body, zero)
    all_distances(solids, body.centres, cell, np.zeros((1, 1)))
    is_clear_at(space, zero)
    is_path_clear(space, path)
    room_at_rest(movers, body, zero, zero)
    course.periods_to_rest(way)
    course.write_rows(way, np.ones((len(way.points), 22)))
    guard.judge_stop(way, space, movers, 0.0)
    guard.room_of_stop(way, space, movers, 0.0)
    steering.steer(way, zero, steering.top_step(way, zero, 1.0), 1.0, 0.0)
    steering.can_head_for(way, space, way.points.copy(), zero, 1.0)
    duration_of(timing, space, movers, path)
    unhindered_duration(timing, path)
    homotopy.bound_blends(library, drive, timing, zero, one)
    homotopy.try_blends(library, drive, timing, space, movers, zero, one, 0.0)
    refinement.refine(drive, timing, space, movers, np.zeros((2, 2, 1)), 2, np.zeros((0, 5)))
    search.grow(trees, space, path, 0.0)
    tracking.nearest_setpoint(zero, cell, zero, zero, one, 0.0, np.zeros((3, 1)))
    tracking.displacement(body, zero, zero, np.zeros((3, 1)))
    geometry = chain.Geometry(index, index, np.eye(1, 3), np.eye(1, 3), zero, ranges, np.ones(7))
    chain.inverse(chain.Chain.of(geometry), 0.0)
