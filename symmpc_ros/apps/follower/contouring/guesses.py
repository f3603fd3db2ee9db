"""Plans to start from. Each keeps the bounds and the rates, and ends at rest."""

import math

from symmpc_ros.apps.follower.base import FORWARD, LEFT, TURN, advance, window
from symmpc_ros.apps.follower.contouring.problem import (
    ALONG,
    PROGRESS,
    RATE,
    STATES,
    STEPS,
    Contouring,
    line_at,
)
from symmpc_ros.apps.follower.planar import Array, clipped, wrapped
from symmpc_ros.kernels import entry, kernel, routine

# Plans count on a little less than the brakes give, so that their limits never quite meet.
_BRAKES = 0.95


@entry
def set_bounds(c: Contouring, may_travel: bool) -> None:
    """The last command may be above a new speed limit. The last step can be followed by rest."""
    base, passed, left = c.base, 0.0, c.gaps.sum() + c.lengths[-1] / 2
    for step in range(STEPS):
        passed += c.gaps[step]
        for channel in range(3):
            low, high, fall = base.lowest[channel], base.highest[channel], base.falls[channel]
            most = math.inf
            if channel != TURN:
                slowed = abs(c.last[channel]) - _BRAKES * fall * passed
                most = max(base.speed_limit if may_travel else 1e-6, slowed)
            if not (base.steers and channel == TURN):
                most = min(most, _BRAKES * fall * (left - passed))
            if channel == FORWARD and not c.may_back:
                wrong = max(-c.direction * c.last[FORWARD] - _BRAKES * fall * passed, 1e-6)
                low, high = (max(low, -wrong), high) if c.direction > 0 else (low, min(high, wrong))
            c.low[step, channel], c.high[step, channel] = max(low, -most), min(high, most)
        c.high[step, RATE] = 1.5 * max(c.high[step, FORWARD], -c.low[step, FORWARD]) + 0.05


@routine
def _fit(c: Contouring, plan: Array, step: int, room: float) -> float:
    """Bring a step within its limits. Returns what is left of the line's `room`."""
    for channel in range(3):
        last = plan[step - 1, channel] if step else c.last[channel]
        low, high = window(c.base, last, channel, c.gaps[step])
        if channel == TURN and c.base.curvature < math.inf:
            most = c.base.curvature * max(c.direction * plan[step, FORWARD], 0.0)
            plan[step, TURN] = clipped(plan[step, TURN], -most, most)
        reachable = clipped(plan[step, channel], low, high)
        plan[step, channel] = clipped(reachable, c.low[step, channel], c.high[step, channel])
    most = min(c.high[step, RATE], room / c.lengths[step])
    plan[step, RATE] = clipped(plan[step, RATE], 0.0, max(most, 0.0))
    return float(room - plan[step, RATE] * c.lengths[step])


@kernel
def room_ahead(c: Contouring) -> float:
    return float(c.line[int(c.count) - 1, ALONG] - c.start[PROGRESS])


@kernel
def plan_at(c: Contouring, plan: Array, time: float, column: int) -> float:
    """Between the middles of its steps. Time counts from that of the first."""
    for step in range(1, STEPS):
        if time <= c.gaps[step]:
            before = plan[step - 1, column]
            return float(before + time / c.gaps[step] * (plan[step, column] - before))
        time -= c.gaps[step]
    return float(plan[STEPS - 1, column])


@entry
def shift(c: Contouring, old: Array, plan: Array, seconds: float) -> None:
    time, room = seconds, room_ahead(c)
    for step in range(STEPS):
        time += c.gaps[step] if step else 0.0
        for column in range(4):
            plan[step, column] = plan_at(c, old, time, column)
        room = _fit(c, plan, step, room)


@entry
def pursue(c: Contouring, plan: Array, offset: float, pace: float) -> None:
    """Steer toward a point ahead that is `offset` to the left of the line, at a share of the speed.

    A negative `pace` backs away for the first third of the plan.
    """
    base, state, room, direction = c.base, c.states[0], room_ahead(c), c.direction
    for i in range(STATES):
        state[i] = c.start[i]
    top = base.highest[FORWARD] if direction > 0 else -base.lowest[FORWARD]
    for step in range(STEPS):
        seconds, lookahead = c.lengths[step], 1.5 * base.reach + abs(offset) + 0.3 * abs(state[3])
        x, y, heading, _ = line_at(c, state[PROGRESS] + lookahead)
        to_x, to_y = (
            x - offset * math.sin(heading) - state[0],
            y + offset * math.cos(heading) - state[1],
        )
        error = wrapped(math.atan2(direction * to_y, direction * to_x) - state[2])
        speed = min(abs(pace) * top, math.sqrt(base.falls[FORWARD] * max(room, 0.0)))
        curvature = 2 * math.sin(error) / lookahead
        if base.steers or base.curvature < math.inf:
            speed = min(speed, math.sqrt(0.8 * base.lateral / (abs(curvature) + 1e-9)))
            turn = (
                math.atan(direction * curvature * base.wheelbase)
                if base.steers
                else speed * curvature
            )
        else:
            speed, turn = speed * max(1 - 1.2 * abs(error), 0.0), 2.5 * error
        if pace < 0 and step < STEPS // 2:
            speed, turn = pace * top, -turn if base.steers else 0.0
        x, y, heading, _ = line_at(c, state[PROGRESS])
        lag = (state[0] - x) * math.cos(heading) + (state[1] - y) * math.sin(heading)
        plan[step, FORWARD], plan[step, LEFT], plan[step, TURN] = direction * speed, 0.0, turn
        plan[step, RATE] = state[3] * math.cos(state[2] - heading) + lag / max(seconds, 0.1)
        room = _fit(c, plan, step, room)
        advance(base, state, plan[step], seconds)
        state[PROGRESS] += seconds * plan[step, RATE]
