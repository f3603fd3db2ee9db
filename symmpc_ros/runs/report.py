"""Self-contained HTML pages about runs."""

import base64
import io
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from symmpc_ros import __version__
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import Source
from symmpc_ros.core.errors import InputError
from symmpc_ros.runs.summary import cause_of, counted_ticks, in_words, summarize

_SOURCES = ["solution", "best so far", "last plan", "safe command"]


def write_report(
    log: RunLog, path: Path, title: str, topics: Mapping[str, int] | None = None
) -> None:
    """`topics` are a bag's message counts. Every name is escaped, and the page runs no script."""
    nodes = {
        log.job.controller_node: log.controller_settings,
        log.job.simulator_node: log.simulator_settings,
    }
    _write_page(
        path,
        "report.html",
        title=title,
        **_outcome(log),
        timing=_picture(lambda figure: _draw_timing(log, figure), height=3.0),
        fallbacks=_fallbacks(log),
        parameters={name: asdict(settings) for name, settings in nodes.items() if settings},
        topics=topics or {},
    )


def write_overview(runs: Mapping[str, tuple[str, RunLog]], path: Path) -> None:
    """Of several runs, each with a description. Their reports are in folders of their names."""
    shown = {name: {"description": text, **_outcome(log)} for name, (text, log) in runs.items()}
    _write_page(path, "overview.html", title="symmpc_ros", runs=shown)


def _outcome(log: RunLog) -> dict[str, Any]:
    return {
        "summary": {key.replace("_", " "): in_words(v) for key, v in summarize(log).items()},
        "trajectories": _picture(partial(log.job.draw, log), height=log.job.figure_height),
    }


def _write_page(path: Path, template: str, **values: Any) -> None:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("symmpc_ros.runs"), autoescape=True)
    page = templates.get_template(template).render(version=__version__, **values)
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _picture(draw: Callable[[Figure], None], height: float) -> str:
    figure, buffer = Figure(figsize=(11, height), layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _draw_timing(log: RunLog, figure: Figure) -> None:
    histogram, sources = figure.subplots(1, 2)
    ticks, deadline = counted_ticks(log), 1e3 * log.controller_settings.deadline_in_force
    latencies = np.array([1e3 * tick.latency for tick in ticks])
    latencies = latencies[np.isfinite(latencies) & (latencies > 0)]
    span = np.r_[latencies, deadline]
    histogram.hist(latencies, bins=np.geomspace(span.min() / 2, span.max() * 2, 60).tolist())
    histogram.axvline(deadline, color="C3", linestyle="--", label="deadline")
    histogram.set(title="Latency from tick to command", xscale="log", xlabel="ms", ylabel="ticks")
    histogram.legend()
    times = [log.seconds(tick.stamp) for tick in ticks]
    sources.plot(times, [tick.source for tick in ticks], ".", markersize=4)
    sources.set_yticks(range(len(_SOURCES)), _SOURCES)
    sources.set(title="Source of each command", xlabel="time, s", ylim=(len(_SOURCES) - 0.5, -0.5))


def _fallbacks(log: RunLog) -> list[dict[str, Any]]:
    """Runs of ticks with the same source and cause."""
    rows = []
    by_member = sorted(counted_ticks(log), key=lambda tick: (len(tick.member), tick.member))
    for (source, cause), group in groupby(by_member, lambda tick: (tick.source, cause_of(tick))):
        ticks = list(group)
        if source is not Source.SOLUTION:
            time = f"{log.seconds(ticks[0].stamp):.9g}"
            rows.append(
                {"time": time, "ticks": len(ticks), "source": _SOURCES[source], "cause": cause}
            )
    return rows
