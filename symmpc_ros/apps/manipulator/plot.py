"""The report's picture of a manipulator run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symmpc_ros.apps.manipulator.command import FORCE
from symmpc_ros.apps.manipulator.shapes import shape_of
from symmpc_ros.apps.manipulator.view import OBSTACLE_SIGNAL
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SNAPSHOTS = 6
_MOST_DRAWN = 8


def draw_run(log: RunLog, figure: "Figure") -> None:
    known = log.truth if log.states else log.reported
    grid = figure.add_gridspec(3, 2, width_ratios=[1.25, 1])
    clearance, position, force = (figure.add_subplot(grid[row, 1]) for row in range(3))
    if len(path := known("position")[1]):
        _draw_motion(log, figure.add_subplot(grid[:, 0], projection="3d"), path, known("goal")[1])
    draw_position(log, position)
    draw_clearance(log, clearance)
    when, commands = log.commands()
    if len(when):
        force.plot(when, commands[:, FORCE], drawstyle="steps-post")
    for side in (-1, 1):
        force.axhline(side * log.controller_settings.max_force, color="C3", linestyle="--")
    force.set(title="Force (dashed: limits)", xlabel="time, s", ylabel="N")


def draw_position(log: RunLog, axes: Any) -> None:
    """A real plant has no true state, so its measured one is drawn."""
    known, word = (log.truth, "True") if log.states else (log.reported, "Measured")
    times, path = known("position")
    if len(times):
        axes.plot(times, path, label=["x", "y", "z"])
        axes.set_prop_cycle(None)
        axes.plot(*known("goal"), linestyle=":", drawstyle="steps-post")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set(title=f"{word} position (dotted: the goal)", ylabel="m")


def draw_clearance(log: RunLog, axes: Any) -> None:
    known, word = (log.truth, "True") if log.states else (log.reported, "Measured")
    axes.plot(*known("clearance"))
    axes.axhline(log.controller_settings.safety_radius, color="C3", linestyle="--")
    axes.axhline(0, color="black", linewidth=0.8)
    when, blocked = log.reported("blocked")
    axes.fill_between(
        when, 0, 1, where=blocked[:, 0] > 0, color="C1", alpha=0.25, linewidth=0,
        transform=axes.get_xaxis_transform(),
    )  # fmt: skip
    axes.set(title=f"{word} clearance (dashed: radius; shaded: blocked)", ylabel="m")


def _draw_motion(log: RunLog, axes: Any, path: Array, goals: Array) -> None:
    points = np.vstack([path, goals])
    margin = 0.4 * max(np.ptp(points, axis=0).max(), 0.1)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    names = [n for tick in log.ticks for n in tick.signals if n.startswith(OBSTACLE_SIGNAL)]
    for name in list(dict.fromkeys(names))[:_MOST_DRAWN]:
        seen = [tick.signals[name].reshape(-1, 4) for tick in log.ticks if name in tick.signals]
        poses = _spread_out(seen)
        for pose in poses:
            colour = "C3" if len(poses) > 1 else "grey"
            draw_polytope(axes, pose, low, high, colour, 0.2 / len(poses))
    axes.plot(*path.T, color="C0", zorder=10, label="tool")
    axes.plot(*path[:1].T, "o", color="C0", zorder=10, label="start")
    axes.plot(*np.unique(goals, axis=0).T, "*", color="C2", markersize=14, zorder=10, label="goal")
    frame_axes(axes, low, high)
    axes.set_title("Motion (red: places of a moving obstacle; grey: fixed)")
    axes.legend(loc="lower left")


def draw_polytope(
    axes: Any, rows: Array, low: Array, high: Array, colour: str, alpha: float
) -> None:
    """`rows` are (C, d), side by side."""
    from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

    shape = shape_of((rows[:, :3], rows[:, 3]), low, high)
    if len(shape.edges):
        axes.add_collection3d(
            Poly3DCollection(shape.polygons(), facecolor=colour, alpha=alpha, linewidth=0)
        )
        axes.add_collection3d(Line3DCollection(shape.edges, colors=colour, linewidths=0.5))


def frame_axes(axes: Any, low: Array, high: Array) -> None:
    for axis, least, most in zip("xyz", low, high, strict=True):
        axes.set(**{f"{axis}lim": (least, most), f"{axis}label": f"{axis}, m"})
    axes.set_box_aspect(high - low, zoom=0.88)
    axes.view_init(elev=24, azim=-28)
    axes.locator_params(nbins=5)


def _spread_out(poses: list[Array]) -> list[Array]:
    """Each is the one least like those before it."""
    offsets = np.array([np.resize(pose[:, 3], len(poses[0])) for pose in poses])
    chosen, unlike = [0], np.full(len(poses), np.inf)
    for _ in range(_SNAPSHOTS - 1):
        unlike = np.minimum(unlike, np.abs(offsets - offsets[chosen[-1]]).max(axis=1))
        if unlike.max() > 0.01:
            chosen.append(int(unlike.argmax()))
    return [poses[i] for i in chosen]
