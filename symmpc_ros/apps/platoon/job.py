"""The platoon job: its parts, and how a run is judged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.platoon.controller import VehicleController
from symmpc_ros.apps.platoon.figures import RunFigures
from symmpc_ros.apps.platoon.formulation import platoon_of
from symmpc_ros.apps.platoon.plant import PlatoonPlant, starting_states
from symmpc_ros.apps.platoon.plot import draw_run
from symmpc_ros.apps.platoon.settings import PlatoonSimulatorSettings, VehicleSettings
from symmpc_ros.apps.road import RoadJob
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlatoonJob(RoadJob):
    name = "platoon"
    controller_node = "platoon_vehicle"
    simulator_node = "platoon_simulator"
    controller_settings = VehicleSettings
    simulator_settings = PlatoonSimulatorSettings
    spec_source = "symmpc_ros.nodes.platoon_vehicle:VEHICLE"
    agreed = ("vehicles", "slots")

    def check(self, controller: VehicleSettings, simulator: PlatoonSimulatorSettings) -> None:
        super().check(controller, simulator)
        platoon_of(controller).check_start(*starting_states(simulator))

    def make_controller(self, settings: VehicleSettings) -> VehicleController:
        return VehicleController(settings)

    def make_plant(self, settings: PlatoonSimulatorSettings) -> PlatoonPlant:
        return PlatoonPlant(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        figures, error = RunFigures(log), float(log.truth("error")[1][-1, 0])
        gaps, (events, sent, strays, stops) = np.diff(figures.positions), figures.counts.sum(axis=0)
        busy = np.flatnonzero(figures.counts[:, 0])
        return error <= log.simulator_settings.goal_error, {
            "final_error": error,
            "min_gap": float(gaps.min()) if gaps.size else None,
            "cost": figures.cost(),
            "events": int(events),
            "most_events_in_a_step": int(figures.counts[:, 0].max(initial=0)),
            "last_event_s": float(figures.step_times[busy[-1]]) if len(busy) else None,
            "bytes_sent": int(sent),
            "steps_off_plan": int(strays),
            "emergency_stops": int(stops),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
