"""How far a measured arm is from the path of its setpoints."""

import math

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body, place
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.vectors import copy

_DELAYS = 12


@entry
def nearest_setpoint(
    times: Array, setpoints: Array, stamps: Array, measured: Array, weights: Array, lag: float,
    work: Array,
) -> None:  # fmt: skip
    """Of those in the `lag` before each joint's stamp. `work` is three rows; the first gets it."""
    best, before, after, least = work[0], work[1], work[2], math.inf
    for delay in range(_DELAYS + 1):
        copy(before, after)
        for j in range(len(best)):
            after[j] = _setpoint_at(times, setpoints, j, stamps[j] - lag * delay / _DELAYS)
        along, length, square = 0.0, 1e-300, 0.0
        for j in range(len(best) if delay else 0):
            along += weights[j] ** 2 * (measured[j] - after[j]) * (before[j] - after[j])
            length += (weights[j] * (before[j] - after[j])) ** 2
        share = min(max(along / length, 0.0), 1.0)
        for j in range(len(best)):
            before[j] = after[j] + (share * (before[j] - after[j]) if share else 0.0)
            square += (weights[j] * (measured[j] - before[j])) ** 2
        if square < least:
            least = square
            copy(best, before)


@entry
def displacement(body: Body, first: Array, second: Array, work: Array) -> float:
    """The furthest that a sphere is from itself. The body is left at `second`."""
    place(body, first)
    for axis in range(3):
        copy(work[axis], body.centres[axis])
    place(body, second)
    worst = 0.0
    for i in range(len(body.radii)):
        square = 0.0
        for axis in range(3):
            square += (body.centres[axis, i] - work[axis, i]) ** 2
        worst = max(worst, square)
    return math.sqrt(worst)


@routine
def _setpoint_at(times: Array, setpoints: Array, joint: int, time: float) -> float:
    k = len(times) - 1
    while k and times[k] > time:
        k -= 1
    if k == len(times) - 1 or times[k] >= time:
        return float(setpoints[k, joint])
    share = (time - times[k]) / (times[k + 1] - times[k])
    return float(setpoints[k, joint] + share * (setpoints[k + 1, joint] - setpoints[k, joint]))
