"""The agents' job: its parts, and how a run is judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from symmpc_ros.apps.agents.host import Host
from symmpc_ros.apps.agents.plant import FIGURE, AgentsPlant
from symmpc_ros.apps.agents.plot import draw_run
from symmpc_ros.apps.agents.progress import progress_of
from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, HostSettings, TaskSettings
from symmpc_ros.control.job import FleetJob
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import declarations

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AgentsJob(FleetJob):
    name = "agents"
    controller_node = "optimization_agent"
    simulator_node = "agents_simulator"
    controller_settings = HostSettings
    simulator_settings = AgentsSimulatorSettings
    spec_source = "symmpc_ros.nodes.optimization_agent:OPTIMIZATION_AGENT"
    member_parameter = "host"
    agreed = tuple(declarations(TaskSettings))
    figure_height = 12.0

    def check(self, controller: HostSettings, simulator: AgentsSimulatorSettings) -> None:
        super().check(controller, simulator)
        if simulator.task != "district_solar" or simulator.task_file:
            return
        if not (simulator.weather_file and 0 < controller.start_time == simulator.start_time):
            raise InputError(
                "district_solar needs a task_file; or, for forecasts on a topic, a weather_file "
                "and one start_time for the hosts and the simulator"
            )

    def make_controller(self, settings: HostSettings) -> Host:
        return Host(settings)

    def make_plant(self, settings: AgentsSimulatorSettings) -> AgentsPlant:
        return AgentsPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        signals, progress = log.states[-1].signals, progress_of(log)
        good, optimum, tolerance = signals.get("score", (False, math.nan, 0.0))
        cost = residual = math.nan
        if progress and progress.decisions is not None:
            cost, residual = progress.costs[-1], progress.residuals[-1]
        gap = abs(cost - optimum) / max(abs(optimum), 1e-12)
        agreed = gap <= log.simulator_settings.goal_gap and residual <= tolerance
        figures = {"cost": cost, "central_cost": optimum, "gap": gap, "residual": residual}
        figures |= {
            n.removeprefix(FIGURE): v[0] for n, v in signals.items() if n.startswith(FIGURE)
        }
        return bool(good and (agreed or not log.controller_settings.report_plans)), {
            name: float(value) if math.isfinite(value) else None for name, value in figures.items()
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
