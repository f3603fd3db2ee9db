"""The plans that cars exchange, and the motions that a car expects of its neighbours."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.gears.settings import MOST_STEPS
from symmpc_ros.apps.road import FARTHEST
from symmpc_ros.control import Sample
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

PLAN = "plan"
_FASTEST = 1e4


def plan_of(vehicle: int) -> str:
    return f"../vehicle_{vehicle}/{PLAN}"


@dataclass(frozen=True, eq=False)
class SharedPlan:
    """The fields of the GearPlan message."""

    vehicle: int
    step_time: float
    positions: Array
    speeds: Array
    stop: float
    joined: bool

    def check(self, topic: str) -> None:
        if topic != plan_of(self.vehicle):
            raise InputError(f"it says that it is from vehicle {self.vehicle}")
        checks.number("step_time", self.step_time, 0.01, 10)
        count = checks.integer("the number of positions", len(self.positions), 1, MOST_STEPS + 1)
        checks.within("positions", self.positions, -2 * FARTHEST, 2 * FARTHEST)
        checks.within("speeds", checks.array("speeds", self.speeds, (count,)), 0, _FASTEST)
        # No car brakes so softly that it needs more.
        furthest = self.positions[0] + 1 + 5 * (self.speeds[0] + 1) ** 2
        checks.number("stop", self.stop, -2 * FARTHEST, furthest)


def as_planned(heard: Sample, times: Array) -> Array:
    """(times, 2): position and speed. After its last step a plan goes on at that speed."""
    plan: SharedPlan = heard.value
    since = np.maximum(times - heard.time, 0)
    steps = np.minimum(since // plan.step_time, len(plan.speeds) - 1).astype(int)
    within = since - steps * plan.step_time
    speeds = np.interp(since, plan.step_time * np.arange(len(plan.speeds)), plan.speeds)
    return np.column_stack(
        [plan.positions[steps] + within * (plan.speeds[steps] + speeds) / 2, speeds]
    )


def at_worst(heard: Sample, times: Array, braking: float) -> Array:
    """The same, had it braked as hard as it can ever since."""
    plan: SharedPlan = heard.value
    speeds = np.maximum(plan.speeds[0] - braking * np.maximum(times - heard.time, 0), 0)
    return np.column_stack([plan.stop - speeds**2 / (2 * braking), speeds])
