"""`symmpc replay` and `symmpc report`."""

import csv as csv_files
from pathlib import Path
from typing import Any

from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recording import read_log
from symmpc_ros.bags.replay import replay
from symmpc_ros.cli.output import note, unused
from symmpc_ros.control.registry import JOBS
from symmpc_ros.control.tick import Source, TickRecord
from symmpc_ros.core.errors import InputError


def replay_bag(
    bag: Path,
    scenario: str | None,
    parameters: tuple[str, ...],
    remap: tuple[str, ...],
    tolerance: float,
    csv: Path | None,
    job: str | None,
) -> dict[str, Any]:
    remappings = dict(map(_parse_remapping, remap))
    result = replay(
        bag,
        scenario=scenario,
        parameters=parameters,
        remappings=remappings,
        tolerance=tolerance,
        job=job,
    )
    fallbacks = [t for t in result.ticks if t.source is not Source.SOLUTION and not t.stopping]
    for text in result.notes + [f"first fallback: {tick.cause}" for tick in fallbacks[:1]]:
        note(text)
    warnings = {t.cause: 0 for t in result.ticks if t.source is Source.SOLUTION and t.cause}
    for text in list(warnings)[-3:]:
        note(f"warning: {text}")
    if csv is not None:
        _write_commands(csv, result.ticks)
    return {
        "ok": result.ok,
        "messages": result.messages,
        "commands": result.commands,
        **({"commands_between": result.commands_between} if result.commands_between else {}),
        "max_difference": result.max_difference,
        "fallbacks": len(fallbacks),
    }


def report_bag(
    path: Path, out: Path | None, job: str | None = None, other: Path | None = None
) -> dict[str, Any]:
    from symmpc_ros.runs.report import write_comparison, write_report

    if job is not None:
        JOBS.find(job)
    bags = [Bag(one) for one in (path, other) if one]
    for text in (text for bag in bags for text in bag.damage.values()):
        note(text)
    logs, place = [read_log(bag) for bag in bags], bags[0].path.resolve()
    name = "comparison.html" if other else "report.html"
    if out is None:
        own = f"{place.name}-{name}" if other else f"{place.name}.html"
        out = unused(place.with_name(name if place.name == "bag" else own))
    elif out.is_dir():
        out = unused(out / name)
    elif out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out must be a folder that exists, or end in .html; got {out}")
    if other:
        write_comparison([(str(path), logs[0]), (str(other), logs[1])], out)
    else:
        write_report(logs[0], out, f"Recording {path}", bags[0].counts)
    return {"ok": True, "report": str(out)}


def _parse_remapping(text: str) -> tuple[str, str]:
    name, _, topic = text.replace(":=", "=").partition("=")
    if not name or not topic:
        raise InputError(f"a remapping is given as INPUT:=TOPIC, got '{text}'")
    return name.lstrip("/"), topic


def _write_commands(path: Path, ticks: list[TickRecord]) -> None:
    size = max(len(tick.command) for tick in ticks)
    try:
        with path.open("x", newline="", encoding="utf-8") as file:
            writer = csv_files.writer(file)
            writer.writerow(["time_s", "source", "cause", *(f"command_{i}" for i in range(size))])
            writer.writerows(
                [tick.stamp / 1e9, tick.source.name.lower(), tick.cause, *tick.command.tolist()]
                for tick in ticks
            )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
