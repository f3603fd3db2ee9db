"""One simulated robot under any controller, stepped on one thread. Tests use it too."""

import gc
import math

import numpy as np

from benchmarks.fleet_runs import FleetRun

OPEN_FLOOR = ["map_file=''", "posts=[]", "people=0", "goal=[]", "start=[0.0, 0.0, 0.0]"]


def listed(name, values):
    return f"{name}={np.ravel(values).astype(float).round(6).tolist()}"


class RobotRun(FleetRun):
    def __init__(self, changes, faults=None):
        super().__init__("path_follower", changes, faults)

    def _decide(self, loop, stamp):
        gc.disable()  # A node collects garbage only between its ticks.
        try:
            return super()._decide(loop, stamp)
        finally:
            gc.enable()

    @property
    def seconds(self):
        return self.tick * self.scenario.controller.period

    @property
    def step_times(self):
        return [tick.solve_time for tick in self.log.ticks if not math.isnan(tick.solve_time)]


def step_figures(times):
    milliseconds = 1e3 * np.concatenate(times)
    shares = {"median": 50, "p99": 99, "p99.9": 99.9, "worst": 100}
    return {name: round(float(np.percentile(milliseconds, at)), 2) for name, at in shares.items()}
