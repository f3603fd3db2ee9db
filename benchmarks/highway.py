"""Drawn runs on the highway, or with --sumo merges and overtakes among SUMO's traffic."""

import argparse
import json
import multiprocessing
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.highway_runs import random_run
from symmpc_ros.apps.highway.figures import COUNTS, totals


def drawn_outcome(seed):
    run = random_run(seed)
    log, score = run.run(), run.plant.score
    counts = dict(zip(COUNTS, totals(log)[0], strict=True))
    speeds = log.truth("speeds")[1]
    return {
        "seed": seed,
        "contacts": len(score.contacts),
        "violations": log.states[-1].constraint_violations,
        "min_gap": float(log.truth("score")[1][-1, 1]),
        "cut_ins": run.plant.traffic.cut_ins,
        "restarts": len(run.faults.down),
        "is_hard": bool(np.diff(speeds, axis=0).min() < -6 * run.scenario.controller.period),
        "has_stopped": bool(speeds[-1].min() < 0.1),
        "is_guarded": counts["guarded_ticks"] > 0,
    }


def drawn_figures(rows):
    gaps = [row["min_gap"] for row in rows]
    sums = {name: sum(row[name] for row in rows) for name in ("cut_ins", "restarts")}
    return sums | {
        "min_gap": min(gaps),
        "runs_under_1_m": sum(gap < 1 for gap in gaps),
        "runs_with_a_cut_in": sum(row["cut_ins"] > 0 for row in rows),
        "runs_braking_over_6": sum(row["is_hard"] for row in rows),
        "runs_with_a_stop": sum(row["has_stopped"] for row in rows),
        "runs_guarded": sum(row["is_guarded"] for row in rows),
    }


def sumo_figures(rows):
    kinds = {
        kind: [row for row in rows if row["kind"] == kind]
        for kind in Counter(r["kind"] for r in rows)
    }
    return {
        "complete": sum(row["complete"] for row in rows),
        "caused": sum(name.startswith("symmpc") for row in rows for name in row["colliders"]),
        "kinds": {
            kind: {
                "runs": len(own),
                **{
                    name: sum(row[name] for row in own)
                    for name in ("complete", "aborted", "emergencies")
                },
                "median_seconds": float(np.median([row["seconds"] for row in own])),
            }
            for kind, own in kinds.items()
        },
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="Not used: all runs are drawn.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sumo", action="store_true")
    parser.add_argument("--jobs", type=int, help="Processes. By default one for each CPU.")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    seeds = range(options.seed * 10**6, options.seed * 10**6 + options.runs)
    with tempfile.TemporaryDirectory() as folder:
        outcome, figures = drawn_outcome, drawn_figures
        if options.sumo:
            from benchmarks import highway_sumo

            highway_sumo.make_networks(Path(folder))
            outcome, figures = partial(highway_sumo.outcome, folder=Path(folder)), sumo_figures
        with multiprocessing.Pool(options.jobs, threadpool_limits, [1]) as pool:
            rows = list(tqdm(pool.imap(outcome, seeds), total=len(seeds), disable=None))
    failed = [r["seed"] for r in rows if r["violations"] or not r.get("complete", True)]
    result = {
        "runs": len(rows),
        "passed": len(rows) - len(failed),
        "contacts": sum(row["contacts"] for row in rows),
        **figures(rows),
        "failed_seeds": failed,
    }
    print(json.dumps(result, indent=None if options.json else 2))


if __name__ == "__main__":
    main()
