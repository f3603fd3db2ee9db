"""The report's picture of a run on the highway."""

from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.highway.figures import reports
from symmpc_ros.apps.highway.road import Lanes
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 10
_LONGEST_GAP = 100.0


def draw_run(log: RunLog, figure: "Figure") -> None:
    """From what the vehicles measured, so that a run on a real road has it too."""
    speeds, gaps, commands, offsets, radio = figure.subplots(5, 1, sharex=True)
    ticks, vehicles, lanes = log.by_member(), reports(log), Lanes(log.controller_settings)
    for number, (member, own) in enumerate(vehicles.items()):
        style, times = {"color": f"C{number}", "linewidth": 1.2}, own["times"]
        _, offset, speed, gap = own["motion"].T
        speeds.plot(times, speed, label=member.replace("_", " "), **style)
        gaps.plot(times, np.where(gap < _LONGEST_GAP, gap, np.nan), **style)
        offsets.plot(times, offset, **style)
        radio.plot(times, own["counts"][:, 1] / 1e3, **style)
        sent = [(log.seconds(t.stamp), t.command[0]) for t in ticks[member] if len(t.command)]
        commands.plot(*np.reshape(sent, (-1, 2)).T, **style)
    for lane in range(lanes.lowest, lanes.highest + 2):
        marking = lanes.centre(lane) - lanes.centre(1) / 2
        offsets.axhline(marking, color="black", linestyle="--", linewidth=0.6)
    if 0 < len(vehicles) <= _MOST_LABELS:
        figure.legend(loc="outside upper center", ncols=len(vehicles), frameon=False)
    speeds.set(title="Speeds", ylabel="m/s")
    gaps.set(title="Gap to the vehicle ahead", ylabel="m", ylim=(0, None))
    commands.set(title="Commanded accelerations", ylabel="m/s²")
    offsets.set(title="Offset from the path (dashed: the markings)", ylabel="m")
    radio.set(title="Sent by radio", ylabel="kB", xlabel="time, s")
