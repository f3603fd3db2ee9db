"""Seeded scenes with up to five moving boxes, in closed loop: any collision, and who arrives?"""

import argparse

import numpy as np
from tqdm import tqdm

from benchmarks.avoidance_scenes import STEPS, drive, least_distance, random_scene
from symmpc_ros.solvers import HomotopySolver

PUSH, DRIFT = 0.5, 0.03


def outcome(seed, **options):
    """In every other scene a random force disturbs the mass."""
    problem, boxes = random_scene(seed, drift=DRIFT * (seed % 2))
    run = drive(
        HomotopySolver(problem, **options), boxes, STEPS + 10, push=PUSH * (seed % 2), seed=seed
    )
    commanded = np.array([solution.inputs[0] for solution in run.solutions])
    assert (np.abs(commanded) <= problem.u_max).all()
    distance = least_distance(boxes, run.states, run.inputs)
    arrived = np.abs(run.states[-1] - problem.goal)[::2].max() < 0.05
    times = [solution.solve_time for solution in run.solutions]
    return (
        distance,
        distance - problem.safety_radius,
        arrived,
        bool(run.blocked),
        times[0],
        np.median(times),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    seeds = np.arange(options.seed, options.seed + options.scenes)
    rows = [outcome(int(seed)) for seed in tqdm(seeds, disable=None)]
    distances, spare, arrived, blocked, first, usual = np.array(rows).T
    print(f"{len(seeds)} scenes. Seeds with a collision: {seeds[distances <= 0].tolist()}.")
    print(f"Within the radius: {seeds[spare < 0].tolist()}. Least to spare: {spare.min():.2g} m.")
    print(f"Short of the goal: {seeds[arrived == 0].tolist()}. Ever blocked: {blocked.sum():.0f}.")
    print(
        f"Median solve: {1e3 * np.median(first):.1f} ms at first, "
        f"then {1e3 * np.median(usual):.1f} ms."
    )
    raise SystemExit(int((distances <= 0).any()))


if __name__ == "__main__":
    main()
