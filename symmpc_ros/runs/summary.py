"""A run in figures."""

from typing import Any

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.runs.tally import Tally


def summarize(log: RunLog, tally: Tally | None = None) -> dict[str, Any]:
    """`ok`: the goal is reached, with no command missing and no limit broken.

    On a real plant: the controller has acted, and has not ended latched. The counts come from
    `tally`, if that was kept during the run; the job's own figures need the log's states.
    """
    tally = tally or Tally.of(log)
    last = tally.last
    reached, figures = log.job.judge(log) if log.states else (False, {})
    if last:
        ok = reached and last.finished and not last.missing_commands + last.constraint_violations
    else:
        ok = log.simulator_settings is None and tally.has_acted and not any(tally.latched.values())
    return {
        "ok": ok,
        "steps": last.step if last else max(tally.ticks.values(), default=0),
        "deadline_misses": tally.deadline_misses,
        "fallbacks": tally.fallbacks,
        "missing_commands": last.missing_commands if last else tally.skipped_periods,
        "constraint_violations": last.constraint_violations if last else None,
        "solve_ms": tally.solve_times.milliseconds(),
        **figures,
    }


def in_words(value: Any) -> str:
    """One figure of a summary, for people."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {in_words(part)}" for key, part in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
    return "–" if value is None else str(value)
