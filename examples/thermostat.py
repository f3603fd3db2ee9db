"""A controller of your own as a node, with deadlines, fallbacks, status and replay.

python examples/thermostat.py --ros-args -p period:=0.1 -p target:=21
"""

from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64

from symmpc_ros.control import Controller, ControllerSettings, Plan
from symmpc_ros.parameters import parameter
from symmpc_ros.realtime import ControllerNode, ControllerSpec, Topic, run_node


@dataclass(frozen=True, kw_only=True)
class ThermostatSettings(ControllerSettings):
    target: float = parameter("The wanted temperature.", unit="°C", low=5, high=30)


class Thermostat(Controller):
    inputs = ("temperature",)

    def __init__(self, settings):
        self.target = settings.target

    def step(self, observation, time_limit, iteration_limit):
        error = self.target - observation.latest["temperature"].value
        return Plan(commands=np.clip([[0.5 * error]], 0, 1))

    def safe_command(self, latest):
        return np.zeros(1)


THERMOSTAT = ControllerSpec(
    name="thermostat",
    settings=ThermostatSettings,
    make_controller=Thermostat,
    inputs=[
        Topic(
            "temperature",
            Temperature,
            lambda m: m.temperature,
            lambda t, _: Temperature(temperature=t),
        )
    ],
    command=Topic("heating", Float64, lambda m: [m.data], lambda u, _: Float64(data=u[0])),
)

if __name__ == "__main__":
    raise SystemExit(run_node(lambda: ControllerNode(THERMOSTAT)))
