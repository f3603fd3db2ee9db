"""A command's control points, continued to rest, and the commands along them."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body, place_frames, tool_pose, tool_twist
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers.arm.motion import Drive, brake, is_at_rest

KNOWN = 5
"""A command holds so many points. The first four give the motion until the next command, and the
fifth that while the next is still being computed."""


@dataclass(eq=False)
class Course(Struct):
    body: Body
    drive: Drive
    points: Array
    joints: Array
    rates: Array
    twist: Array

    @classmethod
    def of(cls, body: Body, drive: Drive) -> "Course":
        count = len(body.order)
        points = np.zeros((2 * KNOWN + drive.periods_to_stop(), count))
        return cls(body, drive, points, np.zeros(count), np.zeros(count), np.zeros(6))


@entry
def periods_to_rest(course: Course) -> int:
    return run_out(course)


@routine
def run_out(course: Course) -> int:
    """Brake from the known points. Returns the periods until rest, or −1 if they are too many."""
    points, last = course.points, KNOWN - 1
    while not is_at_rest(points, last):
        if last + KNOWN == len(points):
            return -1
        brake(course.drive, points, last)
        last += 1
    for later in range(last + 1, min(last + KNOWN, len(points))):
        for j in range(points.shape[1]):
            points[later, j] = points[last, j]
    while last > 2 and is_at_rest(points, last - 1):
        last -= 1
    return last - 2


@routine
def joints_at(points: Array, time: float, joints: Array) -> None:
    """Time is in periods, from the one that the first four points give."""
    first = int(time)
    s = time - first
    # As differences, so that equal points give exactly their value.
    before, after, last = (1 - s) ** 3 / 6, (1 + 3 * s * (1 + s - s * s)) / 6, s**3 / 6
    for j in range(len(joints)):
        middle = points[first + 1, j]
        joints[j] = middle + (
            before * (points[first, j] - middle)
            + after * (points[first + 2, j] - middle)
            + last * (points[first + 3, j] - middle)
        )


@entry
def write_rows(course: Course, rows: Array) -> int:
    """A row for each period until rest, of which it returns the number.

    A row has a mode, which is left alone, then the tool's pose and twist, the joints' positions,
    velocities and accelerations, and the control points. The first must hold a near orientation.
    """
    points, period, count = course.points, course.drive.period, len(course.joints)
    periods = run_out(course)
    # No command leads to this. Holding is all that is left for one that was not ours.
    if periods < 0:
        periods = 0
        for k in range(len(points)):
            for j in range(count):
                points[k, j] = points[1, j]
    for k in range(periods + 1):
        row = rows[k]
        positions, velocities = row[14 : 14 + count], row[14 + count : 14 + 2 * count]
        joints_at(points, float(k), positions)
        for j in range(count):
            before, after = points[k + 1, j] - points[k, j], points[k + 2, j] - points[k + 1, j]
            velocities[j] = (before + after) / (2 * period)
            row[14 + 2 * count + j] = (after - before) / period**2
            for ahead in range(KNOWN):
                row[14 + (3 + ahead) * count + j] = points[k + ahead, j]
        for i in range(4, 8):
            row[i] = rows[max(k - 1, 0), i]
        place_frames(course.body, positions)
        tool_pose(course.body, row[1:8])
        tool_twist(course.body, velocities, row[8:14])
    return periods + 1
