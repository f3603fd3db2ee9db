"""The arm on the wall clock, with its simulator and a recorder beside it."""

import argparse

from benchmarks.machine import describe_machine, run_scenario

# The same plan at 2.5 times the rate shows how much room 50 Hz leaves.
FASTER = ("period=0.008", "deadline=0.0072", "periods_per_step=10")
CASES = (
    ("50 Hz, normal", 0, ()),
    ("50 Hz, SCHED_FIFO", 40, ()),
    ("125 Hz, SCHED_FIFO", 40, FASTER),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=12_000)
    ticks = parser.parse_args().ticks
    print(describe_machine("numba", "mujoco"))
    print(
        "\n| Case | Ticks | Late | Missing | Step p50, p99, ms | Goals | Least clearance, m "
        "|\n" + "|---" * 7 + "|"
    )
    for name, priority, rate in CASES:
        changes = ["use_sim_time=false", f"steps={ticks}", "rounds=1000000", *rate]
        run = run_scenario("manipulator_arm", [*changes, f"realtime_priority={priority}"])
        print(
            f"| {name} | {run['steps']} | {run['deadline_misses']} | {run['missing_commands']} | "
            f"{run['solve_ms']['p50']:.1f}, {run['solve_ms']['p99']:.1f} | "
            f"{run['goals_reached']} | {run['min_clearance']:.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
