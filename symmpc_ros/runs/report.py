"""Self-contained HTML pages about runs."""

import base64
import io
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from symmpc_ros import __version__
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.errors import InputError
from symmpc_ros.runs.summary import in_words, summarize
from symmpc_ros.runs.tally import Tally

_SOURCES = ["solution", "best so far", "last plan", "safe command"]
_MOST_DRAWN = 20_000


def write_report(
    log: RunLog, path: Path, title: str, topics: Mapping[str, int] | None = None
) -> None:
    """`topics` are a bag's message counts. Every name is escaped, and the page runs no script."""
    nodes = {
        log.job.controller_node: log.controller_settings,
        log.job.simulator_node: log.simulator_settings,
    }
    tally = Tally.of(log)
    outcome = _outcome(log, tally)
    _write_page(
        path,
        "report.html",
        title=title,
        **outcome,
        timing=_picture(partial(_draw_timing, outcome["drawn"], tally), height=3.0),
        fallbacks=_fallbacks(log, tally),
        warnings=[(f"{log.seconds(at):.9g}", text) for text, at in tally.warnings.items()],
        fallbacks_left_out=tally.spells_left_out,
        parameters={name: asdict(settings) for name, settings in nodes.items() if settings},
        topics=topics or {},
    )


def write_overview(runs: Mapping[str, tuple[str, RunLog]], path: Path) -> None:
    """Of several runs, each with a description. Their reports are in folders of their names."""
    shown = {
        name: {"description": text, **_outcome(log, Tally.of(log))}
        for name, (text, log) in runs.items()
    }
    _write_page(path, "overview.html", title="symmpc_ros", runs=shown)


def _outcome(log: RunLog, tally: Tally) -> dict[str, Any]:
    summary = {key.replace("_", " "): in_words(v) for key, v in summarize(log, tally).items()}
    stride = max(len(log.ticks), len(log.states), 1) // _MOST_DRAWN + 1
    drawn = _thinned(log, stride)
    picture = _picture(partial(log.job.draw, drawn), height=log.job.figure_height)
    pictures = {
        "trajectories": picture,
        "film": base64.b64encode(log.job.film(drawn) or b"").decode(),
    }
    return {"summary": summary, **pictures, "drawn": drawn, "stride": stride}


def _thinned(log: RunLog, stride: int) -> RunLog:
    """Every so many of each member's ticks and of the states, and the last state."""
    ticks, counts = [], Counter[str]()
    for tick in log.ticks:
        if not counts[tick.member] % stride:
            ticks.append(tick)
        counts[tick.member] += 1
    return replace(log, ticks=ticks, states=[*log.states[:-1:stride], *log.states[-1:]])


def _write_page(path: Path, template: str, **values: Any) -> None:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("symmpc_ros.runs"), autoescape=True)
    page = templates.get_template(template).render(version=__version__, **values)
    existed = path.exists()
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        with suppress(OSError):
            if path.is_file() and not existed:
                path.unlink()  # Half a page would pass for the report.
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _picture(draw: Callable[[Figure], None], height: float) -> str:
    figure, buffer = Figure(figsize=(11, height), layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _draw_timing(log: RunLog, tally: Tally, figure: Figure) -> None:
    histogram, sources = figure.subplots(1, 2)
    latencies, deadline = tally.latencies.bins(), 1e3 * log.controller_settings.deadline_in_force
    span = [*latencies, deadline]
    bins = np.geomspace(min(span) / 2, max(span) * 2, 60).tolist()
    histogram.hist(list(latencies), bins=bins, weights=list(latencies.values()))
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
