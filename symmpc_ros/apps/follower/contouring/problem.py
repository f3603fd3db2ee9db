"""What one tick's optimisation knows, and its buffers.

A plan is (steps, 4): the three channels of a command, and the speed of progress along the line.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.base import Base
from symmpc_ros.apps.follower.planar import Array, clipped, wrapped
from symmpc_ros.apps.follower.scene.movers import Movers
from symmpc_ros.apps.follower.scene.points import Points
from symmpc_ros.kernels import Float, Struct, entry, kernel

STEPS, PARTS = 16, 2
"""Each step is integrated, and checked for obstacles, in so many parts."""
RATE = 3
STATES = 7
"""The base's six, and the progress."""
PROGRESS = 6
X, Y, ALONG, HEADING = range(4)


@dataclass(eq=False)
class Contouring(Struct):
    base: Base
    points: Points
    movers: Movers
    lengths: Array
    gaps: Array
    """From the middle of the step before. The first is from the last command."""
    free: np.ndarray
    """The columns of a plan that are decided. The QP has them step by step."""
    line: Array
    """Rows of X, Y, the length ALONG the line, and its HEADING without jumps."""
    start: Array
    last: Array
    """The channels of the last command."""
    low: Array
    high: Array
    """Bounds on a plan."""
    states: Array
    """After each part of each step, of the plan that was last evaluated."""
    slopes: Array
    """(STATES, variables), of the present state."""
    weighted: Array
    local: Array
    """(STATES + 1, STATES): the Hessian of the cost at one state, and its gradient."""
    row: Array
    hessian: Array
    gradient: Array
    count = Float()
    """Of the line's points."""
    direction = Float(1.0)
    facing = Float(math.nan)
    """The yaw to turn to, in place of the line's."""
    delay = Float()
    margin = Float()
    drift = Float()
    path_weight = Float()
    heading_weight = Float()
    may_back = Float(1.0)
    """Whether the robot may go against the direction of its leg."""
    later_grip = Float()
    """The share of the lateral limit for later steps. The rest is kept to correct errors with."""
    crowding = Float()
    """The obstacles' part of the last cost."""

    @classmethod
    def of(
        cls, base: Base, points: Points, movers: Movers, horizon: float, most: int
    ) -> "Contouring":
        """The steps grow evenly from one period. The line has at `most` so many points."""
        lengths: Array = np.linspace(base.period, 2 * horizon / STEPS - base.period, STEPS)
        gaps = (lengths + np.append(base.period, lengths[:-1])) / 2
        free = np.flatnonzero([*(base.highest > 0), True])
        size = STEPS * len(free)
        low, high = np.zeros((2, STEPS, 4))
        slopes, weighted = np.zeros((2, STATES, size))
        return cls(
            base, points, movers, lengths, gaps, free, np.zeros((most, 4)), np.zeros(STATES),
            np.zeros(3), low, high, np.zeros((STEPS * PARTS + 1, STATES)), slopes, weighted,
            np.zeros((STATES + 1, STATES)), np.zeros(STATES), np.zeros((size, size)),
            np.zeros(size),
        )  # fmt: skip


@entry
def take_line(c: Contouring, points: Array, nearest: int, frame: Array) -> None:
    """In the frame at that pose. The progress starts where `start` is abreast of the line."""
    count, cos, sin = min(len(points), len(c.line)), math.cos(frame[2]), math.sin(frame[2])
    line, c.count = c.line, count
    for i in range(count):
        line[i, X] = frame[0] + cos * points[i, 0] - sin * points[i, 1]
        line[i, Y] = frame[1] + sin * points[i, 0] + cos * points[i, 1]
    line[0, ALONG], heading = 0.0, c.start[2] + (math.pi if c.direction < 0 else 0.0)
    for i in range(count):
        before, after = line[max(i - 1, 0)], line[min(i + 1, count - 1)]
        if count > 1:
            heading += wrapped(math.atan2(after[Y] - before[Y], after[X] - before[X]) - heading)
        line[i, HEADING] = heading
        if i:
            line[i, ALONG] = before[ALONG] + math.hypot(
                line[i, X] - before[X], line[i, Y] - before[Y]
            )
    at = line[min(nearest, count - 1)]
    ahead = (c.start[0] - at[X]) * math.cos(at[HEADING]) + (c.start[1] - at[Y]) * math.sin(
        at[HEADING]
    )
    c.start[PROGRESS] = clipped(
        at[ALONG] + clipped(ahead, -0.05, 0.05), 0.0, line[count - 1, ALONG]
    )


@kernel
def line_at(c: Contouring, along: float) -> tuple[float, float, float, float]:
    """x, y, the heading and the curvature."""
    line, low, high = c.line, 0, int(c.count) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if line[middle, ALONG] <= along else (low, middle)
    length = max(line[high, ALONG] - line[low, ALONG], 1e-9)
    share, turn = (
        clipped((along - line[low, ALONG]) / length, 0.0, 1.0),
        line[high, HEADING] - line[low, HEADING],
    )
    x = line[low, X] + share * (line[high, X] - line[low, X])
    y = line[low, Y] + share * (line[high, Y] - line[low, Y])
    return x, y, line[low, HEADING] + share * turn, turn / length
