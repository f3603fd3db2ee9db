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
    "battery": "96 cells are balanced through one converter, by symmetric ADMM.",
    "highway": "A platoon lets a car in from a ramp, splits round a stranger, and stops at a goal.",
    "platoon": "Seven vehicles negotiate their plans over topics, and line up at a goal.",
    "manipulator_arm": "A whole arm goes round a worker, and is at rest before it is touched.",
    "manipulator": "A point mass steers round a moving box, by homotopy.",
}


def run_demo(out: Path | None) -> dict[str, Any]:
    out = out or Path("out", time.strftime("demo-%Y%m%d-%H%M%S"))
    verdicts, runs = {}, {}
    for name, description in SCENARIOS.items():
        note(f"Running {name}.")
        verdicts[name] = run_scenario(name, [], out / name, sim=True)["ok"]
        runs[name] = description, read_log(Bag(out / name))
    write_overview(runs, out / "index.html")
    return {"ok": all(verdicts.values()), **verdicts, "report": str((out / "index.html").resolve())}
