"""Seeded platoons under loss, delay, silence, restarts and disturbance: do any collide?"""

import argparse
import multiprocessing

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.platoon_runs import random_run
from symmpc_ros.runs.summary import summarize

_KEYS = ("constraint_violations", "min_gap", "steps_off_plan", "emergency_stops", "events")


def outcome(seed):
    log = random_run(seed).run()
    return [*map(summarize(log).get, _KEYS), np.abs(log.truth("speeds")[1]).max(axis=0).min()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.runs)
    with multiprocessing.Pool(initializer=threadpool_limits, initargs=[1]) as pool:
        rows = list(tqdm(pool.imap(outcome, seeds), total=len(seeds), disable=None))
    violations, gaps, strays, stops, events, slowest = np.array(rows).T
    print(
        f"{len(seeds)} runs; seeds with a collision: {np.array(seeds)[violations > 0].tolist()}. "
        f"Least gap {gaps.min():.2f} m; under 1 m in {(gaps < 1).sum()} runs. Every vehicle passed "
        f"2 m/s in {(slowest > 2).sum()}. {events.sum():.0f} events, {strays.sum():.0f} steps off "
        f"plan, {stops.sum():.0f} emergency stops."
    )
    raise SystemExit(int(violations.any()))


if __name__ == "__main__":
    main()
