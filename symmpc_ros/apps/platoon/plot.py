"""The report's picture of a platoon: the paper's Figure 22, with the gaps and the traffic."""

from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.platoon.figures import RunFigures
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 10


def draw_run(log: RunLog, figure: "Figure") -> None:
    from matplotlib import colormaps  # Slow to load, and a node never draws.

    run, settings = RunFigures(log), log.controller_settings
    positions, gaps, speeds, inputs, events = figure.subplots(5, 1, sharex=True)
    count, limit = run.positions.shape[1], {"color": "C3", "linestyle": "--", "linewidth": 1}
    colours = (
        colormaps["tab10"](range(count))
        if count <= _MOST_LABELS
        else colormaps["viridis"](np.linspace(0, 1, count))
    )
    for axes in (positions, gaps, speeds, inputs):
        axes.set_prop_cycle(color=colours)
    lines = positions.plot(run.times, run.positions)
    positions.plot(run.times, run.targets, ":", color="black")
    positions.set(title="Positions (dotted: the leader's target)", ylabel="m")
    if len(run.members) == count <= _MOST_LABELS:
        names = [member.replace("_", " ") for member in run.members]
        figure.legend(lines, names, loc="outside upper center", ncols=count, frameon=False)
    gaps.plot(run.times, np.diff(run.positions))
    gaps.axhline(settings.min_gap, **limit)
    gaps.axhline(settings.spacing, color="black", linestyle=":")
    gaps.set(title="Gap to the vehicle in front (dashed: collision)", ylabel="m")
    speeds.plot(run.times, run.speeds)
    for border in settings.mode_speeds[1:3]:
        speeds.axhline(border, color="grey", linestyle=":")
    speeds.set(title="Speeds (dotted: the borders of the modes)", ylabel="m/s")
    inputs.plot(run.times, run.inputs, drawstyle="steps-pre" if log.states else "steps-post")
    for sign in (-1, 1):
        inputs.axhline(sign * max(settings.input_limits), **limit)
    inputs.set(title="Inputs (dashed: limits)")
    events.bar(run.step_times, run.counts[:, 0], 0.9 * settings.step_time, align="edge")
    events.set(title="Events in each step (bars), and all that is sent (line)", xlabel="time, s")
    events.set(ylabel="events", xlim=(run.times[0], max(run.times[-1], settings.step_time)))
    events.yaxis.get_major_locator().set_params(integer=True)
    traffic = events.twinx()
    traffic.step(run.step_times, run.counts[:, 1] / 1e3, where="post", color="C1")
    traffic.set(ylabel="kB in a step", ylim=(0, None))
