"""Self-contained HTML pages about runs."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from symmpc_ros import __version__
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.errors import InputError
from symmpc_ros.runs.plots.panels import panels_of
from symmpc_ros.runs.plots.plans import plans_of
from symmpc_ros.runs.summary import in_words, summarize
from symmpc_ros.runs.tally import Tally

_SOURCES = ["solution", "best so far", "last plan", "safe command"]
_MOST_DRAWN = 20_000
_PARTS = ("trajectories", "plans", "timing")


def write_report(
    log: RunLog, path: Path, title: str, topics: Mapping[str, int] | None = None
) -> None:
    """`topics` are a bag's message counts."""
    tally = Tally.of(log)
    _write_page(
        path,
        "report.html",
        [_outcome(log, tally)],
        title=title,
        fallbacks=_fallbacks(log, tally),
        warnings=[(f"{log.seconds(at):.9g}", text) for text, at in tally.warnings.items()],
        fallbacks_left_out=tally.spells_left_out,
        parameters=_parameters(log),
        topics=topics or {},
    )


def write_comparison(logs: Sequence[tuple[str, RunLog]], path: Path) -> None:
    """Two runs side by side, each with its name."""
    runs = [{"name": name, **_outcome(log, Tally.of(log), has_film=False)} for name, log in logs]
    parameters = [
        {
            f"{node}: {key}": value
            for node, own in _parameters(log).items()
            for key, value in own.items()
        }
        for _, log in logs
    ]
    differences = {key: pair for key, pair in _paired(parameters).items() if pair[0] != pair[1]}
    figures, title = _paired([run["summary"] for run in runs]), "Two runs side by side"
    _write_page(
        path, "comparison.html", runs, title=title, figures=figures, differences=differences
    )


def write_overview(runs: Mapping[str, tuple[str, str, RunLog]], path: Path) -> None:
    """Each run has a heading and a description. Its report is in a folder of its name."""
    shown = [
        {"name": name, "heading": heading, "description": text}
        | _outcome(log, Tally.of(log), is_brief=True)
        for name, (heading, text, log) in runs.items()
    ]
    _write_page(path, "overview.html", shown, title="symmpc_ros")


def _parameters(log: RunLog) -> dict[str, dict[str, Any]]:
    nodes = {
        log.job.controller_node: log.controller_settings,
        log.job.simulator_node: log.simulator_settings,
    }
    return {name: asdict(settings) for name, settings in nodes.items() if settings}


def _paired(tables: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {key: [table.get(key, "–") for table in tables] for own in tables for key in own}


def _outcome(
    log: RunLog, tally: Tally, *, is_brief: bool = False, has_film: bool = True
) -> dict[str, Any]:
    summary = {key.replace("_", " "): in_words(v) for key, v in summarize(log, tally).items()}
    stride = max(len(log.ticks), len(log.states), 1) // _MOST_DRAWN + 1
    drawn = _thinned(log, stride)
    return {
        "summary": summary,
        "stride": stride,
        "film": base64.b64encode((has_film and log.job.film(drawn)) or b"").decode(),
        "trajectories": panels_of(partial(log.job.draw, drawn), log.job.figure_height),
        "plans": {} if is_brief else plans_of(log),
        "timing": [] if is_brief else panels_of(partial(_draw_timing, drawn, tally), 3.0),
    }


def _thinned(log: RunLog, stride: int) -> RunLog:
    """Every so many of each member's ticks and of the states, and the last state."""
    ticks, counts = [], Counter[str]()
    for tick in log.ticks:
        if not counts[tick.member] % stride:
            ticks.append(tick)
        counts[tick.member] += 1
    return replace(log, ticks=ticks, states=[*log.states[:-1:stride], *log.states[-1:]])


def _write_page(path: Path, template: str, runs: list[dict[str, Any]], **values: Any) -> None:
    """Every name is escaped. The page lets only these two scripts run, and loads nothing."""
    templates = jinja2.Environment(loader=jinja2.PackageLoader("symmpc_ros.runs"), autoescape=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    scripts = get_plotlyjs(), (files("symmpc_ros.runs") / "templates/plots.js").read_text("utf-8")
    page = templates.get_template(template).render(
        version=__version__,
        runs=runs,
        plots=[{part: run[part] for part in _PARTS} for run in runs],
        scripts=scripts,
        digests=[base64.b64encode(sha256(one.encode()).digest()).decode() for one in scripts],
        **values,
    )
    existed = path.exists()
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        with suppress(OSError):
            if path.is_file() and not existed:
                path.unlink()  # Half a page would pass for the report.
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _draw_timing(log: RunLog, tally: Tally, figure: Figure) -> None:
    histogram, sources = figure.subplots(1, 2)
    latencies, deadline = tally.latencies.bins(), 1e3 * log.controller_settings.deadline_in_force
    span = [*latencies, deadline]
    bins = np.geomspace(min(span) / 2, max(span) * 2, 60).tolist()
    counts, _ = np.histogram(list(latencies), bins, weights=list(latencies.values()))
    histogram.stairs(counts, bins, baseline=None)
    histogram.axvline(deadline, color="C3", linestyle="--", label="deadline")
    histogram.set(title="Latency from tick to command", xscale="log", xlabel="ms", ylabel="ticks")
    histogram.legend()
    # Thinning must not hide a fallback.
    points: list[Any] = [*filter(tally.counts, log.ticks), *tally.spells]
    times = [log.seconds(point.stamp) for point in points]
    sources.plot(times, [point.source for point in points], ".", markersize=4)
    sources.set_yticks(range(len(_SOURCES)), _SOURCES)
    sources.set(title="Source of each command", xlabel="time, s", ylim=(len(_SOURCES) - 0.5, -0.5))


def _fallbacks(log: RunLog, tally: Tally) -> list[dict[str, Any]]:
    return [
        {
            "time": f"{log.seconds(spell.stamp):.9g}",
            "ticks": spell.ticks,
            "source": _SOURCES[spell.source],
            "cause": spell.cause,
        }
        for spell in sorted(tally.spells, key=lambda spell: (len(spell.member), spell.member))
    ]
