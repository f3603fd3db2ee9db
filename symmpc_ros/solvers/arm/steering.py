"""From waypoint to waypoint. A corner is rounded where the curve is clear, and else is a stop."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.vectors import copy, short_dot
from symmpc_ros.solvers.arm.course import KNOWN, Course
from symmpc_ros.solvers.arm.guard import is_curve_clear, tool_haste
from symmpc_ros.solvers.arm.motion import approach, brake, fit
from symmpc_ros.solvers.arm.space import Space, is_line_clear

_LAST = KNOWN - 2
"""The last point that was decided before this tick."""
_LENIENCY = 0.6
_TOOL_SHARE = 0.93
_LOOKS_AHEAD, _SECONDS_AHEAD = 3, 0.15


@entry
def top_step(course: Course, target: Array, pace: float) -> float:
    """The longest step towards a target, at this share of the joints' and the tool's limits."""
    here, heading, drive = course.points[_LAST], course.rates, course.drive
    for j in range(len(here)):
        heading[j] = target[j] - here[j]
    distance = math.sqrt(short_dot(heading, heading, len(here)))
    if not distance:
        return 0.0
    for j in range(len(here)):
        heading[j] /= distance
    top = fit(heading, drive.speed)
    for look in range(_LOOKS_AHEAD):
        ahead = min(distance, top * _SECONDS_AHEAD / drive.period * look / (_LOOKS_AHEAD - 1))
        for j in range(len(here)):
            course.joints[j] = here[j] + ahead * heading[j]
        top = min(top, _TOOL_SHARE * drive.period / tool_haste(course, course.joints, heading))
    return pace * top


@entry
def steer(course: Course, target: Array, top: float, zeal: float, caution: float) -> None:
    """Write this tick's point. A `caution` of 1 brakes, and one of 0 heads for the target."""
    points, braking = course.points, course.joints
    brake(course.drive, points, _LAST)
    if caution < 1:
        copy(braking, points[_LAST + 1])
        approach(course.drive, points, _LAST, target, top, zeal)
        for j in range(len(braking)):
            points[_LAST + 1, j] += caution * (braking[j] - points[_LAST + 1, j])


@entry
def can_head_for(course: Course, space: Space, trial: Array, target: Array, top: float) -> bool:
    """Whether the curve into the line to a target is clear, and that line too."""
    for k in range(_LAST + 1):
        copy(trial[k], course.points[k])
    last = _LAST
    while not _is_in_line(course, trial, last, target):
        if last + 3 == len(trial):
            return False
        approach(course.drive, trial, last, target, top, 1.0)
        last += 1
        for j in range(len(target)):
            if not min(course.drive.lower[j], trial[0, j]) <= trial[last, j]:
                return False
            if not trial[last, j] <= max(course.drive.upper[j], trial[0, j]):
                return False
    copy(trial[last + 1], trial[last])
    copy(trial[last + 2], trial[last])
    return is_line_clear(space, trial[last], target, _LENIENCY) and is_curve_clear(
        space, trial, last - 1, _LENIENCY
    )


@routine
def _is_in_line(course: Course, points: Array, last: int, target: Array) -> bool:
    heading, count = course.rates, len(target)
    for j in range(count):
        heading[j] = target[j] - points[last, j]
    square = short_dot(heading, heading, count)
    for k in range(last - 1, last + 1):
        along = 0.0
        for j in range(count):
            along += (points[k, j] - points[k - 1, j]) * heading[j]
        for j in range(count):
            across = points[k, j] - points[k - 1, j] - along * heading[j] / max(square, 1e-300)
            if along < 0 or abs(across) > 0.5 * course.drive.jerk[j]:
                return False
    return True
