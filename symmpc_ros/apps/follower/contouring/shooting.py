"""A plan's cost by single shooting, and the QP that models it."""

import math

from symmpc_ros.apps.follower.base import FORWARD, LEFT, TURN, advance, lag_shares, turn_rate
from symmpc_ros.apps.follower.contouring.problem import (
    PARTS,
    PROGRESS,
    RATE,
    STATES,
    STEPS,
    Contouring,
)
from symmpc_ros.apps.follower.contouring.terms import limit_cost, obstacle_cost, path_cost
from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.kernels import entry, kernel, routine

# For a second at a channel's greatest rate; and for the squares of a plan's four columns.
SMOOTHNESS = 0.03
EFFORTS = (1e-3, 0.5, 0.02, 1e-3)
WRONG_WAY = 15.0


@routine
def cost_of(c: Contouring, plan: Array, with_model: bool) -> float:
    """With the model, `hessian` and `gradient` are those in the free columns."""
    if with_model:
        c.slopes[:], c.hessian[:], c.gradient[:] = 0.0, 0.0, 0.0
    for i in range(STATES):
        c.states[0, i] = c.start[i]
    cost, time, c.crowding = 0.0, c.delay, 0.0
    for step in range(STEPS):
        seconds, known = c.lengths[step] / PARTS, (step + 1) * len(c.free)
        for part in range(PARTS):
            before, state = c.states[step * PARTS + part], c.states[step * PARTS + part + 1]
            for i in range(STATES):
                state[i] = before[i]
            advance(c.base, state, plan[step], seconds)
            state[PROGRESS] += seconds * plan[step, RATE]
            time += seconds
            c.local[:] = 0.0
            crowding = seconds * obstacle_cost(c, state, time)
            cost += crowding + seconds * (path_cost(c, state) + limit_cost(c, state, time))
            c.crowding += crowding
            if with_model:
                _carry_slopes(c, before, state, plan[step], step, seconds)
                _condense(c, known, seconds)
        cost += _effort(c, plan, step, with_model)
    for i in range(len(c.gradient) * with_model):
        for j in range(i):
            c.hessian[j, i] = c.hessian[i, j]
    return cost


@entry
def evaluate(c: Contouring, plan: Array) -> float:
    return cost_of(c, plan, False)


@routine
def _carry_slopes(
    c: Contouring, before: Array, state: Array, command: Array, step: int, seconds: float
) -> None:
    """Through `advance`."""
    base, slopes, first = c.base, c.slopes, step * len(c.free)
    left, mean = lag_shares(base, seconds)
    forward = base.gains[FORWARD] * (command[0] + mean * (before[3] - command[0]))
    turn = command[2] + mean * (before[5] - command[2])
    by_forward, by_turn = 0.0, base.gains[TURN]
    if base.steers:
        lost = 1 + base.understeer * forward**2
        by_forward = base.gains[TURN] * turn_rate(base, 1.0, turn) * (2 - lost) / lost**2
        by_turn *= forward / (base.wheelbase * math.cos(turn) ** 2 * lost)
    middle, moved_x, moved_y = (
        (before[2] + state[2]) / 2,
        state[0] - before[0],
        state[1] - before[1],
    )
    cos, sin, sliding = math.cos(middle), math.sin(middle), base.slide * abs(forward)
    for j in range(first + len(c.free)):
        own = c.free[j - first] if j >= first else -1
        ahead = base.gains[FORWARD] * (mean * slopes[3, j] + (1 - mean) * (own == FORWARD))
        aside = base.gains[LEFT] * (mean * slopes[4, j] + (1 - mean) * (own == LEFT))
        rate = by_forward * ahead + by_turn * (mean * slopes[5, j] + (1 - mean) * (own == TURN))
        aside -= sliding * (forward * rate + 2 * (state[2] - before[2]) / seconds * ahead)
        swing = slopes[2, j] + seconds * rate / 2
        slopes[0, j] += seconds * (cos * ahead - sin * aside) - moved_y * swing
        slopes[1, j] += seconds * (sin * ahead + cos * aside) + moved_x * swing
        slopes[2, j] += seconds * rate
        for channel in range(3):
            slopes[3 + channel, j] = left * slopes[3 + channel, j] + (1 - left) * (own == channel)
        slopes[PROGRESS, j] += seconds * (own == RATE)


@routine
def _condense(c: Contouring, known: int, seconds: float) -> None:
    """Into the lower triangle. Only the first `known` variables reach this state."""
    for i in range(STATES):
        if not c.local[i, i]:
            continue
        weighted, slopes = c.weighted[i, :known], c.slopes[i, :known]
        weighted[:] = 0.0
        for k in range(STATES):
            _add_multiple(weighted, seconds * c.local[i, k], c.slopes[k])
        _add_multiple(c.gradient[:known], seconds * c.local[STATES, i], slopes)
        for j in range(known):
            _add_multiple(c.hessian[j, : j + 1], slopes[j], weighted)


@kernel
def _add_multiple(total: Array, factor: float, values: Array) -> None:
    if factor:
        for i in range(len(total)):
            total[i] += factor * values[i]


@routine
def _effort(c: Contouring, plan: Array, step: int, with_model: bool) -> float:
    cost, count = 0.0, len(c.free)
    for place in range(count):
        column, at = c.free[place], step * count + place
        value, weight, move, stiffness = plan[step, column], EFFORTS[column], 0.0, 0.0
        if column == FORWARD and value * c.direction < 0:
            weight += WRONG_WAY
        weight *= c.lengths[step]
        if column != RATE:
            move = value - (plan[step - 1, column] if step else c.last[column])
            stiffness = SMOOTHNESS / (c.gaps[step] * c.base.rises[column] ** 2)
        cost += weight * value**2 + stiffness * move**2
        if with_model:
            c.gradient[at] += 2 * (weight * value + stiffness * move)
            c.hessian[at, at] += 2 * (weight + stiffness)
        if with_model and step:
            c.gradient[at - count] -= 2 * stiffness * move
            c.hessian[at - count, at - count] += 2 * stiffness
            c.hessian[at, at - count] -= 2 * stiffness
    return cost
