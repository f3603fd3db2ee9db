"""The mobile base: its shape, its limits, and how it moves.

A command has three channels: forwards, to the left, and the turn rate or steering angle. A state
is x, y and yaw, and then each channel's present value, which follows the command with a lag.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from symmpc_ros.apps.follower.planar import Array, clipped
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.kernels import Float, Struct, entry, kernel, routine

FORWARD, LEFT, TURN = range(3)
LEAST_GAIN, MOST_GAIN = 0.6, 1.25
_LONGEST_STEP = 0.05
_BISECTIONS = 20


@dataclass(eq=False)
class Base(Struct):
    steers: int
    outline: Array
    hull: Array
    lowest: Array
    highest: Array
    rises: Array
    """For each channel: how fast it may grow in size."""
    falls: Array
    gains: Array
    """What share of a channel's value becomes motion. Slip lowers it."""
    period = Float()
    lag = Float()
    wheelbase = Float()
    understeer = Float()
    """A car turns less than it steers, by a factor of 1 + understeer · speed²."""
    slide = Float()
    """The angle by which the robot drifts outwards, for each m/s² of lateral acceleration."""
    curvature = Float(math.inf)
    turn_rate = Float()
    lateral = Float()
    speed_limit = Float(math.inf)
    reach = Float()
    """From the origin to the farthest corner."""

    @classmethod
    def of(cls, s: FollowerSettings) -> "Base":
        steers, outline = s.drive == "ackermann", s.outline
        turn = math.atan(s.wheelbase / s.min_turning_radius) if steers else s.max_turn_rate
        turning = s.max_steering_rate if steers else s.max_turn_acceleration
        sideways = s.max_sideways_speed * (s.drive == "omnidirectional")
        base = cls(
            int(steers),
            outline,
            outline[ConvexHull(outline).vertices],
            -np.array([s.max_reverse_speed, sideways, turn]),
            np.array([s.max_speed, sideways, turn]),
            np.array([s.max_acceleration, s.max_acceleration, turning]),
            np.array([s.max_deceleration, s.max_deceleration, turning]),
            np.ones(3),
        )
        base.period, base.lag, base.wheelbase = s.period, max(s.lag, 1e-3), s.wheelbase
        base.turn_rate, base.lateral = s.max_turn_rate, s.max_lateral_acceleration
        base.reach, base.speed_limit = float(np.hypot(*outline.T).max()), s.top_speed
        if s.min_turning_radius and not steers:
            base.curvature = 1 / s.min_turning_radius
        return base

    def set_gain(self, channel: int, gain: float) -> None:
        self.gains[channel] = min(max(gain, LEAST_GAIN), MOST_GAIN)


@kernel
def turn_rate(base: Base, forward: float, turn: float) -> float:
    return forward * math.tan(turn) / base.wheelbase if base.steers else turn


@kernel
def lag_shares(base: Base, seconds: float) -> tuple[float, float]:
    """What is left of a channel's distance from its command: at the end, and in the mean."""
    left = math.exp(-seconds / base.lag)
    return left, base.lag / seconds * (1 - left)


@routine
def advance(base: Base, state: Array, command: Array, seconds: float) -> float:
    """Returns how far a corner has moved at most."""
    left, mean = lag_shares(base, seconds)
    forward = base.gains[FORWARD] * (command[0] + mean * (state[3] - command[0]))
    sideways = base.gains[LEFT] * (command[1] + mean * (state[4] - command[1]))
    turn = base.gains[TURN] * turn_rate(base, forward, command[2] + mean * (state[5] - command[2]))
    turn /= 1 + base.understeer * forward**2
    sideways -= base.slide * forward * abs(forward) * turn
    middle = state[2] + turn * seconds / 2
    cos, sin = math.cos(middle), math.sin(middle)
    state[0] += seconds * (cos * forward - sin * sideways)
    state[1] += seconds * (sin * forward + cos * sideways)
    state[2] += seconds * turn
    for channel in range(3):
        state[3 + channel] = command[channel] + left * (state[3 + channel] - command[channel])
    return float(seconds * (math.hypot(forward, sideways) + base.reach * abs(turn)))


@entry
def follow(base: Base, state: Array, history: Array, start: float, end: float) -> float:
    """Through rows of a time and a command. Returns how far a corner has moved at most."""
    moved = 0.0
    for row in range(len(history)):
        first = max(history[row, 0], start) if row else start
        last = min(history[row + 1, 0], end) if row + 1 < len(history) else end
        count = math.ceil((last - first - 1e-6) / _LONGEST_STEP)
        for _ in range(count):
            moved += advance(base, state, history[row, 1:], (last - first) / count)
    return moved


@kernel
def window(base: Base, last: float, channel: int, seconds: float) -> tuple[float, float]:
    """The values that a channel's rates let it reach."""
    rise, fall = base.rises[channel] * seconds, base.falls[channel] * seconds
    toward = max(abs(last) - fall, -rise)
    return (toward, last + rise) if last >= 0 else (last - rise, -toward)


@routine
def limit(base: Base, last: Array, command: Array, seconds: float) -> None:
    """Move a command to within every limit, given the one `seconds` before it."""
    slowing = 1.0
    for channel in range(3):
        low, high = window(base, last[channel], channel, seconds)
        wanted = clipped(command[channel], base.lowest[channel], base.highest[channel])
        command[channel] = clipped(wanted, low, high)
        if last[channel] and not (base.steers and channel == TURN):
            slowing = min(slowing, base.falls[channel] * seconds / abs(last[channel]))
    # Braking along the last arc keeps the joint limits, so a point on the way to it does too.
    kept = 1 - slowing
    safe = kept * last[0], kept * last[1], last[2] if base.steers else kept * last[2]
    fastest = max(base.speed_limit, math.hypot(safe[0], safe[1]))
    if _keeps_joint_limits(base, command[0], command[1], command[2], fastest):
        return
    good, bad = 0.0, 1.0
    for _ in range(_BISECTIONS):
        share = (good + bad) / 2
        forward = safe[0] + share * (command[0] - safe[0])
        sideways = safe[1] + share * (command[1] - safe[1])
        turn = safe[2] + share * (command[2] - safe[2])
        if _keeps_joint_limits(base, forward, sideways, turn, fastest):
            good = share
        else:
            bad = share
    for channel in range(3):
        command[channel] = safe[channel] + good * (command[channel] - safe[channel])


@kernel
def _keeps_joint_limits(
    base: Base, forward: float, sideways: float, turn: float, fastest: float
) -> bool:
    speed, rate = math.hypot(forward, sideways), abs(turn_rate(base, forward, turn))
    is_too_tight = base.curvature < math.inf and rate > base.curvature * speed + 1e-9
    return (
        speed <= fastest + 1e-9
        and rate <= base.turn_rate + 1e-9
        and speed * rate <= base.lateral + 1e-9
        and not is_too_tight
    )
