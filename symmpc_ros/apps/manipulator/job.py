"""The manipulator job: its parts, and how a run is judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from symmpc_ros.apps.manipulator import plot
from symmpc_ros.apps.manipulator.arm import plot as arm_plot
from symmpc_ros.apps.manipulator.arm.controller import ArmController
from symmpc_ros.apps.manipulator.arm.sim.plant import ArmPlant
from symmpc_ros.apps.manipulator.controller import ManipulatorController
from symmpc_ros.apps.manipulator.plant import ToolPlant
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings, ToolSimulatorSettings
from symmpc_ros.apps.manipulator.simulated_arm import SimulatedArm
from symmpc_ros.apps.manipulator.simulated_mass import SimulatedMass
from symmpc_ros.control import Controller
from symmpc_ros.control.job import Job
from symmpc_ros.control.plant import Plant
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
    agreed = ("frame_id", "joints", "protect", "joint_interface")

    def make_controller(self, settings: ManipulatorSettings) -> Controller:
        return (ArmController if settings.protect == "arm" else ManipulatorController)(settings)

    def make_plant(self, settings: ToolSimulatorSettings) -> Plant:
        if settings.protect == "arm":
            return ArmPlant(settings)
        return ToolPlant(
            settings, (SimulatedArm if settings.arm_model else SimulatedMass)(settings)
        )

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        settings, last = log.simulator_settings, log.states[-1].signals
        is_whole = settings.protect == "arm"
        clearances = log.truth("clearance_in_motion" if is_whole else "clearance")[1]
        reached, least = int(last["goals_reached"][0]), float(clearances.min())
        return reached >= settings.rounds * len(settings.goals) // 3, {
            "goals_reached": reached,
            "final_error": math.dist(last["position"], last["goal"]),
            "min_clearance": least if math.isfinite(least) else None,
            "blocked_s": float(log.reported("blocked")[1].sum() * settings.period),
            **{name: int(last[name][0]) for name in ("contacts", "joint_excesses") if is_whole},
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        (arm_plot if log.controller_settings.protect == "arm" else plot).draw_run(log, figure)

    def film(self, log: RunLog) -> bytes | None:
        from symmpc_ros.apps.manipulator.arm.sim.film import film_run  # A node has no use for it.

        return film_run(log)
