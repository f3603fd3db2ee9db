"""The whole balancer on 100 000 cells: a tick's time, and the peak memory of its process."""

import argparse
import json
import re
import time
from pathlib import Path

import numpy as np

from symmpc_ros.apps.battery.controller import BalancingController
from symmpc_ros.apps.battery.ocv import load_curve
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.control import Observation, Sample, SentCommand

PERIOD, AMPERES, CAPACITY = 60.0, 5.0, 5.0


def measure(cells, ticks, **changes):
    """At rest, with a reading at the end of each period, when no cell is connected."""
    settings = BalancerSettings(
        cells=cells, capacity=CAPACITY, balance_current=AMPERES, soc_min=0.05, soc_max=0.95,
        period=PERIOD, **changes,
    )  # fmt: skip
    controller, curve, rng = (
        BalancingController(settings),
        load_curve(settings.ocv_table),
        np.random.default_rng(0),
    )
    soc, sent, seconds = rng.uniform(0.5, 0.6, cells), [], []
    for now in PERIOD * np.arange(ticks):
        volts = curve.voltage(soc) + rng.normal(0, 0.002, cells)
        sample = Sample("battery_state", now, PackReading(volts, 0.0, np.full(cells, 25.0)))
        began = time.perf_counter()
        plan = controller.step(Observation(now, {sample.input: sample}, [sample], sent), None, None)
        seconds.append(time.perf_counter() - began)
        sent = [SentCommand(now, now + PERIOD, duties := plan.commands[0])]
        soc += settings.gain * (duties - duties.mean())
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return {
        "tick_s": round(float(np.median(seconds)), 3),
        "peak_mb": round(int(peak) * 1024 / 1e6),
        "cells_served": int(np.count_nonzero(duties)),
        "warning": plan.warning,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=100_000)
    parser.add_argument("--ticks", type=int, default=30)
    parser.add_argument("--cells-per-module", type=int, default=0)
    parser.add_argument("--ocv-table", default="")
    print(json.dumps(measure(**vars(parser.parse_args()))))


if __name__ == "__main__":
    main()
