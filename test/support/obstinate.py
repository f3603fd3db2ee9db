"""A node for a process of its own. Its sensor can tell it to hold the GIL or to flood its log."""

import ctypes
import os
import sys

import numpy as np
from sensor_msgs.msg import Temperature

from symmpc_ros.control import Controller, Plan
from symmpc_ros.realtime import ControllerNode, ControllerSpec, Topic, run_node

SAFE, HOLD_THE_GIL, CHATTER = -1.0, 1000.0, 2000.0


class Obstinate(Controller):
    """Its commands depend on all that it has been told, so a replay must get that right."""

    inputs = ("sensor",)
    is_live = has_held = False

    def reset(self):
        self._told = 0

    def step(self, observation, time_limit, iteration_limit):
        value = observation.latest["sensor"].value
        self._told += len(observation.samples) + len(observation.sent)
        if self.is_live and value == HOLD_THE_GIL and not self.has_held:
            self.has_held = True
            # A C call that keeps the GIL until a byte comes on standard input.
            ctypes.PyDLL(None).read(0, ctypes.create_string_buffer(1), 1)
        if self.is_live and value == CHATTER:
            print(("x" * 99 + "\n") * 1000, end="", flush=True)
            os.write(2, b"and so does a C library\n")
        return Plan(value + self._told / 2**20 + np.arange(8.0)[:, None])

    def safe_command(self, latest):
        return np.array([SAFE])


OBSTINATE = ControllerSpec(
    name="obstinate",
    make_controller=lambda _settings: Obstinate(),
    inputs=[Topic("sensor", Temperature, lambda message: message.temperature)],
    command=Topic(
        "command",
        Temperature,
        lambda m: [m.temperature],
        lambda u, _: Temperature(temperature=u[0]),
    ),
)

if __name__ == "__main__":
    Obstinate.is_live = True
    sys.exit(run_node(lambda: ControllerNode(OBSTINATE)))
