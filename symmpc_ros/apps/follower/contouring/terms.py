"""The cost of being in one state for one second, with its Gauss-Newton model in `local`.

A metre of progress is worth 1.
"""

import math

from symmpc_ros.apps.follower.base import FORWARD, TURN, turn_rate
from symmpc_ros.apps.follower.contouring.problem import PROGRESS, STATES, Contouring, line_at
from symmpc_ros.apps.follower.planar import Array, wrapped
from symmpc_ros.apps.follower.scene.movers import AGE, doubt, separation
from symmpc_ros.apps.follower.scene.points import from_outline, points_near, rows_near
from symmpc_ros.kernels import kernel, routine

LAG_WEIGHT, FACING_WEIGHT = 50.0, 3.0
NEAR_THE_LINE, NEAR_THE_YAW = 0.05, 0.15
POINT_WEIGHT, MOVER_WEIGHT, LIMIT_WEIGHT = 150.0, 60.0, 30.0
# Plans keep clear of what the guard refuses: by metres, by seconds of travel, and by a share.
SPARE, SPARE_TIME, SPARE_SHARE = 0.015, 0.04, 0.95
GRIP_TIME = 0.5
_SPEED = 3


@kernel
def _add_square(c: Contouring, weight: float, error: float) -> float:
    """weight · error², whose error has the slopes in `row`. It clears them."""
    for i in range(STATES):
        if c.row[i]:
            pull = 2 * weight * c.row[i]
            for j in range(STATES):
                c.local[i, j] += pull * c.row[j]
            c.local[STATES, i] += pull * error
    c.row[:] = 0.0
    return weight * error**2


@kernel
def _add_bounded(c: Contouring, weight: float, error: float, near: float) -> float:
    """The same for small errors. Its pull is bounded, so that an obstacle's push can win."""
    root = math.sqrt(1 + (error / near) ** 2)
    _add_square(c, weight / root, error)
    return 2 * weight * near**2 * (root - 1)


@routine
def path_cost(c: Contouring, state: Array) -> float:
    x, y, heading, curvature = line_at(c, state[PROGRESS])
    cos, sin, row = math.cos(heading), math.sin(heading), c.row
    lag = cos * (state[0] - x) + sin * (state[1] - y)
    contour = cos * (state[1] - y) - sin * (state[0] - x)
    row[0], row[1], row[PROGRESS] = cos, sin, curvature * contour - 1
    cost = _add_square(c, max(LAG_WEIGHT, c.path_weight), lag)
    row[0], row[1], row[PROGRESS] = -sin, cos, -curvature * lag
    cost += _add_bounded(c, c.path_weight, contour, NEAR_THE_LINE)
    row[2] = 1.0
    if math.isnan(c.facing):
        row[PROGRESS], wanted = -curvature, heading + (math.pi if c.direction < 0 else 0.0)
        cost += _add_square(c, c.heading_weight, wrapped(state[2] - wanted))
    else:
        cost += _add_bounded(c, FACING_WEIGHT, wrapped(state[2] - c.facing), NEAR_THE_YAW)
    c.local[STATES, PROGRESS] -= 1.0
    return float(cost - (state[PROGRESS] - c.start[PROGRESS]))


@routine
def limit_cost(c: Contouring, state: Array, time: float) -> float:
    """Of the limits that are not linear. The guard keeps them exactly."""
    base, speed, cost = c.base, _speed(state), 0.0
    rate = turn_rate(base, state[3], state[5])
    by_forward, by_turn = 0.0, 1.0
    if base.steers:
        by_forward = math.tan(state[5]) / base.wheelbase
        by_turn = state[3] / (base.wheelbase * math.cos(state[5]) ** 2)
    sign = math.copysign(1.0, rate)
    grip = SPARE_SHARE + (c.later_grip - SPARE_SHARE) * min((time - c.delay) / GRIP_TIME, 1.0)
    if speed * abs(rate) > grip * base.lateral:
        _add_speed_slopes(c, state, abs(rate) / base.lateral)
        c.row[3] += sign * speed * by_forward / base.lateral
        c.row[5] = sign * speed * by_turn / base.lateral
        cost += _add_square(
            c,
            (10 * LIMIT_WEIGHT + 3 * c.path_weight),
            speed * abs(rate) / base.lateral - grip,
        )
    if base.steers and abs(rate) > SPARE_SHARE * base.turn_rate:
        c.row[3], c.row[5] = sign * by_forward, sign * by_turn
        cost += _add_square(c, LIMIT_WEIGHT, abs(rate) - SPARE_SHARE * base.turn_rate)
    if state[4] and speed > base.speed_limit:
        _add_speed_slopes(c, state, 1.0)
        cost += _add_square(c, LIMIT_WEIGHT, speed - base.speed_limit)
    return cost


@routine
def obstacle_cost(c: Contouring, state: Array, time: float) -> float:
    """The faster the robot, the more room it needs for what may happen until it has stopped."""
    base, points, speed, cost = c.base, c.points, _speed(state), 0.0
    seconds = SPARE_TIME + c.drift * (c.delay + base.lag)
    needed, cos, sin = c.margin + SPARE + seconds * speed, math.cos(state[2]), math.sin(state[2])
    span = base.reach + needed
    first_row, end_row = rows_near(points, state[1], span)
    for bucket_row in range(first_row, end_row):
        first, end = points_near(points, bucket_row, state[0], span)
        for i in range(first, end):
            to_x, to_y = points.sorted[i, 0] - state[0], points.sorted[i, 1] - state[1]
            if to_x**2 + to_y**2 > (span + points.sorted[i, 2]) ** 2:
                continue
            x, y = cos * to_x + sin * to_y, cos * to_y - sin * to_x
            distance, away_x, away_y = from_outline(base.outline, x, y)
            if distance - points.sorted[i, 2] < needed:
                c.row[0], c.row[1] = cos * away_x - sin * away_y, sin * away_x + cos * away_y
                c.row[2] = away_y * x - away_x * y
                _add_speed_slopes(c, state, seconds)
                cost += _add_square(c, POINT_WEIGHT, needed + points.sorted[i, 2] - distance)
    movers, braking = c.movers, base.falls[FORWARD]
    for piece in range(int(movers.count)):
        exposed = movers.facts[piece, AGE] + c.delay + 2 * base.lag + base.period + speed / braking
        wanted = needed + doubt(movers, exposed)
        gap, by_x, by_y, by_yaw = separation(
            movers, piece, time, base.hull, state, base.reach + wanted
        )
        if gap < wanted:
            c.row[0], c.row[1], c.row[TURN] = -by_x, -by_y, -by_yaw
            growth = (movers.speed_error + movers.acceleration * exposed) / braking
            _add_speed_slopes(c, state, seconds + growth)
            cost += _add_square(c, MOVER_WEIGHT, wanted - gap)
    return cost


@kernel
def _speed(state: Array) -> float:
    """Smooth through rest."""
    return math.sqrt(state[_SPEED] ** 2 + state[_SPEED + 1] ** 2 + 1e-4)


@kernel
def _add_speed_slopes(c: Contouring, state: Array, factor: float) -> None:
    c.row[_SPEED] += factor * state[_SPEED] / _speed(state)
    c.row[_SPEED + 1] += factor * state[_SPEED + 1] / _speed(state)
