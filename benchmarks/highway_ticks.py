"""The time of a vehicle's tick on the highway, in a short platoon and in a long one."""

import gc
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.fleet_runs import FleetRun
from benchmarks.machine import describe_machine

RADIO_RANGE = 1000.0


class TimedRun(FleetRun):
    """A tick is all that a vehicle does in a period: it checks its inputs, solves, and chooses."""

    def __init__(self, name, changes=()):
        self._reading, self.seconds = {}, []
        super().__init__(name, changes)

    def hearers(self, sender, topic):
        places = self.plant.places
        return [
            index
            for index in super().hearers(sender, topic)
            if abs(places[index].station - places[sender].station) < RADIO_RANGE
        ]

    def put(self, index, receipt, value):
        began, loop = time.perf_counter(), self._loops[index]
        super().put(index, receipt, value)
        self._reading[loop] = self._reading.get(loop, 0.0) + time.perf_counter() - began

    def _decide(self, loop, stamp):
        began, record = time.perf_counter(), super()._decide(loop, stamp)
        self.seconds.append(time.perf_counter() - began + self._reading.pop(loop, 0.0))
        return record


def platoon(count):
    speeds = [35.0] * (count - 1) + [27.78]
    return "highway_stop", [f"vehicles={count}", f"set_speeds={speeds}", "road_lengths=[9000]"]


def main():
    threadpool_limits(1)
    # A node keeps no log, so it has none for the collector to go through.
    gc.disable()
    print(describe_machine("numba"))
    runs = {f"{count} cars": platoon(count) for count in (8, 30, 100)}
    runs |= {"merge": ("highway", []), "overtaking": ("highway_overtake", [])}
    for title, scenario in runs.items():
        run = TimedRun(*scenario)
        gc.collect()
        contacts = run.run().states[-1].signals["score"][0]
        p50, p99, most = np.percentile(run.seconds, [50, 99, 100]) * 1e3
        print(f"{title}: p50 {p50:.2f}, p99 {p99:.2f}, max {most:.1f} ms; {contacts:.0f} contacts")


if __name__ == "__main__":
    main()
