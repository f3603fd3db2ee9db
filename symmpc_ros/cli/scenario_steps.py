"""What `run` and `simulate` both do before and after the run itself."""

import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from symmpc_ros.cli.output import note, unused
from symmpc_ros.control import Controller
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import declarations
from symmpc_ros.runs.scenario import Scenario
from symmpc_ros.runs.summary import summarize
from symmpc_ros.runs.tally import Tally


def prepare(scenario: Scenario, out: Path | None) -> Controller:
    """Meet any bad input, and compile the kernels, before anything starts. The first controller."""
    if out is not None and (out / "bag").exists():
        raise InputError(f"{out / 'bag'} exists, and a bag is never overwritten")
    for text in scenario.notes:
        note(f"warning: {text}")
    if scenario.simulator:
        scenario.job.make_plant(scenario.simulator)
    notice = threading.Timer(2.0, note, ["Compiling the solver; this happens once."])
    notice.start()
    try:
        controller = scenario.job.make_controller(next(iter(scenario.members.values())))
    finally:
        notice.cancel()
    if controller.notice:
        note(f"notice: {controller.notice}")
    if out is not None:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}") from None
    return controller


def conclude(
    log: RunLog,
    tally: Tally,
    processes: int,
    out: Path | None,
    source: str,
    topics: Mapping[str, int] | None = None,
    *,
    is_whole: bool = True,
) -> dict[str, Any]:
    """The summary, and the report if there is a folder for it.

    A log that lacks a part of the run gives the report, but none of the summary's figures.
    """
    for cause in tally.causes:
        note(f"fallback: {cause}")
    for warning in list(tally.warnings)[-3:]:
        note(f"warning: {warning}")
    judged = log if is_whole else replace(log, ticks=[], states=[])
    summary = {**summarize(judged, tally), "processes": processes}
    for remark in _remarks(judged, summary):
        note(remark)
    if out is not None and log.ticks:
        from symmpc_ros.runs.report import write_report

        try:
            write_report(log, page := unused(out / "report.html"), f"Run of {source}", topics)
            summary["report"] = str(page)
        except InputError as error:
            note(f"error: {error}")
            summary["ok"] = False
    return summary


def _remarks(log: RunLog, summary: dict[str, Any]) -> Iterator[str]:
    """What the figures alone do not make plain."""
    controller, simulator = log.controller_settings, log.simulator_settings
    if controller.fault != "none" and summary["steps"] <= controller.fault_start:
        yield f"notice: the run ended before its fault, at fault_start {controller.fault_start}"
    if summary["ok"] or not log.states:
        return
    for name in ("missing_commands", "constraint_violations"):
        if summary[name]:
            yield f"not ok: {name.replace('_', ' ')} in {summary[name]} periods"
    if not log.states[-1].finished:
        yield "not ok: the run was cut short"
    elif not log.job.judge(log)[0]:
        goals = (name for name in declarations(type(simulator)) if name.startswith("goal_"))
        asked = "".join(f"; {name} is {getattr(simulator, name)}" for name in goals)
        yield f"not ok: the goal was not reached in {summary['steps']} steps{asked}"
