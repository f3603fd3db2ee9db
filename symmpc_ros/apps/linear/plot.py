"""The report's picture of a linear MPC run."""

from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 200
_TIME_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0))


def draw_run(log: RunLog, figure: "Figure") -> None:
    """A real plant has no true state, so its estimate is drawn, and no limits."""
    known, word = (log.truth, "True") if log.states else (log.reported, "Estimated")
    (times, tracked), reference = known("tracked"), known("reference")[1]
    panels = [
        (f"{word} tracked values less their references", (times, tracked - reference), ""),
        ("Inputs", log.commands(), "input_limits"),
        ("Limited states and outputs", log.truth("limited"), "state_limits"),
        ("Limited combinations of the inputs", log.truth("input_outputs"), "input_output_limits"),
        (f"{word} tracked values", (times, tracked), ""),
        ("Estimated offset of each state, in a period", log.reported("offset"), ""),
    ]
    shown = panels[:2] + [panel for panel in panels[2:] if panel[1][1].any()][:2]
    span = max(times.max(initial=0.0), 1e-9)
    unit, seconds = next((unit for unit in _TIME_UNITS if span > 3 * unit[1]), _TIME_UNITS[-1])
    for place, (title, (times, values), limits) in enumerate(shown, 1):
        axes = figure.add_subplot((len(shown) + 1) // 2, 2, place)
        _draw_lines(axes, times / seconds, values, held=title == "Inputs")
        levels = log.truth(limits)[1][:1].ravel()
        for level in levels:
            axes.axhline(level, color="C3", linestyle="--")
        axes.set(title=title + " (dashed: limits)" * bool(len(levels)), xlabel=f"time, {unit}")


def _draw_lines(axes: "Axes", times: Array, values: Array, *, held: bool) -> None:
    style = "steps-post" if held else "default"
    if values.shape[1] <= 10:
        axes.plot(times, values, drawstyle=style)
        return
    if values.shape[1] > _MOST_LINES:
        axes.fill_between(times, np.min(values, axis=1), np.max(values, axis=1), alpha=0.3)
    axes.plot(times, values[:, :_MOST_LINES], color="C0", linewidth=0.5, alpha=0.5, drawstyle=style)
