"""The arm on the wall clock, with its simulator and a recorder beside it."""

import argparse

import numpy as np

from benchmarks.machine import describe_machine, run_scenario
from symmpc_ros.runs.scenario import load_scenario

# Sixteen small boxes stand round the table's edge, beside the table and the crate.
POSTS = [[x, y, 0.05, 0.06, 0.06, 0.1] for x in np.arange(8) / 7 - 0.4 for y in (-0.77, 0.77)]
FIXTURES = [*load_scenario("manipulator_arm").simulator.fixtures, *np.ravel(POSTS).tolist()]
CROWDED = (
    f"fixtures={FIXTURES}",
    "hand_size=[0.1, 0.1, 0.1]",
    "hand_path=[0, -0.5, -0.6, 0.6, 4, -0.5, 0.6, 0.6, 8, -0.5, -0.6, 0.6]",
    "tracker_period=0.033",
)
# The same plan at 2.5 times the rate shows how much room 50 Hz leaves.
FASTER = ("period=0.008", "deadline=0.0072", "periods_per_step=10")
CASES = (
    ("Whole arm, 20 obstacles, 100 Hz, normal", "manipulator_arm", 0, CROWDED),
    ("Whole arm, 20 obstacles, 100 Hz, SCHED_FIFO", "manipulator_arm", 40, CROWDED),
    ("Tool alone, 3 obstacles, 50 Hz, SCHED_FIFO", "manipulator_tool", 40, ()),
    ("Tool alone, 3 obstacles, 125 Hz, SCHED_FIFO", "manipulator_tool", 40, FASTER),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=12_000)
    parser.add_argument("--only", default="", help="The cases whose names begin so.")
    options = parser.parse_args()
    print(describe_machine("numba", "mujoco"))
    print(
        "\n| Case | Ticks | Late | Missing | Step p50, p99, ms | Goals | Least clearance, m "
        "|\n" + "|---" * 7 + "|"
    )
    for name, scenario, priority, more in (c for c in CASES if c[0].startswith(options.only)):
        changes = ["use_sim_time=false", f"steps={options.ticks}", "rounds=1000000", *more]
        run = run_scenario(scenario, [*changes, f"realtime_priority={priority}"])
        print(
            f"| {name} | {run['steps']} | {run['deadline_misses']} | {run['missing_commands']} | "
            f"{run['solve_ms']['p50']:.1f}, {run['solve_ms']['p99']:.1f} | "
            f"{run['goals_reached']} | {run['min_clearance']:.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
