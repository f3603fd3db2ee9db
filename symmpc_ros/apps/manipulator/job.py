"""The manipulator job: its parts, and how a run is judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from symmpc_ros.apps.manipulator.controller import ManipulatorController
from symmpc_ros.apps.manipulator.plant import ToolPlant
from symmpc_ros.apps.manipulator.plot import draw_run
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings, ToolSimulatorSettings
from symmpc_ros.apps.manipulator.simulated_arm import SimulatedArm
from symmpc_ros.apps.manipulator.simulated_mass import SimulatedMass
from symmpc_ros.control.job import Job
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ManipulatorJob(Job):
    name = "manipulator"
    controller_node = "manipulator"
    simulator_node = "manipulator_simulator"
    controller_settings = ManipulatorSettings
    simulator_settings = ToolSimulatorSettings
    spec_source = "symmpc_ros.nodes.manipulator:MANIPULATOR"
    agreed = ("frame_id", "joints")

    def make_controller(self, settings: ManipulatorSettings) -> ManipulatorController:
        return ManipulatorController(settings)

    def make_plant(self, settings: ToolSimulatorSettings) -> ToolPlant:
        return ToolPlant(
            settings, (SimulatedArm if settings.arm_model else SimulatedMass)(settings)
        )

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        settings, last = log.simulator_settings, log.states[-1].signals
        reached, least = int(last["goals_reached"][0]), float(log.truth("clearance")[1].min())
        return reached >= settings.rounds * len(settings.goals) // 3, {
            "goals_reached": reached,
            "final_error": math.dist(last["position"], last["goal"]),
            "min_clearance": least if math.isfinite(least) else None,
            "blocked_s": float(log.reported("blocked")[1].sum() * settings.period),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
