"""A run in figures."""

from collections import Counter
from typing import Any

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import Source, TickRecord
from symmpc_ros.realtime.timing import milliseconds


def counted_ticks(log: RunLog) -> list[TickRecord]:
    """The ticks while the plant ran: not those that waited for it to start, nor the final stop."""
    ticks = [tick for tick in log.ticks if not tick.stopping]
    if not log.states:
        return ticks
    first, last = log.states[0], log.states[-1]
    return [
        t for t in ticks if first.stamp <= t.stamp and not (last.finished and t.stamp >= last.stamp)
    ]


def cause_of(tick: TickRecord) -> str:
    return f"{tick.member}: {tick.cause}" if tick.member else tick.cause


def summarize(log: RunLog) -> dict[str, Any]:
    """`ok`: the goal is reached, with no command missing and no limit broken.

    On a real plant: the controller has acted, and has not ended latched.
    """
    ticks = counted_ticks(log)
    last = log.states[-1] if log.states else None
    reached, figures = log.job.judge(log) if last else (False, {})
    if last:
        ok = reached and last.finished and not last.missing_commands + last.constraint_violations
    else:
        solved = any(tick.source is not Source.SAFE for tick in ticks)
        latched = any({tick.member: tick.latched for tick in ticks}.values())
        ok = log.simulator_settings is None and solved and not latched
    return {
        "ok": ok,
        "steps": last.step if last else max(Counter(t.member for t in ticks).values(), default=0),
        "deadline_misses": sum(tick.deadline_missed for tick in ticks),
        "fallbacks": sum(tick.source is not Source.SOLUTION for tick in ticks),
        "missing_commands": last.missing_commands
        if last
        else sum(t.skipped_periods for t in ticks),
        "constraint_violations": last.constraint_violations if last else None,
        "solve_ms": milliseconds([tick.solve_time for tick in ticks]),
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
