"""The report's picture of a named problem's run. It needs no model, so it runs none of its code."""

import math
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_MOST_LINES = 50
_STYLES = {
    "true": {"color": "C0"},
    "estimate": {"color": "C1", "linewidth": 1.0},
    "reference": {"color": "C2", "linestyle": ":", "drawstyle": "steps-post"},
    "input": {"color": "C4", "drawstyle": "steps-pre"},
    "limits": {"color": "C3", "linestyle": "--", "linewidth": 1.0},
}


def draw_run(log: RunLog, figure: "Figure") -> None:
    """A panel for each variable."""
    reported = dict.fromkeys(key for tick in log.ticks for key in tick.signals)
    series = {key: log.reported(key) for key in reported}
    series |= {key: log.truth(key) for state in log.states[:1] for key in state.signals}
    keys = sorted((key for key in series if "/" in key), key=lambda key: key.startswith("input/"))
    names = list(dict.fromkeys(k.partition("/")[2] for k in keys if not k.startswith("limits/")))
    names = names[: _MOST_PANELS - 1] + ([] if log.states else ["commands"])
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(math.ceil(len(names) / 2), min(len(names), 2), place)
        for kind, style in _STYLES.items():
            if found := series.get(f"{kind}/{name}"):
                values = np.where(np.isfinite(found[1]), found[1], np.nan)[:, :_MOST_LINES]
                for line in axes.plot(found[0], values, **style)[:1]:  # type: ignore[arg-type]
                    line.set_label(kind)
        if not axes.lines:
            _draw_commands(log, axes)
        axes.set(title=name, xlabel="time, s")
        axes.legend(loc="best", fontsize="small")


def _draw_commands(log: RunLog, axes: "Axes") -> None:
    (times, values), names = log.commands(), list(log.controller_settings.wiring().command.fields)
    for i, course in enumerate(values.T[:_MOST_LINES]):
        label = names[i] if len(names) == values.shape[1] else f"[{i}]"
        axes.plot(times, course, drawstyle="steps-post", label=label if i < 8 else None)
