"""`symmpc demo`: the main scenarios over DDS, and one page about them."""

import time
from pathlib import Path
from typing import Any

from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recording import read_log
from symmpc_ros.cli.output import note
from symmpc_ros.cli.run import run_scenario
from symmpc_ros.runs.report import write_overview

SCENARIOS = {
    "battery": (
        "A battery pack",
        "96 cells are balanced through one converter, by symmetric ADMM.",
    ),
    "highway": (
        "A highway",
        "A platoon lets a car in from a ramp, splits round a stranger, and stops at a goal.",
    ),
    "manipulator_arm": (
        "A robot arm",
        "A whole arm goes round a worker, and is at rest before it is touched.",
    ),
    "path_follower": (
        "A mobile robot",
        "A robot follows its path round a drum that the map lacks, and gives way to people.",
    ),
}


def run_demo(out: Path | None) -> dict[str, Any]:
    out = out or Path("out", time.strftime("demo-%Y%m%d-%H%M%S"))
    verdicts, runs = {}, {}
    for name, (heading, description) in SCENARIOS.items():
        note(f"Running {name}.")
        verdicts[name] = run_scenario(name, [], out / name, sim=True)["ok"]
        runs[name] = heading, description, read_log(Bag(out / name))
    write_overview(runs, out / "index.html")
    return {"ok": all(verdicts.values()), **verdicts, "report": str((out / "index.html").resolve())}
