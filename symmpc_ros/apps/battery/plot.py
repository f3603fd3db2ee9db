"""The plots of a balancing run."""

from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 200
_TIME_LABEL = "time, min"


def draw_run(log: RunLog, figure: "Figure") -> None:
    (charge, spread), (duties, use) = figure.subplots(2, 2, sharex=True)
    _draw_charge(log, charge)
    _draw_spread(log, spread)
    times, commands = log.commands()
    if len(times):
        edges = np.r_[times, times[-1] + log.controller_settings.period] / 60
        _draw_duties(edges, commands, duties, figure)
        _draw_use(edges, commands, use)
    for axes in (duties, use):
        axes.set_xlabel(_TIME_LABEL)


def _best_known(log: RunLog, name: str) -> tuple[Array, Array]:
    return log.truth(name) if log.states else log.reported(name)


def _draw_charge(log: RunLog, axes: "Axes") -> None:
    settings = log.controller_settings
    times, soc = _best_known(log, "soc")
    if soc.shape[1] > _MOST_LINES:
        axes.fill_between(times / 60, 100 * soc.min(axis=1), 100 * soc.max(axis=1), alpha=0.3)
    axes.plot(times / 60, 100 * soc[:, :_MOST_LINES], color="C0", linewidth=0.5, alpha=0.6)
    axes.axhline(100 * settings.soc_min, color="C3", linestyle="--", label="limits")
    axes.axhline(100 * settings.soc_max, color="C3", linestyle="--")
    if settings.has_storage:
        times, storage = _best_known(log, "storage_soc")
        axes.plot(times / 60, 100 * storage, color="C2", label="storage")
        for limit in (settings.storage_soc_min, settings.storage_soc_max):
            axes.axhline(100 * limit, color="C2", linestyle=":")
    axes.set(title=f"{'True' if log.states else 'Estimated'} charge of each cell", ylabel="%")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.12))


def _draw_spread(log: RunLog, axes: "Axes") -> None:
    for label, (times, soc) in (("true", log.truth("soc")), ("estimated", log.reported("soc"))):
        if len(times):
            axes.plot(times / 60, 100 * np.ptp(soc, axis=1), label=label)
    axes.axhline(
        100 * log.controller_settings.deadband, color="0.5", linestyle=":", label="deadband"
    )
    if log.simulator_settings:
        axes.axhline(
            100 * log.simulator_settings.goal_spread, color="C2", linestyle="--", label="goal"
        )
    axes.set(title="Spread: highest cell less lowest", ylabel="%", ylim=(0, None))
    axes.legend(loc="upper right")


def _draw_duties(edges: Array, commands: Array, axes: "Axes", figure: "Figure") -> None:
    # Cells in the order of their total duty, so that the picture shows who gives and who takes.
    ordered = commands[:, np.argsort(commands.sum(axis=0))]
    active = np.abs(commands[commands != 0])
    scale = float(np.percentile(active, 95)) if len(active) else 1.0
    mesh = axes.pcolormesh(
        edges, np.arange(commands.shape[1] + 1), ordered.T,
        cmap="RdBu", vmin=-scale, vmax=scale, rasterized=True,
    )  # fmt: skip
    figure.colorbar(mesh, ax=axes, extend="both")
    axes.set(title="Duties (+ charges)", ylabel="cells, by total duty")


def _draw_use(edges: Array, commands: Array, axes: "Axes") -> None:
    axes.stairs(np.abs(commands).sum(axis=1), edges, baseline=None, label="all", linewidth=2)
    axes.stairs(np.maximum(commands, 0).sum(axis=1), edges, baseline=None, label="charging")
    axes.axhline(1.0, color="C3", linestyle="--", label="limit")
    axes.set(title="The converter's share of each period", ylim=(-0.03, 1.1))
    axes.legend(loc="lower right")
