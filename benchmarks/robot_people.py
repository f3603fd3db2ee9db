"""The follower among people who cross its path, with 0.25 s of dead time."""

import argparse
import json
import multiprocessing
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.robot_runs import OPEN_FLOOR, RobotRun, listed, step_figures

DRIVES = {
    "differential": [],
    "omnidirectional": ["max_sideways_speed=1.0"],
    "ackermann": [
        "min_turning_radius=0.7",
        "footprint=[0.42, 0.15, -0.1, 0.15, -0.1, -0.15, 0.42, -0.15]",
    ],
}
FAULTS = ("none", "crash", "nan", "silence")


def make_run(seed, number, changes=()):
    """The drive, the path's bend, its top speed, the slip and the people are drawn."""
    rng, along = np.random.default_rng([seed, number]), np.linspace(0, 10, 41)
    drive, bend = list(DRIVES)[number % len(DRIVES)], rng.uniform(-2, 2)
    across = bend * np.sin(np.pi * along / 10) ** 2
    path = np.c_[along, across, np.arctan(np.gradient(across, along))]
    drawn = [
        f"max_speed={rng.uniform(0.8, 2):.2f}", f"people={rng.integers(2, 6)}",
        f"slip={rng.uniform(0, 0.07):.3f}", f"seed={rng.integers(2**31)}", f"drive={drive}",
        f"fault_start={rng.integers(20, 120)}",
    ]  # fmt: skip
    common = ["dead_time=0.25", "steps=1800", listed("waypoints", path), *DRIVES[drive]]
    return RobotRun([*OPEN_FLOOR, *common, *drawn, *changes])


def drive(seed, changes, number):
    run = make_run(seed, number, changes)
    score = run.run().truth("score")[1]
    return {
        "passed": bool(score[-1, 3] and not score[-1, 1]),
        "contacts": int(score[-1, 1]),
        "clearance": float(score[:, 0].min()),
        "seconds": run.seconds,
        "steps": run.step_times,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="Not needed, as the runs are drawn.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fault", choices=FAULTS, default="none")
    parser.add_argument("--jobs", type=int, help="Processes. By default one for each CPU.")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with multiprocessing.Pool(options.jobs, threadpool_limits, [1]) as pool:
        one = partial(drive, options.seed, [f"fault={options.fault}"])
        results = pool.map(one, range(options.runs), 1)
    result = {
        "runs": len(results),
        **{name: sum(one[name] for one in results) for name in ("passed", "contacts")},
        "least_clearance_in_motion": round(min(one["clearance"] for one in results), 3),
        "mean_s": round(float(np.mean([one["seconds"] for one in results])), 2),
        "step_ms": step_figures([one["steps"] for one in results]),
        "failed": [number for number, one in enumerate(results) if not one["passed"]][:20],
    }
    print(json.dumps(result, indent=None if options.json else 2))


if __name__ == "__main__":
    main()
