"""The highway job: its parts, and how a run is judged."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from symmpc_ros.apps.highway.controller import HighwayController
from symmpc_ros.apps.highway.figures import COUNTS, totals
from symmpc_ros.apps.highway.plot import draw_run
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.sim.plant import HighwayPlant
from symmpc_ros.apps.highway.sim.score import FIGURES, GOAL_ERROR
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.apps.road import RoadJob
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HighwayJob(RoadJob):
    name = "highway"
    controller_node = "highway_vehicle"
    controller_settings = HighwayVehicleSettings
    simulator_settings = HighwaySimulatorSettings
    spec_source = "symmpc_ros.nodes.highway_vehicle:HIGHWAY_VEHICLE"
    agreed = ("vehicles", "sensor", "frame_id", "command")

    def check(
        self, controller: HighwayVehicleSettings, simulator: HighwaySimulatorSettings
    ) -> None:
        super().check(controller, simulator)
        if controller.nose:
            raise InputError("the simulator's odometry is of a vehicle's centre, so nose must be 0")
        if controller.faulty_vehicle > controller.vehicles:
            raise InputError(f"faulty_vehicle must be at most vehicles ({controller.vehicles})")

    def make_controller(self, settings: HighwayVehicleSettings) -> HighwayController:
        return HighwayController(settings)

    def make_plant(self, settings: HighwaySimulatorSettings) -> HighwayPlant:
        return HighwayPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        score = dict(zip(FIGURES, log.states[-1].signals["score"].tolist(), strict=True))
        counts, platoons = totals(log)
        return not (score["stranded"] or score["goal_error"] > GOAL_ERROR), {
            "contacts": int(score["contacts"]),
            **{n: score[n] if math.isfinite(score[n]) else None for n in ("min_gap", "goal_error")},
            "stranded": int(score["stranded"]),
            "platoons": platoons,
            **dict(zip(COUNTS, counts, strict=True)),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)

    def film(self, log: RunLog) -> bytes | None:
        # Matplotlib's fonts take a moment to load, which no node should wait for.
        from symmpc_ros.apps.highway.film import film_run

        return film_run(log)
