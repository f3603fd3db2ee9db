"""Steering during a stop whose ramp was clear when it was checked, but is no longer.

Slip carries a braking robot off its course, and the ramp alone would go on blindly.
"""

import math

import numpy as np

from symmpc_ros.apps.follower.base import FORWARD, TURN, advance, limit
from symmpc_ros.apps.follower.contouring.problem import Contouring
from symmpc_ros.apps.follower.guard import (
    CLEAR,
    LONGEST_MOVE,
    command_of,
    corner_speed,
    end_in_time,
    first_contact,
    gap_to_points,
)
from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.scene.movers import AGE, doubt, separation
from symmpc_ros.kernels import entry

_BENDS = (0.05, -0.05, 0.15, -0.15, 0.4, -0.4)
"""As shares of the greatest turn rate or steering angle."""
_LEAST_SPEED, _LEAST_GAIN = 0.1, 0.002


def swerve(c: Contouring, ramp: Array) -> Array | None:
    """The bend of `ramp`, (rows, channels), that keeps most room. None if the ramp is best."""
    if abs(ramp[0, FORWARD]) < _LEAST_SPEED or first_contact(c, ramp, np.zeros(6)) == CLEAR:
        return None
    return best_bend(c, ramp)


def best_bend(c: Contouring, ramp: Array) -> Array | None:
    state = np.zeros(6)
    best, most = None, _least_room(c, ramp, state) + _LEAST_GAIN
    for share in _BENDS:
        _bend(c, bent := ramp.copy(), share * c.base.highest[TURN])
        if (room := _least_room(c, bent, state)) > most:
            best, most = bent, room
    return None if best is None else command_of(c.base, best)


@entry
def _bend(c: Contouring, rows: Array, turn: float) -> None:
    base, first = c.base, rows[0, FORWARD]
    for row in range(len(rows)):
        last, command = rows[row - 1] if row else c.last, rows[row]
        command[TURN] += turn if base.steers else turn * abs(command[FORWARD] / first)
        limit(base, last, command, base.period)
        end_in_time(base, last, command, max(len(rows) - 2 - row, 0))
        if base.steers and not command[FORWARD]:
            command[TURN] = last[TURN]


@entry
def _least_room(c: Contouring, rows: Array, state: Array) -> float:
    """Until rest, and less what the robot and the moving obstacles may stray."""
    base, movers, time, travelled, least = c.base, c.movers, c.delay, 0.0, c.margin
    for i in range(6):
        state[i] = c.start[i]
    for row in range(len(rows) + math.ceil(5 * base.lag / base.period)):
        command = rows[min(row, len(rows) - 1)]
        speed = max(corner_speed(base, state[3:]), corner_speed(base, command))
        parts = math.ceil(speed * base.period / LONGEST_MOVE - 0.01)
        for _ in range(parts):
            travelled += advance(base, state, command, base.period / parts)
            time += base.period / parts
            stray = c.drift * travelled
            least = min(least, gap_to_points(c, state, c.margin + stray)[0] - stray)
            for piece in range(int(movers.count)):
                both = stray + doubt(movers, movers.facts[piece, AGE] + time)
                reach = base.reach + c.margin + both
                least = min(
                    least, separation(movers, piece, time, base.hull, state, reach)[0] - both
                )
    return least
