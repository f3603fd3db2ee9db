"""A Matplotlib figure as panels that can be zoomed. Jobs draw with Matplotlib, and need no more."""

import base64
import io
import math
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from symmpc_ros.runs.plots.numbers import plain
from symmpc_ros.runs.plots.traces import Unknown, shapes_of, traces_of

Panel = dict[str, Any]
"""`title`, and either `data` and `layout` or an `image`. `seconds` is the unit of a time axis."""
_SECONDS = {"time, s": 1, "time, min": 60, "time, h": 3600}


def panels_of(draw: Callable[[Figure], None], height: float) -> list[Panel]:
    figure = Figure(figsize=(11, height), layout="constrained")
    draw(figure)
    groups: dict[Any, list[Any]] = {}
    for axes in figure.axes:
        if axes.get_label() != "<colorbar>" and axes.axison:
            # Twins have the same place.
            groups.setdefault((axes.figure, axes.get_position(original=True).bounds), []).append(
                axes
            )
    return [_panel(figure, group) for group in groups.values()]


def _panel(figure: Figure, group: list[Any]) -> Panel:
    axes = group[0]
    title = axes.get_title() or axes.get_title("left") or axes.get_ylabel()
    try:
        return {"title": title, **_plotted(group)}
    except Unknown:
        buffer = io.BytesIO()
        figure.draw_without_rendering()
        box = axes.get_tightbbox().transformed(figure.dpi_scale_trans.inverted())
        figure.savefig(buffer, format="png", dpi=130, bbox_inches=box, metadata={"Software": None})
        return {"title": title, "image": base64.b64encode(buffer.getvalue()).decode()}


def _plotted(group: list[Any]) -> Panel:
    first, data, shapes, notes = group[0], [], [], []
    if len(group) > 2 or not all(first.get_shared_x_axes().joined(first, a) for a in group[1:]):
        raise Unknown
    layout: dict[str, Any] = {"xaxis": _axis(first.xaxis, first.get_xlim())}
    for axes, name in zip(group, ("y", "y2"), strict=False):
        data += [trace | {"yaxis": name} for trace in traces_of(axes)]
        for shape, key in shapes_of(axes, name):
            shapes.append(shape)
            data += [key] * key["showlegend"]
        twin = {"overlaying": "y", "side": "right", "showgrid": False} if name == "y2" else {}
        layout[f"yaxis{name[1:]}"] = _axis(axes.yaxis, axes.get_ylim()) | twin
        for text in axes.texts:
            (x, y), is_fixed = text.get_position(), text.get_transform() is axes.transAxes
            places = {"xref": "paper", "yref": "paper"} if is_fixed else {"yref": name}
            note = {
                "x": float(x),
                "y": float(y),
                "text": plain(text.get_text()),
                "showarrow": False,
            }
            notes.append(note | places)
    labels = (other.get_xlabel() for other in first.get_shared_x_axes().get_siblings(first))
    label = first.get_xlabel() or next(filter(None, labels), "")
    layout["xaxis"]["title"] = {"text": plain(label)}
    if is_map := first.get_aspect() == 1:
        layout["yaxis"] |= {"scaleanchor": "x", "constrain": "domain"}
        layout["xaxis"]["constrain"] = "domain"
    layout |= {"shapes": shapes, "annotations": notes}
    layout["showlegend"] = any(axes.get_legend() for axes in group)
    return {"data": data, "layout": layout, "seconds": _SECONDS.get(label), "isMap": bool(is_map)}


def _axis(axis: Any, limits: tuple[float, float]) -> dict[str, Any]:
    if axis.get_scale() not in ("linear", "log"):
        raise Unknown
    is_log = axis.get_scale() == "log"
    found = {
        "title": {"text": plain(axis.get_label_text())},
        "type": axis.get_scale(),
        "range": [math.log10(end) if is_log else float(end) for end in limits],
    }
    if isinstance(axis.get_major_locator(), FixedLocator):
        ticks = [float(tick) for tick in axis.get_majorticklocs()]
        words = axis.get_major_formatter().format_ticks(ticks)
        found |= {"tickvals": ticks, "ticktext": [plain(word) for word in words]}
    return found
