"""The geared platoon on drive cycles with lost messages, and under random faults."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.fleet_runs import Faults, FleetRun
from symmpc_ros.runs.summary import in_words, summarize

FIGURES = (
    "ok", "steps", "deadline_misses", "fallbacks", "solve_ms", "min_gap", "speed_error_rms",
    "shifts", "shortest_gear_s", "gear_hunts", "guarded_ticks",
)  # fmt: skip


def random_run(seed, folder):
    """Harsh driving at a short time gap, with errors up to their bounds and every kind of fault."""
    rng = np.random.default_rng(seed)
    profile, ticks = Path(folder) / f"cycle{seed}.csv", 200
    rows = zip(np.cumsum(rng.uniform(1, 14, 9)) - 1, rng.choice([0, 15, 40, 40], 9), strict=True)
    profile.write_text("time,speed\n" + "".join(f"{time},{speed}\n" for time, speed in rows))

    def spells(count):
        starts = rng.integers(30, ticks - 20, count).tolist()
        return {int(rng.integers(4)): range(s, s + int(rng.integers(1, 40))) for s in starts}

    values = {
        "speed_profile": profile, "steps": ticks, "stop_at_goal": False, "seed": seed,
        "time_gap": rng.choice([0.0, 0.5, 2.0]), "standstill_gap": 27, "initial_gaps": [25.5],
        "brakes": rng.uniform(3, 7, 4).round(2).tolist(), "planned_braking": rng.choice([3, 7]),
        "noise": 0.05, "slope": 0.015, "failure_limit": 10**6,
    }  # fmt: skip
    faults = Faults(
        loss=rng.choice([0.2, 0.5]), delay=int(rng.choice([0, 2, 12])), repeats=0.1,
        silent=spells(1), down=spells(2), late=rng.choice([0, 0.05]), seed=seed,
    )  # fmt: skip
    return FleetRun("platoon_gears", [f"{name}={value}" for name, value in values.items()], faults)


def drive(cycle, real_time):
    changes = [f"speed_profile={cycle}", "message_loss=0.2", f"use_sim_time={not real_time}"]
    command = [Path(sys.executable).with_name("symmpc"), "run", "platoon_gears", "--json"]
    done = subprocess.run([*command, *(f"-p{c}" for c in changes)], stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cycles", nargs="*", default=["config/profiles/commute.csv"])
    parser.add_argument("--simulated-time", action="store_true")
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    for cycle in options.cycles:
        summary = drive(cycle, not options.simulated_time)
        print(Path(cycle).stem, in_words({name: summary[name] for name in FIGURES}), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        gaps = np.array(
            [summarize(random_run(n, folder).run())["min_gap"] for n in range(options.runs)]
        )
    if options.runs:
        print(
            f"{len(gaps)} random runs: least gap {gaps.min():.2f} m; {(gaps < 25).sum()} under 25 m"
        )


if __name__ == "__main__":
    main()
