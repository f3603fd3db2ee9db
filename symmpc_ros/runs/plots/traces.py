"""What a job has drawn with Matplotlib, as Plotly's traces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import collections, colors, lines, patches

from symmpc_ros.runs.plots.numbers import listed, peaks, plain

Trace = dict[str, Any]
_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
_STEPS = {"steps-post": "hv", "steps-pre": "vh", "steps": "vh", "steps-mid": "hvh"}
_SYMBOLS = {
    "s": "square",
    "x": "x",
    "+": "cross",
    "*": "star",
    "^": "triangle-up",
    "v": "triangle-down",
    "D": "diamond",
}
_PIXELS_PER_POINT = 4 / 3
_MOST_POINTS, _FEWEST_POINTS, _MOST_CELLS = 60_000, 200, 300


class Unknown(Exception):
    """The panel has something that only a picture can show."""


def colour(given: Any, alpha: float | None = None) -> str:
    *rgb, opacity = colors.to_rgba(given, alpha)
    return f"rgba({', '.join(str(round(255 * part)) for part in rgb)}, {opacity:.2g})"


def traces_of(axes: Any) -> Iterator[Trace]:
    """Guides, such as a horizontal line, are shapes and not traces."""
    if axes.name != "rectilinear" or axes.images or axes.tables:
        raise Unknown
    most = max(_MOST_POINTS // max(len(axes.lines), 1), _FEWEST_POINTS)
    for collection in axes.collections:
        yield from _of_collection(collection)
    bars = [patch for patch in axes.patches if type(patch) is patches.Rectangle]
    if any(bar.get_data_transform() is not axes.transData for bar in bars):
        raise Unknown
    if bars:
        x, base, width, height = np.transpose([bar.get_bbox().bounds for bar in bars])
        sizes = {"x": x + width / 2, "base": base, "width": width, "y": height}
        marker = {"color": [colour(bar.get_facecolor()) for bar in bars]}
        yield {"type": "bar", "marker": marker, **_named(bars[0])} | {
            key: listed(v, 7) for key, v in sizes.items()
        }
    for patch in (patch for patch in axes.patches if patch not in bars):
        if not isinstance(patch, patches.StepPatch):
            raise Unknown
        values, edges, _ = patch.get_data()
        style = {"color": colour(patch.get_edgecolor()), "shape": "hv"}
        yield {
            "x": listed(edges, 7),
            "y": listed([*values, values[-1]]),
            "mode": "lines",
            "line": style,
            **_named(patch),
        }
    for line in axes.lines:
        if line.get_transform() is axes.transData:
            yield _of_line(line, most)


def shapes_of(axes: Any, y_name: str) -> Iterator[tuple[Trace, Trace]]:
    """Each guide's shape, and a trace that stands for it in the legend."""
    for line in (line for line in axes.lines if line.get_transform() is not axes.transData):
        (x0, x1), (y0, y1) = np.transpose(line.get_xydata()[[0, -1]]).tolist()
        is_level = line.get_transform() is axes.get_yaxis_transform()
        if not (is_level or line.get_transform() is axes.get_xaxis_transform()):
            raise Unknown
        places = {"xref": "paper", "yref": y_name} if is_level else {"xref": "x", "yref": "paper"}
        if np.isfinite([x0, x1, y0, y1]).all():
            shape = {"type": "line", "x0": x0, "x1": x1, "y0": y0, "y1": y1, "line": _style(line)}
            key = {"x": [None], "y": [None], "mode": "lines", "line": _style(line), **_named(line)}
            yield shape | places, key


def _named(artist: Any) -> Trace:
    label = str(artist.get_label() or "_")
    return {"name": "" if label[0] == "_" else plain(label), "showlegend": label[0] != "_"}


def _style(line: lines.Line2D) -> Trace:
    return {
        "color": colour(line.get_color(), line.get_alpha()),
        "width": _PIXELS_PER_POINT * line.get_linewidth(),
        "dash": _DASHES.get(str(line.get_linestyle()), "solid"),
        "shape": _STEPS.get(str(line.get_drawstyle()), "linear"),
    }


def _of_line(line: Any, most: int) -> Trace:
    x, y = np.transpose(line.get_xydata())
    kept = peaks(y, most)
    if len(x) > most and not (np.diff(x) >= 0).all():
        kept = np.linspace(0, len(x) - 1, most).astype(int)
    has_markers = line.get_marker() not in ("None", "", " ", None)
    modes = ["lines"] * (line.get_linestyle() != "None") + ["markers"] * has_markers
    marker = {
        "color": colour(line.get_color(), line.get_alpha()),
        "size": _PIXELS_PER_POINT * line.get_markersize() / (2 if line.get_marker() == "." else 1),
        "symbol": _SYMBOLS.get(str(line.get_marker()), "circle"),
    }
    digits = 14 if line.axes.get_yscale() == "log" else 5
    return {
        "x": listed(x[kept], 7), "y": listed(y[kept], digits), "mode": "+".join(modes) or "none",
        "line": _style(line), "marker": marker, **_named(line),
    }  # fmt: skip


def _scale(mappable: Any) -> Trace:
    shares = np.linspace(0, 1, 11).tolist()
    label = mappable.colorbar.ax.get_ylabel() if mappable.colorbar else ""
    return {
        "colorscale": [[share, colour(mappable.cmap(share))] for share in shares],
        "showscale": mappable.colorbar is not None,
        "colorbar": {"thickness": 10, "title": {"text": plain(label), "side": "right"}},
    }


def _of_collection(artist: Any) -> Iterator[Trace]:
    if isinstance(artist, collections.QuadMesh):
        corners, (low, high) = np.asarray(artist.get_coordinates()), listed(artist.get_clim())
        z: Any = np.ma.asarray(artist.get_array()).reshape(np.subtract(corners.shape[:2], 1))
        rows, columns = (np.arange(0, count, count // _MOST_CELLS + 1) for count in z.shape)
        x, y = corners[0, [*columns, -1], 0], corners[[*rows, -1], 0, 1]
        cells = {"x": listed(x, 7), "y": listed(y, 7), "z": listed(z[np.ix_(rows, columns)], 3)}
        yield {"type": "heatmap", "name": "", "zmin": low, "zmax": high, **cells, **_scale(artist)}
    elif isinstance(artist, collections.PathCollection):
        (x, y), values = np.transpose(np.asarray(artist.get_offsets())), artist.get_array()
        marker: Trace = {
            "color": [colour(one) for one in np.resize(artist.get_facecolor(), (len(x), 4))]
        }
        marker = marker if values is None else {"color": listed(values), **_scale(artist)}
        yield {
            "x": listed(x),
            "y": listed(y),
            "mode": "markers",
            "marker": marker,
            **_named(artist),
        }
    elif isinstance(artist, collections.PolyCollection) and len(artist.get_facecolor()):
        for path in artist.get_paths():
            x, y = np.transpose(np.asarray(path.vertices))
            kept, fill = peaks(y, _MOST_POINTS // 10), colour(artist.get_facecolor()[0])
            area = {"mode": "none", "fill": "toself", "fillcolor": fill, "hoverinfo": "skip"}
            yield {"x": listed(x[kept], 7), "y": listed(y[kept]), **area, **_named(artist)}
    else:
        raise Unknown
