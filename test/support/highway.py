"""Runs on the highway, from the defaults and not from a shipped scenario."""

import numpy as np

from benchmarks.fleet_runs import FleetRun
from symmpc_ros.apps.highway.readings import Path
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.runs.summary import summarize

PLAIN = {
    "vehicles": 1, "lengths": [4.5], "lags": [0.4], "brakings": [8], "set_speeds": [25],
    "speed_limits": [33], "gain_tolerance": 0.05, "lanes": 1, "ramp": [], "road_lengths": [6000],
    "road_curvatures": [], "initial_stations": [], "initial_lanes": [0], "initial_speeds": [25],
    "initial_gaps": [42], "orders": [], "traffic": {},
}  # fmt: skip


def vehicle_settings(**changes):
    return HighwayVehicleSettings(**{"vehicle": 1, "set_speeds": (25.0,)} | changes)


class Run(FleetRun):
    def __init__(self, seconds, faults=None, traffic=None, **changes):
        values = PLAIN | {"steps": round(seconds / changes.get("period", 0.1))} | changes
        values |= {f"traffic.{name}": script for name, script in (traffic or {}).items()}
        super().__init__("highway", [f"{name}={value}" for name, value in values.items()], faults)

    def finish(self):
        """It must have kept all limits."""
        self.summary = summarize(self.run())
        assert (self.summary["contacts"], self.summary["constraint_violations"]) == (0, 0)
        return self

    def until(self, seconds):
        self.run(until=round(seconds / self.scenario.controller.period))
        return self

    def change(self, name, how):
        """Change vehicle 1's next reading. `how` gets the simulator's, or None."""
        topic = f"vehicle_1/{name}"
        self._readings[topic] = how(self._readings.get(topic))

    def with_a_rolling_path(self, behind, ahead):
        while not self.log.states[-1].finished:
            start = self.plant.places[0].station // 20 * 20
            points = [
                self.plant.road.pose(s)[:2] for s in np.arange(start - behind, start + ahead, 5)
            ]
            self.change("path", lambda _, points=points: Path(np.array(points), "map"))
            self.step()
        return self

    def reset(self):
        self._loops[0].request_reset()

    def truth(self, name):
        return self.log.truth(name)[1]

    def ticks(self, vehicle):
        return self.log.by_member()[f"vehicle_{vehicle}"]

    def commands(self, vehicle):
        return np.array([tick.command[0] for tick in self.ticks(vehicle)])

    def now(self, column):
        """Each vehicle's `leader`, whom it `follows`, or its `lane`."""
        index = ("leader", "follows", "lane").index(column)
        return [int(ticks[-1].signals["platoon"][index]) for ticks in self.log.by_member().values()]

    def has_said(self, words):
        return any(words in tick.cause for tick in self.log.ticks)
