"""Compiles or loads each kernel before the first tick, which could not wait for that."""

from functools import cache

import numpy as np

from symmpc_ros.apps.highway.planner.reference import fill_targets, foresee
from symmpc_ros.apps.highway.road import Road
from symmpc_ros.apps.highway.safety.stopping import bound_after, clearance, highest_level


@cache
def compile_kernels() -> None:
    road, drive, rows = Road.straight(0.0, 0.0, 0.0), (1.0, 1.0, -1.0), np.ones((1, 3))
    road.locate(*road.pose(0.0)[:2], 0.0)
    bound_after(drive, rows, 0.0, 0.0)
    for search in (clearance, highest_level):
        search(drive, rows, 0.0, 0.0, rows)
    courses = np.zeros((1, 2, 2))
    foresee(courses[0], np.zeros(0), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    fill_targets(np.zeros(1), courses, np.zeros(2), 0.0, 1.0, 1.0, 1.0, 1.0)
