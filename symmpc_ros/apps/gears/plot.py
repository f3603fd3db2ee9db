"""The report's picture of a geared platoon: the paper's Figures 29 to 31, with the gaps."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.gears.figures import drives_of
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 10


def draw_run(log: RunLog, figure: "Figure") -> None:
    positions, gaps, gears, speeds, accelerations = figure.subplots(5, 1, sharex=True)
    settings, drives = log.controller_settings, drives_of(log)
    for number, drive in enumerate(drives):
        style = {"color": f"C{number}", "linewidth": 1.2}
        positions.plot(drive.times, drive.positions, label=drive.name.replace("_", " "), **style)
        # A little apart, so that cars in the same gear can be told.
        lift = 0.3 * (number / len(drives) - 0.4)
        gears.step(drive.times, drive.gears + lift, where="post", **style)
        speeds.plot(drive.times, drive.speeds, **style)
        if np.isfinite(drive.asked).any():
            speeds.plot(drive.times, drive.asked, ":", color="black")
        if log.states:
            times, values = log.truth("accelerations")
            accelerations.plot(times, values[:, number], **style)
        else:
            accelerations.plot(drive.times[1:], np.diff(drive.speeds) / settings.period, **style)
    if log.states:
        gaps.plot(log.truth("positions")[0], np.diff(log.truth("positions")[1]), linewidth=1.2)
    for rear, front in pairwise([] if log.states else drives):
        gaps.plot(rear.times, np.interp(rear.times, front.times, front.positions) - rear.positions)
    gaps.axhline(settings.min_gap, color="black", linestyle="--", linewidth=1)
    if 0 < len(drives) <= _MOST_LABELS:
        figure.legend(loc="outside upper center", ncols=len(drives), frameon=False)
    positions.set(title="Positions", ylabel="m")
    gaps.set(title="Gap to the car in front (dashed: the least allowed)", ylabel="m")
    gears.set(title="Gears (0: neutral)", yticks=range(len(settings.gear_forces) + 1))
    speeds.set(title="Speeds (dotted: the drive cycle)", ylabel="m/s")
    accelerations.set(title="Accelerations", ylabel="m/s²", xlabel="time, s")
