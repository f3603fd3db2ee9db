"""A solar district's run: the sun, the connection, the rooms, the batteries and the risk."""

from typing import Any

import numpy as np

from symmpc_ros.apps.agents.progress import Progress
from symmpc_ros.control.run_log import RunLog

_MOST_LINES = 20


def draw_solar(log: RunLog, _progress: Progress, figure: Any) -> None:
    settings = log.controller_settings
    ends = list(
        {state.signals["slot"][0]: state.signals for state in reversed(log.states)}.values()
    )
    series = {name: np.array([end[name] for end in ends[-2::-1]]) for name in ends[-1]}
    sun, price, *comfort = log.states[-1].signals["expected"].reshape(-1, 4).T
    edges = settings.slot_time / 3600 * np.arange(len(sun) + 1)
    middles, axes = (edges[1:] + edges[:-1]) / 2, figure.subplots(3, 2).ravel()
    axes[0].plot(middles, series["sun"][:, :_MOST_LINES], linewidth=0.8)
    axes[0].plot(middles, sun, "k--", label="forecast")
    axes[0].set(title="The sun on each building", ylabel="W/m²")
    axes[1].step(middles, series["draw"], where="mid")
    axes[1].axhline(settings.agents * settings.grid_limit, color="k", linestyle="--", label="limit")
    axes[1].set(title="The grid connection", ylabel="kW")
    axes[2].plot(edges[1:], series["air"][:, :_MOST_LINES], linewidth=0.8)
    axes[2].plot(edges[1:], np.transpose(comfort), "k--", linewidth=0.8)
    axes[2].set(title="The air, and the limits of comfort", ylabel="°C")
    axes[3].plot(edges[1:], 100 * series["charges"][:, :_MOST_LINES], linewidth=0.8)
    axes[3].set(title="The batteries", ylabel="% of their capacity")
    axes[4].step(middles, price, where="mid")
    axes[4].set(title="The price of a kWh")
    risks = np.zeros(len(sun))
    for tick in (tick for tick in log.ticks if "risk" in tick.signals):
        slot, bounds = int(tick.command[0]), tick.signals["risk"]
        if 0 <= slot < len(risks) and settings.risk_scope == "district":
            risks[slot] = min(risks[slot] + bounds.sum(), 1.0)
        elif 0 <= slot < len(risks):
            risks[slot] = max(risks[slot], bounds.max())
    axes[5].step(middles, 100 * risks, where="mid", label="bound")
    axes[5].axhline(100 * settings.risk, color="k", linestyle="--", label="asked")
    axes[5].set(title=f"Each plan's risk, for a {settings.risk_scope}", ylabel="%", ylim=0)
    for panel in axes:
        panel.set(xlabel="hours")
    for panel in axes[[0, 1, 5]]:
        panel.legend(fontsize="small")
