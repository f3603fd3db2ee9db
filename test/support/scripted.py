"""A controller that does what a test tells it to."""

import numpy as np

from symmpc_ros.control import Controller, Plan

SAFE = -1.0


def ramp(start=0.0, **details):
    """A plan whose step k commands start + k."""
    return Plan(start + np.arange(8.0)[:, None], **details)


class Scripted(Controller):
    inputs = ("sensor",)

    def __init__(self, answer=lambda observation: ramp(observation.latest["sensor"].value)):
        self.answer, self.observations, self.time_limits, self.resets = answer, [], [], 0

    def step(self, observation, time_limit, iteration_limit):
        self.observations.append(observation)
        self.time_limits.append(time_limit)
        return self.answer(observation)

    def safe_command(self, latest):
        return np.array([SAFE])

    def admits(self, command):
        return abs(command[0]) < 1000

    def reset(self):
        self.resets += 1


def scripted_spec(controller):
    from std_msgs.msg import Float64

    from symmpc_ros.realtime import ControllerSpec, Topic

    return ControllerSpec(
        name="scripted",
        make_controller=lambda settings: controller,
        inputs=[Topic("sensor", Float64, lambda message: message.data)],
        command=Topic("command", Float64, lambda m: [m.data], lambda u, _: Float64(data=u[0])),
    )
