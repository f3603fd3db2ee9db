"""One faulty controller, on a `ControllerNode` and on rclpy's stock timer."""

import time

import numpy as np
import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import Temperature

from symmpc_ros.control import Controller, Plan
from symmpc_ros.realtime import ControllerNode, ControllerSpec, DeadlineExecutor, Topic
from symmpc_ros.realtime.messages import stamped
from symmpc_ros.realtime.privileges import request_privileges

TICK, DEADLINE = 1e-3, 0.9e-3
PHASES = ("is sound", "sleeps", "spins", "raises", "holds the GIL")
PHASE_LENGTH = 4.0
FAULT_SHARE, FAULT_LENGTH, GIL_LENGTH = 0.1, 0.025, 3.0
SOLUTION = 1.0


def phase_at(seconds):
    return (np.asarray(seconds) // PHASE_LENGTH).astype(int) % len(PHASES)


class Faulty(Controller):
    inputs = ("sensor",)

    def __init__(self):
        self._rng, self._plan = np.random.default_rng(0), Plan(SOLUTION + np.arange(4.0)[:, None])
        began = time.monotonic()
        sum(range(10**7))
        self._terms = round(10**7 * GIL_LENGTH / (time.monotonic() - began))

    def step(self, observation=None, time_limit=None, iteration_limit=None):
        phase = PHASES[int((now := time.monotonic()) // PHASE_LENGTH) % len(PHASES)]
        if phase == "holds the GIL":
            if now % PHASE_LENGTH < 0.2:
                sum(range(self._terms))  # One call of C, in which no other thread can run Python.
        elif phase != "is sound" and self._rng.random() < FAULT_SHARE:
            if phase == "raises":
                raise RuntimeError("on purpose")
            while (left := now + FAULT_LENGTH - time.monotonic()) > 0:
                if phase == "sleeps":
                    time.sleep(left)
        return self._plan

    def safe_command(self, latest):
        return np.zeros(1)


def ours(priority, commands_per_period=1):
    """Returns a function that spins, and one that gives the monotonic time of some tick."""
    spec = ControllerSpec(
        name="measured",
        make_controller=lambda _settings: Faulty(),
        inputs=[Topic("sensor", Temperature, lambda message: message.temperature)],
        command=Topic(
            "command",
            Temperature,
            lambda message: [message.temperature],
            lambda command, _: Temperature(temperature=command[0]),
        ),
    )
    values = {"period": TICK * commands_per_period, "commands_per_period": commands_per_period}
    values |= {"deadline": DEADLINE * commands_per_period, "command_interpolation": "hold"}
    values |= {"input_timeout": 1.0, "failure_limit": 10**6, "realtime_priority": priority}
    node = ControllerNode(
        spec, parameter_overrides=[Parameter(name, value=value) for name, value in values.items()]
    )
    (executor := DeadlineExecutor()).add_node(node)
    return executor.spin, lambda: node._pacer._thread.state().released_at / 1e9


def stock(priority):
    """The usual node: a timer that solves and publishes, and sends zero after an exception."""
    node, controller = rclpy.create_node("measured"), Faulty()
    node.create_subscription(Temperature, "sensor", lambda _message: None, 1)
    publisher = node.create_publisher(Temperature, "command", 10)

    def tick():
        stamp = time.time_ns()
        try:
            command = controller.step().commands[0]
        except RuntimeError:
            command = controller.safe_command({})
        publisher.publish(stamped(Temperature(temperature=command[0]), stamp))

    timer = node.create_timer(TICK, tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
    some_tick = time.monotonic() + timer.time_until_next_call() / 1e9
    (executor := SingleThreadedExecutor()).add_node(node)

    def spin():
        request_privileges(0, priority=priority)
        executor.spin()

    return spin, lambda: some_tick
