"""The check of a way to stop. It knows nothing of paths or goals, and every motion passes it."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import place, place_frames, tool_twist
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers.arm.course import KNOWN, Course, joints_at, run_out
from symmpc_ros.solvers.arm.movers import Movers, room
from symmpc_ros.solvers.arm.space import Space, bound_speeds, proven_stretch

CLEAR, LIMITS, FIXED, MOVING = range(4)
_MOST_LOOKS = 150
_WINDOW = 6


@entry
def judge_stop(course: Course, space: Space, movers: Movers, lag: float) -> int:
    """What, if anything, is wrong with braking from the course's known points."""
    periods = run_out(course)
    if periods < 0 or not _keeps_limits(course, periods):
        return LIMITS
    if _room_of_stop(course, space, movers, periods, lag) <= 0:
        return MOVING
    return CLEAR if is_curve_clear(space, course.points, periods, 0.0) else FIXED


@entry
def room_of_stop(course: Course, space: Space, movers: Movers, lag: float) -> float:
    """The least slack from the movers until the arm rests. One that rests is taken to start."""
    return _room_of_stop(course, space, movers, max(run_out(course), KNOWN - 1), lag)


@routine
def is_curve_clear(space: Space, points: Array, periods: int, leniency: float) -> bool:
    """For so many periods. One that runs very close for long is refused, as too slow to prove."""
    time = 0.0
    for _ in range(_MOST_LOOKS):
        first = int(time)
        end = min(first + _WINDOW, periods)
        _bound_rates(space, points, first, end)
        joints_at(points, time, space.joints)
        proven = proven_stretch(space, space.joints, leniency)
        if proven <= 0:
            return False
        time = min(time + proven, float(end))
        if time >= periods:
            return True
    return False


@routine
def _room_of_stop(course: Course, space: Space, movers: Movers, periods: int, lag: float) -> float:
    """The real arm may reach each point up to `lag` after its setpoint has."""
    least, nearest, period, sweeps = math.inf, -1.0, course.drive.period, space.speeds[0]
    for k in range(periods if len(movers.seen) else 0):
        _bound_rates(space, course.points, k, k + 1)
        for i in range(len(sweeps)):
            sweeps[i] /= 2
        joints_at(course.points, k + 0.5, space.joints)
        place(space.body, space.joints)
        slack = room(movers, space.body, k * period, (k + 1) * period + lag, sweeps)
        if slack < least:
            least, nearest = slack, movers.nearest
    movers.nearest = nearest
    return least


@routine
def _bound_rates(space: Space, points: Array, first: int, end: int) -> None:
    for j in range(len(space.rates)):
        rate = 0.0
        for k in range(first, end + 2):
            rate = max(rate, abs(points[k + 1, j] - points[k, j]))
        space.rates[j] = rate
    bound_speeds(space)


@routine
def _keeps_limits(course: Course, periods: int) -> bool:
    """A joint that is beyond its range may go no further out."""
    drive, points = course.drive, course.points
    for j in range(points.shape[1]):
        low = min(drive.lower[j], points[KNOWN - 2, j])
        high = max(drive.upper[j], points[KNOWN - 2, j])
        for k in range(KNOWN - 1, periods + 3):
            step, before = points[k, j] - points[k - 1, j], points[k - 1, j] - points[k - 2, j]
            jerk = step - 2 * before + points[k - 2, j] - points[k - 3, j]
            worst = max(abs(step) / drive.speed[j], abs(step - before) / drive.acceleration[j])
            if not (
                low <= points[k, j] <= high and max(worst, abs(jerk) / drive.jerk[j]) < 1 + 1e-6
            ):
                return False
    for k in range(2, periods):
        joints_at(points, float(k), course.joints)
        for j in range(points.shape[1]):
            course.rates[j] = (points[k + 2, j] - points[k, j]) / (2 * drive.period)
        if tool_haste(course, course.joints, course.rates) > 1:
            return False
    return True


@routine
def tool_haste(course: Course, joints: Array, rates: Array) -> float:
    """The tool's speed or turn rate, as a share of its limit."""
    place_frames(course.body, joints)
    tool_twist(course.body, rates, course.twist)
    v, drive = course.twist, course.drive
    turn = math.sqrt(v[3] ** 2 + v[4] ** 2 + v[5] ** 2)
    return max(max(abs(v[0]), abs(v[1]), abs(v[2])) / drive.tool_speed, turn / drive.tool_turn)
