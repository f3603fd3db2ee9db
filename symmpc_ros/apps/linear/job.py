"""The linear job: its parts, and how a run is judged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.linear.controller import LinearController
from symmpc_ros.apps.linear.plant import LinearPlant
from symmpc_ros.apps.linear.plot import draw_run
from symmpc_ros.apps.linear.settings import LinearMpcSettings, LinearSimulatorSettings
from symmpc_ros.control.job import Job
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LinearJob(Job):
    name = "linear"
    controller_node = "linear_mpc"
    simulator_node = "linear_simulator"
    controller_settings = LinearMpcSettings
    simulator_settings = LinearSimulatorSettings
    spec_source = "symmpc_ros.nodes.linear_mpc:LINEAR_MPC"

    def make_controller(self, settings: LinearMpcSettings) -> LinearController:
        return LinearController(settings)

    def make_plant(self, settings: LinearSimulatorSettings) -> LinearPlant:
        return LinearPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        errors = np.abs(log.truth("tracked")[1] - log.truth("reference")[1])
        changed = log.reported("symmetry_distance")[1]
        return bool(errors[-1].max() <= log.simulator_settings.goal_error), {
            "initial_error": float(errors[0].max()),
            "final_error": float(errors[-1].max()),
            "rms_error": float(np.sqrt(np.mean(errors**2))),
            "soft_excess": float(log.truth("soft_excess")[1].max()),
            "symmetry_distance": float(changed.max(initial=0.0)),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
