"""Several commands in a period, over DDS in simulated time."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from support.command import wait_until
from symmpc_ros.control import Controller, Feedback, Plan
from symmpc_ros.realtime import ControllerSpec, Topic
from symmpc_ros.realtime.messages import LATCHED_QOS, stamp_of, stamped, to_time

SECOND = 10**9


class Planner(Controller):
    inputs = ("joints",)

    def __init__(self, *, law=False, rates=None, admits=lambda command: True):
        self.feedback_input, self.admits = "joints" if law else "", admits
        self.rate_limits = lambda: rates

    def step(self, observation, time_limit, iteration_limit):
        law = Feedback(
            states=[[0, 0], [4, 8]], step=100, gain=[[-1, 0], [0, -2]], lower=-50, upper=[50, 30]
        )
        return Plan([[0, 10], [4, 30], [8, 30]], feedback=law if self.feedback_input else None)

    def safe_command(self, latest):
        return np.array([-1.0, -1.0])


def point(command, _settings):
    message = PointStamped()
    message.point.x, message.point.z = command
    return message


class Rig:
    def __init__(self, ros, planner, encode=point, **parameters):
        self.ros, self.commands = ros, ros.listen(PointStamped, "command")
        self.ready = ros.listen(Bool, "planner/ready", LATCHED_QOS)
        self.joints = ros.probe.create_publisher(JointState, "joints", 10)
        self.clock = ros.probe.create_publisher(Clock, "/clock", 10)
        spec = ControllerSpec(
            name="planner",
            make_controller=lambda _settings: planner,
            inputs=[Topic("joints", JointState, lambda message: np.array(message.position))],
            command=Topic("command", PointStamped, lambda m: [m.point.x, m.point.z], encode),
        )
        usual = {"use_sim_time": True, "period": 100, "deadline": 100, "commands_per_period": 4}
        ros.controller(spec, **usual | parameters)

    def measure(self, seconds, positions, names=("hip", "knee")):
        self.joints.publish(stamped(JointState(name=names, position=positions), seconds * SECOND))

    def start(self):
        wait_until(lambda: self.ready and self.ready[-1].data, lambda: self.measure(100, [0, 0]))
        return self.command_at(100)

    def command_at(self, seconds):
        self.ros.publish_until(
            self.clock,
            lambda: Clock(clock=to_time(seconds * SECOND)),
            lambda: self.commands and stamp_of(self.commands[-1]) == seconds * SECOND,
        )
        return [self.commands[-1].point.x, self.commands[-1].point.z]


@pytest.mark.parametrize(
    ("planner", "parameters", "halfway"),
    [
        (Planner(), {}, [2, 20]),
        (Planner(), {"command_interpolation": "hold"}, [0, 10]),
        (Planner(admits=lambda command: command[0] != 2), {}, [0, 10]),
        (Planner(law=True, rates=[[-1, -1], [1, 1]]), {}, [0, 10]),
        (Planner(law=True), {"command_feedback": False}, [2, 20]),
    ],
    ids=["linear", "held", "not admitted in between", "rate limits", "law switched off"],
)
def test_the_plan_is_interpolated_where_that_is_allowed(ros, planner, parameters, halfway):
    rig = Rig(ros, planner, **parameters)
    assert rig.start() == [0, 10]
    rig.measure(125, [7, 7])
    assert rig.command_at(150) == halfway


def test_the_law_follows_the_newest_measurement_within_its_limits(ros):
    rig = Rig(ros, Planner(law=True))
    assert rig.start() == [0, 10]
    rig.measure(125, [2, 3])
    assert rig.command_at(125) == [1 - (2 - 1), 15 - 2 * (3 - 2)]
    rig.measure(150, [1000, -1000])
    assert rig.command_at(150) == [-50, 30]
    rig.measure(175, [9, 9], names=("toe", "heel"))
    assert rig.command_at(175) == [3, 25]


def test_a_command_that_its_encoder_changes_is_not_interpolated_behind_its_back(ros):
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    Rig(ros, Planner(), lambda command, settings: point(np.minimum(command, 20), settings))
    wait_until(lambda: any("cannot be changed between" in r.status[0].message for r in reports[:]))
    assert ros.state("planner") == "unconfigured"
