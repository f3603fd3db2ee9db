"""No command goes out unless braking along its plan, from the next period on, touches nothing."""

import math

import numpy as np

from symmpc_ros.apps.follower.base import FORWARD, TURN, Base, advance, limit, turn_rate, window
from symmpc_ros.apps.follower.command import ROW, Mode
from symmpc_ros.apps.follower.contouring.guesses import plan_at
from symmpc_ros.apps.follower.contouring.problem import Contouring
from symmpc_ros.apps.follower.planar import Array, clipped
from symmpc_ros.apps.follower.scene.movers import AGE, SPEED_X, SPEED_Y, doubt, separation
from symmpc_ros.apps.follower.scene.points import (
    from_outline,
    nearest_point,
    points_near,
    rows_near,
)
from symmpc_ros.apps.follower.scene.view import what_hides
from symmpc_ros.kernels import entry, kernel, routine

CLEAR = -1
AT_REST = 0.005
"""In m/s, at any corner."""
# A Twist with no speed says nothing of the steering, so a car creeps while it steers.
_CREEPING = 1e-3
LONGEST_MOVE, _LEAST_MARGIN, _NOISE = 0.02, 0.7, 0.002
_AT_A_RETURN = 0.1
_MOVE = float(Mode.MOVE)
_SHARES = (1.0, 0.66, 0.33, 0.0)


class Guard:
    """It shares the planner's scene and start, but trusts none of its results."""

    def __init__(self, contouring: Contouring, periods: int) -> None:
        self._contouring, self._rows = contouring, np.zeros((periods + 1, 3))
        self._state = np.zeros(6)
        self.culprit = CLEAR
        """What refused the last plan, as `Surroundings.name` takes it."""

    def command(self, plans: list[Array]) -> Array | None:
        """From the first plan that passes, if need be at a slower pace. None if none does."""
        self.culprit = CLEAR
        c, clear = self._contouring, []
        for plan in plans:
            if (culprit := _what_holds(c, plan, self._state)) == CLEAR:
                clear.append(plan)
            else:
                self.culprit = culprit
        for share in _SHARES:
            for plan in clear:
                _write_stop(self._contouring, plan, share, self._rows)
                culprit = first_contact(self._contouring, self._rows, self._state)
                if culprit == CLEAR:
                    return command_of(c.base, self._rows)
                self.culprit = culprit if self.culprit == CLEAR else self.culprit
        return None


def command_of(base: Base, rows: Array) -> Array:
    command = np.empty(1 + ROW * len(rows))
    _write_command(base, rows, command)
    return command


@entry
def _write_stop(c: Contouring, plan: Array, share: float, rows: Array) -> None:
    """The plan's first command, and then the plan in ever slower motion, which keeps its path.

    With a `share` below 1, the first command is so much of the way from braking to the plan's.
    """
    base, time, pace = c.base, 0.0, 1.0
    for row in range(len(rows)):
        last, command = rows[row - 1] if row else c.last, rows[row]
        for channel in range(3):
            command[channel] = plan_at(c, plan, time, channel)
        slowed = _slowed(base, last, command, pace)
        pace = slowed if row else slowed + share * (1 - slowed)
        for channel in range(3 - base.steers):
            most = base.falls[channel] * base.period * max(len(rows) - 2 - row, 0)
            command[channel] = clipped(pace * command[channel], -most, most)
        limit(base, last, command, base.period)
        end_in_time(base, last, command, max(len(rows) - 2 - row, 0))
        if base.steers and abs(command[FORWARD]) < _CREEPING and command[TURN] != last[TURN]:
            if row or c.high[0, FORWARD] < _CREEPING:
                command[TURN] = command[TURN] if command[FORWARD] else last[TURN]
            else:
                command[FORWARD] = c.direction * _CREEPING
        time += pace * base.period


@kernel
def _slowed(base: Base, last: Array, wanted: Array, pace: float) -> float:
    """The pace at which the channel that takes longest to stop brakes as hard as it may."""
    slowest, longest = 0, 0.0
    for channel in range(3 - base.steers):
        if abs(last[channel]) / base.falls[channel] > longest:
            slowest, longest = channel, abs(last[channel]) / base.falls[channel]
    left = abs(last[slowest]) - base.falls[slowest] * base.period
    if left <= 0 or wanted[slowest] * last[slowest] <= 0:
        return 0.0
    return float(min(left / abs(wanted[slowest]), pace))


@kernel
def end_in_time(base: Base, last: Array, command: Array, periods: int) -> None:
    """Whatever the joint limits have made of it, rest is reached in so many more periods."""
    for channel in range(3 - base.steers):
        most = base.falls[channel] * base.period * periods
        low, high = window(base, last[channel], channel, base.period)
        command[channel] = clipped(clipped(command[channel], low, high), -most, most)
        if abs(command[channel]) < 1e-5 and low <= 0 <= high:
            command[channel] = 0.0


@entry
def _what_holds(c: Contouring, plan: Array, state: Array) -> int:
    """Deep within the margin, the whole plan must lead out. Else this is what the robot is at.

    A single step away would not do, as the laser's noise makes some steps toward it look so.
    """
    for i in range(6):
        state[i] = c.start[i]
    least = _LEAST_MARGIN * c.margin
    now, culprit = gap_to_points(c, state, least)
    for part in range(4 * len(plan) * (culprit != CLEAR)):
        advance(c.base, state, plan[part // 4], c.lengths[part // 4] / 4)
        gap = gap_to_points(c, state, c.margin)[0]
        if gap < now - _NOISE or gap >= c.margin:
            return CLEAR if gap >= c.margin else culprit
    return culprit


@entry
def first_contact(c: Contouring, rows: Array, state: Array) -> int:
    """What comes within the margin while the robot still moves, or hides its way; or CLEAR."""
    base, time, travelled = c.base, c.delay, 0.0
    for i in range(6):
        state[i] = c.start[i]
    # A robot that is within the margin already may go on. Deep within it, it must move away.
    now = gap_to_points(c, state, c.margin)[0]
    margin = min(c.margin, max(now - 0.005, min(_LEAST_MARGIN * c.margin, now - 1e-9), 0.0))
    last_moving = -1
    for row in range(len(rows)):
        last_moving = row if corner_speed(base, rows[row]) > 0 else last_moving
    for row in range(len(rows) + math.ceil(10 * base.lag / base.period)):
        command = rows[min(row, len(rows) - 1)]
        speed = max(corner_speed(base, state[3:]), corner_speed(base, command))
        if row > last_moving and speed < AT_REST:
            break
        parts = max(math.ceil(speed * base.period / LONGEST_MOVE), 1)
        for _ in range(parts):
            travelled += advance(base, state, command, base.period / parts)
            time += base.period / parts
            culprit = _intruder(c, state, time, margin, c.drift * travelled, base.period / parts)
            if culprit != CLEAR:
                return culprit
        culprit = _screen(c, state)
        if culprit != CLEAR:
            return culprit
    return CLEAR


@routine
def _screen(c: Contouring, state: Array) -> int:
    """The point that hides a corner of the robot from the laser. Anything may be behind it."""
    hull, cos, sin = c.base.hull, math.cos(state[2]), math.sin(state[2])
    for corner in range(len(hull)):
        x = state[0] + cos * hull[corner, 0] - sin * hull[corner, 1]
        y = state[1] + sin * hull[corner, 0] + cos * hull[corner, 1]
        is_hidden, return_x, return_y = what_hides(c.points.seen, x, y)
        if is_hidden and not _is_underfoot(c, x, y):
            point = nearest_point(c.points, return_x, return_y, _AT_A_RETURN)[1]
            if point != CLEAR:
                return point
    return CLEAR


@kernel
def _is_underfoot(c: Contouring, x: float, y: float) -> bool:
    """Ground where the robot stands need not be seen, as when a load between forks hides them."""
    to_x, to_y = x - c.start[0], y - c.start[1]
    cos, sin = math.cos(c.start[2]), math.sin(c.start[2])
    gap = from_outline(c.base.outline, cos * to_x + sin * to_y, cos * to_y - sin * to_x)[0]
    return bool(gap < c.margin)


@routine
def _intruder(
    c: Contouring, state: Array, time: float, margin: float, drift: float, seconds: float
) -> int:
    base, movers = c.base, c.movers
    culprit = gap_to_points(c, state, margin + drift)[1]
    for piece in range(int(movers.count)):
        facts = movers.facts[piece]
        passing = math.hypot(facts[SPEED_X], facts[SPEED_Y]) * seconds / 2
        needed = c.margin + drift + passing + doubt(movers, facts[AGE] + time)
        if separation(movers, piece, time, base.hull, state, base.reach + needed)[0] < needed:
            culprit = -2 - piece
    return culprit


@routine
def gap_to_points(c: Contouring, state: Array, farthest: float) -> tuple[float, int]:
    points, span, least, nearest = c.points, c.base.reach + farthest, farthest, CLEAR
    cos, sin = math.cos(state[2]), math.sin(state[2])
    first_row, end_row = rows_near(points, state[1], span)
    for row in range(first_row, end_row):
        first, end = points_near(points, row, state[0], span)
        for i in range(first, end):
            x, y, radius = (
                points.sorted[i, 0] - state[0],
                points.sorted[i, 1] - state[1],
                points.sorted[i, 2],
            )
            if x**2 + y**2 < (span + radius) ** 2:
                gap = from_outline(c.base.outline, cos * x + sin * y, cos * y - sin * x)[0] - radius
                if gap < least:
                    least, nearest = gap, i
    return least, nearest


@kernel
def corner_speed(base: Base, channels: Array) -> float:
    rate = turn_rate(base, channels[0], channels[2])
    return math.hypot(channels[0], channels[1]) + base.reach * abs(rate)


@entry
def _write_command(base: Base, rows: Array, command: Array) -> None:
    command[0] = _MOVE
    for row in range(len(rows)):
        own, at = rows[row], 1 + ROW * row
        command[at], command[at + 1] = own[0], own[1]
        command[at + 2] = turn_rate(base, own[0], own[2])
        command[at + 3] = own[2] if base.steers else 0.0
