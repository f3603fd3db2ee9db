"""What `run` and `simulate` both do before and after the run itself."""

import threading
from pathlib import Path
from typing import Any

from symmpc_ros.cli.output import note
from symmpc_ros.control import Controller
from symmpc_ros.control.job import RunLog
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError
from symmpc_ros.runs.scenario import Scenario
from symmpc_ros.runs.summary import cause_of, counted_ticks, summarize

_MOST_CAUSES = 5


def prepare(scenario: Scenario, out: Path | None) -> Controller:
    """Meet any bad input, and compile the kernels, before anything starts. The first controller."""
    if out is not None and (out / "bag").exists():
        raise InputError(f"{out / 'bag'} exists, and a bag is never overwritten")
    if scenario.simulator:
        scenario.job.make_plant(scenario.simulator)
    notice = threading.Timer(2.0, note, ["Compiling the solver; this happens once."])
    notice.start()
    try:
        controller = scenario.job.make_controller(next(iter(scenario.members.values())))
    finally:
        notice.cancel()
    if out is not None:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}") from None
    return controller


def conclude(log: RunLog, processes: int, out: Path | None, source: str) -> dict[str, Any]:
    """The summary, and the report if there is a folder for it."""
    causes = [cause_of(tick) for tick in counted_ticks(log) if tick.source is not Source.SOLUTION]
    for cause in list(dict.fromkeys(causes))[:_MOST_CAUSES]:
        note(f"fallback: {cause}")
    summary = {**summarize(log), "processes": processes}
    if out is not None and log.ticks:
        from symmpc_ros.runs.report import write_report

        write_report(log, out / "report.html", f"Run of {source}")
        summary["report"] = str(out / "report.html")
    return summary
