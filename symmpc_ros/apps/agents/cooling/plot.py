"""The paper's Figures 9 to 16: building 1's selfish plan beside the agreed one."""

from typing import Any

import numpy as np

from symmpc_ros.apps.agents.cooling.building import CHILLERS, chiller_of
from symmpc_ros.apps.agents.cooling.task import CoolingTask
from symmpc_ros.apps.agents.cooling.weather import Weather
from symmpc_ros.apps.agents.progress import Progress
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.solver import ConsensusSolver

PAPERS_OPTIONS: dict[str, Any] = {"method": "proximal", "step": 3000.0, "tolerance": 0.0}


def draw_cooling(log: RunLog, progress: Progress, figure: Any) -> None:
    settings = log.controller_settings
    task = CoolingTask(settings, Weather(log.states[-1].signals["weather"].reshape(-1, 4)))
    seconds = settings.slot_time * np.arange(1, settings.horizon + 1)
    hours, agreed = seconds / 3600, np.asarray(progress.decisions).reshape(settings.agents, -1)
    axes = figure.subplot_mosaic("AABBCC;DDDEEE;FFFGGG")
    for chiller, size in zip(CHILLERS, ("medium", "small", "large"), strict=True):
        loads = np.linspace(0, chiller.most)
        axes["A"].plot(loads, loads / chiller.electric(loads), label=size)
    axes["A"].set(title="The chillers' COP", xlabel="cooling, MJ in ten minutes")
    outside, sun, occupancy, _, price = task.weather.at(seconds).T
    for values, name in ((outside, "°C"), (sun / 30, "sun, 30 W/m²"), (10 * occupancy, "people")):
        axes["B"].plot(hours, values, label=name)
    axes["B"].plot(hours, 20 * price / max(price.max(), 1e-9), label="price, scaled")
    axes["B"].set(title="Disturbances", xlabel="hours")
    axes["C"].plot(hours, task.parts(agreed[0])[2], label=["floor 1", "floor 2", "floor 3"])
    axes["C"].plot(hours, task.weather.comfort(seconds), "k--", linewidth=0.8)
    axes["C"].set(title="Building 1's air, as agreed", xlabel="hours", ylabel="°C")
    selfish = ConsensusSolver(task.first_problems(), task.graph, **PAPERS_OPTIONS)
    alone = np.array(selfish.solve(iteration_limit=1).decisions)
    _draw_plan(task, hours, alone, "as building 1 would like", axes["D"], axes["F"])
    _draw_plan(task, hours, agreed, "as agreed", axes["E"], axes["G"])
    for name in "ABCD":
        axes[name].legend(fontsize="small")


def _draw_plan(
    task: CoolingTask, hours: Array, plans: Array, title: str, storage: Any, cop: Any
) -> None:
    taken, _, _, level = task.parts(plans[0])
    for building, plan in enumerate(plans[: len(CHILLERS)]):
        storage.plot(hours, taken[:, building], label=f"building {building + 1}")
        load = np.maximum(task.parts(plan)[1].sum(axis=1) - taken[:, building], 0)
        cop.plot(hours, load / chiller_of(building).electric(load))
    storage.plot(hours, level / 100, "k:", label="level, 100 MJ")
    storage.set(title=f"Taken from the storage, {title}", ylabel="MJ in ten minutes")
    cop.set(title=f"COP, {title}", xlabel="hours", ylim=(0, 2.1))
