"""The pendulum on the wall clock at 1 kHz, pushed, with and without feedback between solves."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.machine import describe_machine, run_scenario

SCENARIO = Path(__file__).parents[1] / "examples/pendulum_1khz.yaml"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print(describe_machine("ros-rclpy", "casadi"))
    print(f"\n| Push, N | Cost with the law | Without | Fallbacks with, without |\n{'|---' * 4}|")
    for run in range(arguments.runs):
        push = rng.choice([-1, 1]) * rng.uniform(5, 25)
        changes = [f"push=[{push}]", f"push_time={rng.uniform(1, 2)}", f"seed={run}"]
        law, plan = (
            run_scenario(SCENARIO, [*changes, f"command_feedback={on}"]) for on in ("true", "false")
        )
        print(
            f"| {push:.0f} | {law['cost']:.1f} | {plan['cost']:.1f} "
            f"| {law['fallbacks']}, {plan['fallbacks']} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
