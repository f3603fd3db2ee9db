"""The pipeline's node on real rclpy and DDS: bindings, latched references, tuning, and replay."""

import math
import signal
import subprocess

import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Twist
from lifecycle_msgs.msg import Transition
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile

from support import ROOT
from support.command import PATIENCE, SYMMPC, symmpc, wait_until
from symmpc_ros.bags.reader import Bag
from symmpc_ros.bags.recording import read_log
from symmpc_ros.core.parameters import flattened
from symmpc_ros.errors import InputError
from symmpc_ros.msg import ControllerStatus, Prediction, Signal, Tuning
from symmpc_ros.nodes.pipeline import PIPELINE
from symmpc_ros.realtime.messages import stamped
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.testing import assert_replays, replay

ROBOT = ROOT / "examples/diff_drive.yaml"
PATIENT = ["input_timeout=60", "failure_limit=100000"]
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Robot:
    """It stands at the origin. Its goal was published, latched, before the controller began."""

    def __init__(self, ros, namespace):
        self._ros, self.node = ros, f"{namespace}/mpc_controller"
        goal = PoseStamped()
        goal.header.frame_id, goal.header.stamp.sec, goal.pose.position.x = "odom", 1, 5.0
        ros.probe.create_publisher(PoseStamped, f"{namespace}/goal_pose", LATCHED).publish(goal)
        self._odometry = ros.probe.create_publisher(Odometry, f"{namespace}/odom", 10)
        self.tuning = ros.probe.create_publisher(Tuning, f"{self.node}/tuning", 10)
        self.commands = ros.listen(Twist, f"{namespace}/cmd_vel")
        self.statuses = ros.listen(ControllerStatus, f"{self.node}/status")

    def until(self, condition):
        def odometry():
            return stamped(Odometry(), self._ros.probe.get_clock().now().nanoseconds)

        return self._ros.publish_until(self._odometry, odometry, condition)

    def until_speed(self, speed):
        self.until(lambda: [c.linear.x for c in self.commands[-3:]] == pytest.approx([speed] * 3))

    def set(self, values):
        changes = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        service = f"{self.node}/set_parameters_atomically"
        return self._ros.call(SetParametersAtomically, service, parameters=changes).result

    def dump(self):
        names = self._ros.call(ListParameters, f"{self.node}/list_parameters").result.names
        values = self._ros.call(GetParameters, f"{self.node}/get_parameters", names=names).values
        found = dict(zip(names, map(parameter_value_to_python, values), strict=True))
        return {n: v.tolist() if hasattr(v, "tolist") else v for n, v in found.items()}


@pytest.fixture
def robot(ros):
    robot, settings = Robot(ros, ros.namespace), load_scenario(ROBOT, PATIENT, sim=False).controller
    ros.controller(PIPELINE, **{name: v for name, v in flattened(settings).items() if v != ()})
    return robot


def test_a_latched_goal_is_heard_and_the_prediction_is_published(ros, robot):
    predictions = ros.listen(Prediction, "mpc_controller/prediction")
    paths = ros.listen(Path, "mpc_controller/predicted_path")
    robot.until_speed(1.0)
    robot.until(
        lambda: paths and predictions and "motors.upper.speed" in predictions[-1].active_limits
    )
    courses = {course.name: course.values for course in predictions[-1].courses}
    assert (len(courses["x"]), len(courses["speed"]), predictions[-1].times[0]) == (31, 30, 0.2)
    assert paths[-1].poses[-1].pose.position.x > 2
    goals = [r for status in robot.statuses for r in status.received if r.input == "goal_pose"]
    assert len(goals) == 1


def test_tuning_by_parameter_and_by_topic_and_what_is_refused(ros, robot, tmp_path):
    robot.until_speed(1.0)
    assert robot.set({"tuning.motors.upper.speed": 0.8}).successful
    robot.until_speed(0.8)
    for bad, reason in [
        ({"tuning.motors.lower.speed": 0.9}, "no value lies between"),
        ({"tuning.goal.weight.x": math.nan}, "must be finite"),
        ({"tuning.goal.weight.x": "heavy"}, "real numbers"),
        ({"tuning.motors.upper.speed": 0.1, "period": 0.05}, "only while the node is unconfigured"),
        ({"command.speed": "linear.y"}, "only while the node is unconfigured"),
    ]:
        result = robot.set(bad)
        assert not result.successful
        assert reason in result.reason
    dump = robot.dump()
    assert (dump["tuning.motors.upper.speed"], dump["tuning.goal.weight.x"]) == (0.8, 10)
    change = Tuning(changes=[Signal(name="motors.bounds.speed", values=[-0.1, 0.6])])
    wait_until(robot.tuning.get_subscription_count)
    robot.tuning.publish(change)
    robot.until_speed(0.6)

    (file := tmp_path / "dump.yaml").write_text(
        yaml.safe_dump({robot.node: {"ros__parameters": dump}})
    )
    assert load_scenario(file, sim=False).controller.tuning["motors.upper.speed"] == 0.8
    for number in (Transition.TRANSITION_DEACTIVATE, Transition.TRANSITION_CLEANUP):
        assert ros.transition("mpc_controller", number)
    wait_until(lambda: robot.commands[-1] == Twist())
    assert [name for name in robot.dump() if name.startswith("tuning.")] == [
        "tuning.motors.upper.speed"
    ]
    for number in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        assert ros.transition("mpc_controller", number)
    robot.until_speed(0.8)


@pytest.mark.slow
def test_a_run_on_the_wall_clock_replays_with_its_latched_goal_and_its_changes(ros, tmp_path):
    robot, changes = Robot(ros, ""), [f"-p{change}" for change in PATIENT]
    command = [SYMMPC, "run", ROBOT, "--no-sim", "--out", tmp_path, *changes]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            robot.until(lambda: any(command.linear.x > 0.2 for command in robot.commands))
            assert robot.set(
                {"tuning.motors.upper.speed": 0.5, "tuning.effort.weight.speed": 3}
            ).successful
            robot.until_speed(0.5)
            robot.tuning.publish(Tuning(changes=[Signal(name="goal.reference", values=[1.0, 1.0])]))
            robot.until(lambda: robot.commands[-1].angular.z > 0.5)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    with pytest.raises(InputError, match="a bag may not choose code to run"):
        replay(tmp_path)
    result = assert_replays(tmp_path, parameters=[f"problem={ROOT}/examples/diff_drive.py:problem"])
    assert result.max_difference == 0
    heard = {receipt.input for tick in read_log(Bag(tmp_path)).ticks for receipt in tick.received}
    assert heard == {"odom", "goal_pose", "~/tuning"}
    assert (tmp_path / "report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change"),
    [("diff_drive", "tuning.goal.weight.x=9"), ("stirred_tank", "noise.temperature=0.06")],
)
def test_an_example_reaches_its_goal_over_dds_and_replays(name, change, tmp_path):
    scenario = ROOT / f"examples/{name}.yaml"
    summary = symmpc("run", scenario, "--out", tmp_path).json
    result = assert_replays(tmp_path, scenario=scenario)
    assert (result.commands, result.max_difference) == (summary["steps"] + 1, 0)
    changed = replay(tmp_path, scenario=scenario, parameters=[change])
    assert not changed.ok
    assert changed.notes[-1] == f"the scenario differs from the bag in {change.partition('=')[0]}"
    assert symmpc("report", tmp_path, "--out", tmp_path / "again.html").json["ok"]


@pytest.mark.parametrize("name", ["diff_drive", "stirred_tank"])
def test_the_stored_recording_of_an_example_still_replays(name):
    problem = f"problem={ROOT}/examples/{name}.py:problem"
    assert (
        assert_replays(
            ROOT / "test/recordings" / name, parameters=[problem], tolerance=1e-5
        ).commands
        == 13
    )


@pytest.mark.parametrize(
    ("verb", "change", "message"),
    [
        ("run", "command.turn=angular.yaw", "command.turn: unknown field of Vector3: 'yaw'"),
        ("run", "measurements.odom.x=pose.pose.position", "odom.x has fields for 3 numbers, not 1"),
        ("simulate", "command.turn=-linear.x", "binds the field of 'linear.x' twice"),
        (
            "simulate",
            "command={type: std_msgs/UInt8MultiArray, speed: 'data[0]', turn: 'data[1]'}",
            "must suit the inputs' bounds: 'data[0]' holds 0..255, and not -1",
        ),
    ],
)
@pytest.mark.sweep
def test_a_bad_binding_is_named_before_anything_starts(verb, change, message):
    assert message in symmpc(verb, ROBOT, "-p", change, code=2).json["error"]
