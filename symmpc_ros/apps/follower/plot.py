"""A follower's run: its way across the floor, its speeds, and how near it came to anything."""

from typing import Any

import numpy as np

from symmpc_ros.apps.follower.planar import placed
from symmpc_ros.control import RunLog

_FOOTPRINTS = 25
_MOST_WALLS = 20_000


def draw_run(log: RunLog, figure: Any) -> None:
    axes, settings = figure.subplot_mosaic("AAAB;AAAC;AAAD"), log.controller_settings
    _, poses = log.truth("pose") if log.states else log.reported("pose")
    if log.states:
        _draw_world(log, axes["A"])
        times, score = log.truth("score")
        axes["D"].plot(times, score[:, 0], label="clearance")
        axes["D"].axhline(settings.margin, color="k", linestyle="--", label="margin")
    if len(poses):
        axes["A"].plot(poses[:, 0], poses[:, 1], color="C0", label="robot")
        for pose in poses[:: len(poses) // _FOOTPRINTS + 1]:
            corners = placed(pose, settings.outline[[*range(len(settings.outline)), 0]])
            axes["A"].plot(*corners.T, color="C0", linewidth=0.6)
        axes["A"].legend(fontsize="small")
    times, commands = log.commands()
    if len(times):
        axes["B"].plot(times, commands[:, 1], label="forwards")
        if settings.drive == "omnidirectional":
            axes["B"].plot(times, commands[:, 2], label="to the left")
        axes["C"].plot(times, commands[:, 3], label="turn rate")
    axes["B"].axhline(settings.max_speed, color="k", linestyle="--")
    for limit in (-settings.max_turn_rate, settings.max_turn_rate):
        axes["C"].axhline(limit, color="k", linestyle="--")
    axes["A"].set(title="The way across the floor", xlabel="x, m", ylabel="y, m", aspect="equal")
    axes["B"].set(title="Commanded speed", xlabel="time, s", ylabel="m/s")
    axes["C"].set(title="Commanded turn rate", xlabel="time, s", ylabel="rad/s")
    axes["D"].set(title="Clearance, up to 0.5 m", xlabel="time, s", ylabel="m")


def _draw_world(log: RunLog, axes: Any) -> None:
    first, turn = log.states[0].signals, np.linspace(0, 2 * np.pi, 25)
    walls = first.get("walls", np.zeros(0)).reshape(-1, 2)
    axes.plot(*walls[:: len(walls) // _MOST_WALLS + 1].T, "ks", markersize=1.5)
    for x, y, radius in np.reshape(log.simulator_settings.posts, (-1, 3)):
        axes.plot(x + radius * np.cos(turn), y + radius * np.sin(turn), color="C3")
    path = first.get("path", np.zeros(0)).reshape(-1, 3)
    axes.plot(path[:, 0], path[:, 1], "--", color="C2", label="path")
    people = log.truth("people")[1]
    for person in range(people.shape[1] // 2):
        label = None if person else "people"
        axes.plot(*people[:, 2 * person : 2 * person + 2].T, ":", color="C1", label=label)
