"""The nonlinear job: its parts, and how a run is judged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.nonlinear.controller import NonlinearController
from symmpc_ros.apps.nonlinear.plant import NonlinearPlant
from symmpc_ros.apps.nonlinear.plot import draw_run
from symmpc_ros.apps.nonlinear.settings import NonlinearMpcSettings, NonlinearSimulatorSettings
from symmpc_ros.control.job import Job
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NonlinearJob(Job):
    name = "nonlinear"
    controller_node = "nonlinear_mpc"
    simulator_node = "nonlinear_simulator"
    controller_settings = NonlinearMpcSettings
    simulator_settings = NonlinearSimulatorSettings
    spec_source = "symmpc_ros.nodes.nonlinear_mpc:NONLINEAR_MPC"

    def make_controller(self, settings: NonlinearMpcSettings) -> NonlinearController:
        return NonlinearController(settings)

    def make_plant(self, settings: NonlinearSimulatorSettings) -> NonlinearPlant:
        return NonlinearPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        errors, settings = np.abs(log.truth("error")[1]).max(axis=1), log.simulator_settings
        return bool(errors[-1] <= settings.goal_error), {
            "initial_error": float(errors[0]),
            "final_error": float(errors[-1]),
            "cost": float(log.truth("cost")[1].sum() * settings.period),
            "soft_excess": float(log.truth("soft_excess")[1].max()),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
