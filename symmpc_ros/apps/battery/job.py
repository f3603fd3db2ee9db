"""The battery job: its parts, and how a run is judged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from symmpc_ros.apps.battery.can.settings import NODE as CAN_BRIDGE
from symmpc_ros.apps.battery.controller import BalancingController
from symmpc_ros.apps.battery.plant import BatteryPack
from symmpc_ros.apps.battery.plot import draw_run
from symmpc_ros.apps.battery.settings import BalancerSettings, PackSimulatorSettings
from symmpc_ros.control.job import Job
from symmpc_ros.control.run_log import RunLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BatteryJob(Job):
    name = "battery"
    controller_node = "battery_balancer"
    simulator_node = "battery_simulator"
    controller_settings = BalancerSettings
    simulator_settings = PackSimulatorSettings
    spec_source = "symmpc_ros.nodes.battery_balancer:BALANCER"
    bridges: Mapping[str, str] = {CAN_BRIDGE: "symmpc_ros.nodes.battery_can_bridge:CanBridgeNode"}
    figure_height = 12.0

    def make_controller(self, settings: BalancerSettings) -> BalancingController:
        return BalancingController(settings)

    def make_plant(self, settings: PackSimulatorSettings) -> BatteryPack:
        return BatteryPack(settings)

    def judge(self, log: RunLog) -> tuple[bool, Mapping[str, float | None]]:
        times, soc = log.truth("soc")
        spread = np.ptp(soc, axis=1)
        balanced = spread < log.simulator_settings.goal_spread
        return bool(balanced[-1]), {
            "initial_spread": float(spread[0]),
            "final_spread": float(spread[-1]),
            "time_to_balance_s": float(times[balanced.argmax()]) if balanced.any() else None,
            "energy_lost_wh": float(log.truth("energy_lost_wh")[1][-1, 0]),
        }

    def draw(self, log: RunLog, figure: "Figure") -> None:
        draw_run(log, figure)
