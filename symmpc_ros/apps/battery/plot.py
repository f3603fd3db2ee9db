"""The plots of a balancing run."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.battery.faults import Fault
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 200
_TIME_LABEL = "time, min"


def draw_run(log: RunLog, figure: "Figure") -> None:
    rows = figure.subplots(4, 2, sharex=True)
    (charge, spread), (duties, use), (voltages, temperatures), (doubt, diagnoses) = rows
    settings = log.controller_settings
    _draw_charge(log, charge)
    _draw_spread(log, spread)
    times, commands = log.commands()
    if len(times):
        edges = np.r_[times, times[-1] + settings.period] / 60
        _draw_duties(edges, commands, duties, figure)
        _draw_use(edges, commands, settings, use)
    limits = settings.cell_voltage_min, settings.cell_voltage_max
    _draw_range(log, "cell_voltage", voltages, [limit for limit in limits if limit])
    voltages.set(title="Cell voltages, as read", ylabel="V")
    limits = settings.cell_temperature_min, settings.cell_temperature_max
    _draw_range(log, "cell_temperature", temperatures, limits)
    temperatures.set(title="Cell temperatures", ylabel="°C")
    _draw_range(log, "soc_uncertainty", doubt, (), 100)
    doubt.set(title="Uncertainty of each charge beside the others", ylabel="%", ylim=(0, None))
    _draw_diagnoses(log, diagnoses)
    for axes in rows[-1]:
        axes.set_xlabel(_TIME_LABEL)


def _draw_range(
    log: RunLog, name: str, axes: "Axes", limits: Iterable[float], scale: float = 1.0
) -> None:
    """From the lowest cell to the highest. The number of sensors may change during a run."""
    found = [(tick.stamp, tick.signals[name]) for tick in log.ticks if name in tick.signals]
    if not found:
        _write(axes, "Not known")
        return
    minutes = [log.seconds(stamp) / 60 for stamp, _ in found]
    low, high = scale * np.array([np.sort(v[np.isfinite(v)])[[0, -1]] for _, v in found]).T
    axes.fill_between(minutes, low, high, alpha=0.3)
    axes.plot(minutes, low, minutes, high, color="C0", linewidth=0.8)
    for limit in limits:
        axes.axhline(limit, color="C3", linestyle="--")


def _draw_diagnoses(log: RunLog, axes: "Axes") -> None:
    times, codes = log.reported("diagnosis")
    axes.set(title="Diagnoses", ylabel="cell", ylim=(-0.5, log.controller_settings.cells - 0.5))
    if not len(times):
        _write(axes, "No cell has a fault")
        return
    for fault in map(Fault, np.unique(codes[codes > 0]).astype(int)):
        ticks, cells = np.nonzero(codes == fault)
        axes.plot(times[ticks] / 60, cells, "s", markersize=3, label=fault.label, rasterized=True)
    axes.legend(loc="best")


def _write(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.4", transform=axes.transAxes)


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


def _draw_use(edges: Array, commands: Array, settings: BalancerSettings, axes: "Axes") -> None:
    is_chain = settings.circuit == "cell_to_neighbour"
    size = 1 if is_chain else settings.cells_per_module or settings.cells
    modules = commands.reshape(len(commands), -1, size)
    busiest = np.abs(modules).sum(axis=2).max(axis=1)
    axes.stairs(busiest, edges, baseline=None, label="all", linewidth=2)
    if settings.circuit == "passive":
        axes.set(title="Bleeders on at once, in the busiest module", ylim=(0, None))
        return
    charging = np.maximum(modules, 0).sum(axis=2).max(axis=1)
    axes.stairs(charging, edges, baseline=None, label="charging")
    axes.axhline(1.0, color="C3", linestyle="--", label="limit")
    which = "converter" if size == settings.cells else "busiest converter"
    axes.set(title=f"The {which}'s share of each period", ylim=(-0.03, 1.1))
    axes.legend(loc="lower right")
