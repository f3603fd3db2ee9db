"""A geared platoon's log by car, for the summary and the report."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.gears.car import NEUTRAL
from symmpc_ros.apps.gears.gearbox import HUNTING_SPEED, HUNTING_TIME
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.checks import Array


@dataclass(frozen=True, eq=False)
class Drive:
    """What one car measured and commanded, by tick. NaN where it did not plan."""

    name: str
    times: Array
    gears: Array
    positions: Array
    speeds: Array
    asked: Array
    guarded: Array
    unheard: Array

    def shifts(self) -> tuple[Array, Array]:
        """The times of the changes of gear, and the gear before the first and after each."""
        engaged = self.gears > NEUTRAL
        times, gears = self.times[engaged], self.gears[engaged]
        changes = np.flatnonzero(np.diff(gears)) + 1
        return times[changes], np.concatenate([gears[:1], gears[changes]])

    def hunts(self) -> int:
        (times, gears), count = self.shifts(), 0
        directions = np.sign(np.diff(gears))
        for i in np.flatnonzero((np.diff(directions) != 0) & (np.diff(times) <= HUNTING_TIME)):
            speeds = self.speeds[(times[i] <= self.times) & (self.times <= times[i + 1])]
            count += bool(np.fmax.reduce(speeds) - np.fmin.reduce(speeds) <= HUNTING_SPEED)
        return count


def drives_of(log: RunLog) -> list[Drive]:
    """From the last car to the first."""

    def row(tick: TickRecord) -> list[float]:
        signals = [*tick.signals.get("motion", ()), *tick.signals.get("caution", ())]
        gear = tick.command[0] if len(tick.command) else math.nan
        return [log.seconds(tick.stamp), gear, *(signals if len(signals) == 5 else [math.nan] * 5)]

    cars = log.by_member().items()
    return [Drive(name, *np.array([row(tick) for tick in ticks]).T) for name, ticks in cars]
