"""The platoon's cost and traffic, how they grow with its length, and a run on the wall clock."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.machine import describe_machine
from benchmarks.platoon_runs import PlatoonRun, central_solution
from symmpc_ros.apps.platoon.figures import RunFigures
from symmpc_ros.runs.summary import summarize

SCHEMES = {
    "Events, threshold 1": [],
    "Three events in every step": ["threshold=0"],
    "One event in every step": ["threshold=0", "events_per_step=1"],
    "First plans only": ["events_per_step=0"],
}
A_MINUTE = ["steps=600", "stop_at_goal=false"]
STARTS = 10


def compare_schemes():
    """On the shipped start, and on random ones that are short, so that the gaps matter more."""
    rng = np.random.default_rng(0)
    starts = [[]] + [
        [f"initial_gaps={rng.uniform(1.5, 15, 6).tolist()}", f"distance={rng.uniform(-20, 40)}"]
        for _ in range(STARTS)
    ]
    scenarios = [PlatoonRun(start).scenario for start in starts]
    central = [central_solution(scenario, node_limit=300) for scenario in scenarios]
    bare = central_solution(scenarios[0], node_limit=0, disturbance=0.0)
    print(
        f"\nCentral cost {central[0].cost:.0f} (gap {central[0].gap:.1%}); "
        f"with no margins {bare.cost:.0f}."
    )
    print(
        "\n| Scheme | Above central | Random starts, worst | Events | Last, s | kB |\n"
        + "|---" * 6
        + "|"
    )
    for name, changes in SCHEMES.items():
        runs = [summarize(PlatoonRun([*start, *changes, *A_MINUTE]).run()) for start in starts]
        assert all(run["ok"] for run in runs)
        excess = [run["cost"] / best.cost - 1 for run, best in zip(runs, central, strict=True)]
        shipped = runs[0]
        print(
            f"| {name} | {excess[0]:.2%} | {max(excess[1:]):.2%} | {shipped['events']} | "
            f"{shipped['last_event_s'] or 0:.0f} | {shipped['bytes_sent'] / 1e3:.0f} |"
        )


def grow():
    """The gaps' errors sum to zero, so that every vehicle has about as far to go."""
    print(
        "\n| place_weight | Vehicles | Busiest step: ms, kB sent "
        "| Run: ms, QPs, kB sent, kB heard |\n" + "|---" * 4 + "|"
    )
    for weight in (0, 1):
        for count in (7, 21, 70):
            changes = [f"vehicles={count}", "initial_gaps=[3,9,2,7,6,3]", f"place_weight={weight}"]
            run = PlatoonRun([*changes, *A_MINUTE])
            log = run.run()
            assert summarize(log)["ok"]
            steps = [tick.stamp // 10**9 for tick in log.ticks]
            work = 1e3 * np.bincount(steps, [tick.solve_time for tick in log.ticks]) / count
            qps, sent = (
                sum(t.iterations for t in log.ticks),
                RunFigures(log).counts[:, 1] / 1e3 / count,
            )
            print(
                f"| {weight} | {count} | {work.max():.0f}, {sent.max():.2f} | {work.sum():.0f}, "
                f"{qps / count:.0f}, {sent.sum():.1f}, {run.received.mean() / 1e3:.0f} |"
            )


def on_the_wall_clock(repeats=3):
    command = [Path(sys.executable).with_name("symmpc"), "run", "platoon", "--json"]
    for _ in range(repeats):
        done = subprocess.run([*command, "-p", "use_sim_time=false"], capture_output=True)
        summary = json.loads(done.stdout)
        keys = ("ok", "steps", "deadline_misses", "missing_commands", "fallbacks", "solve_ms")
        print({key: summary[key] for key in keys})


if __name__ == "__main__":
    print(describe_machine("numba"))
    compare_schemes()
    grow()
    on_the_wall_clock()
