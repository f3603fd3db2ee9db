"""A Jackal in the BARN worlds: the follower beside regulated pure pursuit and MPPI."""

import argparse
import itertools
import json
import math
import multiprocessing
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from benchmarks.robot_baselines import Mppi, PurePursuit
from benchmarks.robot_runs import OPEN_FLOOR, RobotRun, listed, step_figures
from symmpc_ros.apps.follower.readings import Grid
from symmpc_ros.apps.follower.sim.paths import shortest_path
from symmpc_ros.errors import InputError

START, GOAL = np.array([-2.25, 3.0, math.pi / 2]), np.array([-2.25, 13.0, math.pi / 2])
POST, CELL, SECONDS, NEAR = 0.075, 0.05, 100, 1.0
JACKAL = [
    "sources=[scan]", "max_speed=2.0", "max_acceleration=2.0", "max_deceleration=2.0",
    "max_turn_rate=2.0", "max_turn_acceleration=4.0", "max_lateral_acceleration=4.0",
]  # fmt: skip
BASELINES = {"pure_pursuit": PurePursuit, "mppi": Mppi}
CHOICES = {
    "pure_pursuit": {
        "speed": (1.0, 1.5, 2.0), "lookahead_time": (0.3, 0.5), "least_lookahead": (0.3, 0.5),
        "least_radius": (0.5, 0.9, 2.0), "roomy": (0.2, 0.4, 0.7), "collision_time": (0.0, 0.5),
    },
    "mppi": {
        "speed": (1.5, 2.0), "speed_noise": (0.3, 0.6), "turn_noise": (0.3, 0.6),
        "temperature": (0.02, 0.05, 0.2), "align": (0.3, 1.0), "repulsion": (0.7, 2.0),
        "margin": (0.03, 0.05),
    },
}  # fmt: skip
# What `--tune` found.
TUNED = {
    "pure_pursuit": {
        "speed": 1.0, "lookahead_time": 0.3, "least_lookahead": 0.5, "least_radius": 0.5,
        "roomy": 0.4, "collision_time": 0.0,
    },
    "mppi": {
        "speed": 2.0, "speed_noise": 0.6, "turn_noise": 0.6, "temperature": 0.02, "align": 1.0,
        "repulsion": 2.0, "margin": 0.03,
    },
}  # fmt: skip


def plain_path(posts):
    """The shortest way for a disc round the footprint, or for a smaller one where that has none."""
    low = np.minimum(posts.min(axis=0), START[:2]) - CELL
    counts = np.ceil((np.maximum(posts.max(axis=0), GOAL[:2] + 1) - low) / CELL).astype(int)
    centres = low + CELL * (np.indices(counts).T + 0.5)
    cells = 100 * (KDTree(posts).query(centres)[0] <= POST).astype(np.int8)
    for radius in (0.27, 0.22, 0.17):
        try:
            return shortest_path(Grid("map", np.append(low, 0.0), CELL, cells), START, GOAL, radius)
        except InputError:
            continue
    return np.array([START, GOAL])


def make_run(posts, seed, name="follower", tuning=None):
    class Run(RobotRun):
        def make_controller(self, settings):
            if name in BASELINES:
                return BASELINES[name](settings, **tuning or TUNED[name])
            return super().make_controller(settings)

    world = [listed("posts", np.c_[posts, np.full(len(posts), POST)]), listed("start", START)]
    return Run(
        [*OPEN_FLOOR, *JACKAL, *world, listed("waypoints", plain_path(posts)), f"seed={seed}"]
    )


def drive(posts, seed, name="follower", tuning=None):
    run = make_run(posts, seed, name, tuning)
    plant, moved_at, place = run.plant, 0.0, START[:2]
    while run.seconds < SECONDS and not plant.contacts and run.seconds - moved_at < 20:
        run.step()
        if math.dist(plant.body.pose[:2], GOAL[:2]) <= NEAR:
            return {
                "passed": not plant.contacts,
                "contacts": plant.contacts,
                "seconds": run.seconds,
                "steps": run.step_times,
            }
        if math.dist(plant.body.pose[:2], place) > 0.1:
            moved_at, place = run.seconds, plant.body.pose[:2]
    return {
        "passed": False,
        "contacts": plant.contacts,
        "seconds": SECONDS,
        "steps": run.step_times,
    }


def summary(names, results):
    times = [result["seconds"] for result in results if result["passed"]]
    return {
        "runs": len(results),
        "passed": len(times),
        "contacts": int(sum(result["contacts"] for result in results)),
        "mean_s": round(float(np.mean(times)), 2) if times else None,
        "step_ms": step_figures([result["steps"] for result in results]),
        "failed": [
            name for name, result in zip(names, results, strict=True) if not result["passed"]
        ][:20],
    }


def tune(name, run_all):
    """One setting at a time, twice over. A failure counts as the 100 s that were allowed."""
    best, scores = dict(TUNED[name]), {}

    def score(tuning):
        if (key := tuple(tuning.values())) not in scores:
            scores[key] = np.mean([result["seconds"] for result in run_all(name, tuning)])
        return scores[key]

    for _, (key, values) in itertools.product(range(2), CHOICES[name].items()):
        best = min((best | {key: value} for value in values), key=score)
    return {"tuning": best, "score": score(best), "tried": len(scores)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="It holds barn/worlds.npz.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help="Take only every so many worlds.")
    parser.add_argument("--baselines", nargs="*", choices=BASELINES, default=list(BASELINES))
    parser.add_argument("--tune", choices=BASELINES, help="Search for this baseline's settings.")
    parser.add_argument("--jobs", type=int, help="Processes. By default one for each CPU.")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    worlds = dict(list(np.load(options.data / "barn/worlds.npz").items())[:: options.every])
    with multiprocessing.Pool(options.jobs, threadpool_limits, [1]) as pool:

        def run_all(name, tuning=None):
            one = partial(drive, seed=options.seed, name=name, tuning=tuning)
            return pool.map(one, worlds.values(), 1)

        if options.tune:
            result = tune(options.tune, run_all)
        else:
            result = summary(worlds, run_all("follower"))
            result |= {name: summary(worlds, run_all(name)) for name in options.baselines}
    print(json.dumps(result, indent=None if options.json else 2))


if __name__ == "__main__":
    main()
