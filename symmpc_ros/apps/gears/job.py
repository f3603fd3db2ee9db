"""The geared platoon's job: its parts, and how a run is judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.gears.controller import GearedController
from symmpc_ros.apps.gears.figures import drives_of
from symmpc_ros.apps.gears.plant import GearsPlant
from symmpc_ros.apps.gears.plot import draw_run
from symmpc_ros.apps.gears.settings import GearedVehicleSettings, GearsSimulatorSettings
from symmpc_ros.apps.road import RoadJob
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class GearsJob(RoadJob):
    name = "platoon_gears"
    controller_node = "geared_vehicle"
    simulator_node = "gears_simulator"
    controller_settings = GearedVehicleSettings
    simulator_settings = GearsSimulatorSettings
    spec_source = "symmpc_ros.nodes.geared_vehicle:GEARED_VEHICLE"

    def check(self, controller: GearedVehicleSettings, simulator: GearsSimulatorSettings) -> None:
        super().check(controller, simulator)
        gears = len(controller.gear_forces)
        checks.array("the simulator's gear_forces", simulator.gear_forces, (gears,))
        checks.within("initial_gaps", np.array(simulator.initial_gaps), simulator.min_gap, math.inf)

    def make_controller(self, settings: GearedVehicleSettings) -> GearedController:
        return GearedController(settings)

    def make_plant(self, settings: GearsSimulatorSettings) -> GearsPlant:
        return GearsPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        drives, (least_gap, arrived) = drives_of(log), log.truth("score")[1][-1].tolist()
        errors = np.concatenate([[], *(drive.speeds - drive.asked for drive in drives)])
        errors = errors[np.isfinite(errors)]
        spells = np.concatenate([[], *(np.diff(drive.shifts()[0]) for drive in drives)])
        return bool(arrived), {
            "min_gap": least_gap if math.isfinite(least_gap) else None,
            "speed_error_rms": float(np.sqrt(np.mean(errors**2))) if errors.size else None,
            "shifts": sum(len(drive.shifts()[0]) for drive in drives),
            "shortest_gear_s": float(spells.min()) if spells.size else None,
            "gear_hunts": sum(drive.hunts() for drive in drives),
            "guarded_ticks": sum(int(np.nansum(drive.guarded)) for drive in drives),
            "ticks_without_plan_ahead": sum(int(np.nansum(drive.unheard)) for drive in drives),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
