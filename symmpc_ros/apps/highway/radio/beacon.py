"""The one kind of message that vehicles broadcast."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.highway.settings import FASTEST, LAST_NUMBER
from symmpc_ros.apps.road import FARTHEST
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array

STEP = 0.2
PLAN_STEPS = 15
UNIT = 0.1
"""Of a plan's accelerations, in m/s², and of `straggling`, in m."""
_FIXED_BYTES = 68


class Beacon(NamedTuple):
    """Vehicles are named by their numbers, and 0 is none."""

    time: float
    vehicle: int
    x: float
    y: float
    """The middle of its rear bumper, in the map."""
    speed: float
    braking: float
    """The hardest that it ever brakes."""
    gain: float
    """Its bid."""
    plan: tuple[int, ...]
    """Accelerations for each `STEP` from its time on, and zero after them."""
    leader: int
    pace: int
    """The most that its leader plans to go at, in whole m/s."""
    follows: int = 0
    straggling: int = 0
    """How far it is behind its place in the platoon."""
    asks: int = 0
    """The vehicle that should open a gap for it."""
    yields_to: int = 0
    """The vehicle that it can stop behind from now on, although that is in another lane."""
    is_open: bool = True
    """Whether others may follow it as a platoon."""
    emergency: bool = False

    @property
    def size(self) -> int:
        """Bytes of the serialised HighwayBeacon."""
        return _FIXED_BYTES + len(self.plan)

    def acceleration_at(self, time: float) -> float:
        step = int((time - self.time) / STEP)
        return UNIT * self.plan[step] if 0 <= step < len(self.plan) else 0.0

    def check(self) -> None:
        checks.integer("its vehicle", self.vehicle, 1, LAST_NUMBER)
        checks.number("x", self.x, -FARTHEST, FARTHEST)
        checks.number("y", self.y, -FARTHEST, FARTHEST)
        checks.number("its speed", self.speed, 0, 2 * FASTEST)
        checks.number("its braking", self.braking, 1, 20)
        checks.number("its gain", self.gain, 0)
        checks.integer("its plan's length", len(self.plan), 0, PLAN_STEPS)


def packed(speeds: Array) -> tuple[int, ...]:
    """From the speeds now and after each step. It rounds those, so that no error adds up."""
    whole = np.rint((speeds[: PLAN_STEPS + 1] - speeds[0]) / (UNIT * STEP)).astype(int).tolist()
    plan = [min(max(after - before, -127), 127) for before, after in pairwise(whole)]
    while plan and not plan[-1]:
        plan.pop()
    return tuple(plan)
