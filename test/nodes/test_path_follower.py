"""The path follower over real DDS, and as Nav2's controller server."""

import math
import time
from importlib.util import find_spec

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from lifecycle_msgs.msg import Transition
from nav_msgs.msg import Odometry, Path
from rclpy.action import ActionClient
from sensor_msgs.msg import LaserScan

from support import ROOT, public_types
from support.arm_rig import outcome
from support.command import PATIENCE, symmpc, wait_until
from symmpc_ros.msg import BaseCommand, ControllerStatus
from symmpc_ros.nodes.follower.inputs import to_path
from symmpc_ros.nodes.follower.spec import PATH_FOLLOWER
from symmpc_ros.realtime.messages import LATCHED_QOS, stamped
from symmpc_ros.testing import assert_replays

has_nav2 = pytest.mark.skipif(not find_spec("nav2_msgs"), reason="run by the test that builds it")


def line(length, frame="odom", y=0.0):
    return to_path(frame, np.array([[0.0, y, 0.0], [length, y, 0.0]]))


class Robot:
    """It follows cmd_vel on the wall clock. `wall` is the x of a wall that its laser sees."""

    def __init__(self, ros, laser="base_link", **parameters):
        self.ros, self.pose, self.wall, self.is_silent, self._laser = (
            ros,
            np.zeros(3),
            50.0,
            False,
            laser,
        )
        kind = TwistStamped if parameters.get("enable_stamped_cmd_vel", True) else Twist
        self.heard, self.commands = (
            ros.listen(kind, "cmd_vel"),
            ros.listen(BaseCommand, "base_command"),
        )
        self.statuses = ros.listen(ControllerStatus, "path_follower/status")
        self._odometry = ros.probe.create_publisher(Odometry, "odom", 10)
        self._scans, self._time = (
            ros.probe.create_publisher(LaserScan, "scan", 10),
            time.monotonic(),
        )
        ros.probe.create_timer(0.04, self._move)
        defaults = {"max_speed": 1.0, "lag": 0.02, "failure_limit": 1000, "detour_range": 0.0}
        self.node = ros.controller(PATH_FOLLOWER, **defaults | parameters)
        wait_until(lambda: any(status.signals for status in self.statuses))

    @property
    def speeds(self):
        return [getattr(message, "twist", message).linear.x for message in self.heard]

    def wait_for_speed(self, speed=0.9):
        wait_until(lambda: self.speeds and self.speeds[-1] > speed)

    def _move(self):
        seconds, self._time = time.monotonic() - self._time, time.monotonic()
        twist = getattr(self.heard[-1], "twist", self.heard[-1]) if self.heard else Twist()
        speed, yaw = twist.linear.x, self.pose[2]
        self.pose += seconds * np.array(
            [speed * math.cos(yaw), speed * math.sin(yaw), twist.angular.z]
        )
        now, odometry = (
            self.ros.probe.get_clock().now().nanoseconds,
            Odometry(child_frame_id="base_link"),
        )
        odometry.header.frame_id, odometry.twist.twist = "odom", twist
        odometry.pose.pose = to_path("", self.pose[None]).poses[0].pose
        ranges = (self.wall - self.pose[0]) / np.cos(self.pose[2] + np.linspace(-1, 1, 201)).clip(
            1e-3
        )
        scan = LaserScan(
            angle_min=-1.0, angle_increment=0.01, range_max=20.0, ranges=ranges.tolist()
        )
        scan.header.frame_id = self._laser
        if not self.is_silent:
            self._odometry.publish(stamped(odometry, now))
            self._scans.publish(stamped(scan, now))


@pytest.mark.parametrize("is_stamped", [True, False])
def test_it_follows_a_path_topic_and_then_leaves_cmd_vel_to_others(ros, is_stamped):
    robot = Robot(ros, enable_stamped_cmd_vel=is_stamped)
    plans = ros.listen(Path, "local_plan")
    assert not robot.heard
    ros.probe.create_publisher(Path, "path", LATCHED_QOS).publish(line(1.5))
    robot.wait_for_speed(0.5)
    wait_until(lambda: robot.commands[-1].mode == BaseCommand.IDLE)
    assert robot.pose[:2] == pytest.approx([1.5, 0], abs=0.1)
    count, sent = len(robot.heard), len(robot.commands)
    wait_until(lambda: len(robot.commands) > sent + 10)
    assert len(robot.heard) <= count + 2
    assert robot.speeds[-1] == 0
    assert len(plans[0].poses) == 17


def test_deactivation_brakes_by_a_ramp(ros):
    robot = Robot(ros)
    ros.probe.create_publisher(Path, "path", LATCHED_QOS).publish(line(30.0))
    robot.wait_for_speed()
    assert ros.transition("path_follower", Transition.TRANSITION_DEACTIVATE)
    wait_until(lambda: robot.speeds[-1] == 0)
    assert sum(0 < speed < 0.8 for speed in robot.speeds[np.argmax(robot.speeds) :]) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["none", "stall"])
def test_the_scenario_runs_and_replays(fault, tmp_path):
    changes = [f"fault={fault}", "fault_start=60", "sources=[scan, grid, obstacles]"]
    summary = symmpc("run", "path_follower", *(f"-p{c}" for c in changes), "--out", tmp_path).json
    assert summary["ok"]
    assert summary["fallbacks"] >= 5 * (fault == "stall")
    assert assert_replays(tmp_path).commands > 300


def test_a_stored_recording_still_replays():
    assert assert_replays(ROOT / "test/recordings/path_follower", tolerance=1e-4).commands > 20


@pytest.mark.slow
def test_as_nav2s_controller_server(tmp_path):
    printed = public_types.run_tests(__file__, tmp_path, "tf2_msgs", "bond", "nav2_msgs")
    assert "5 passed" in printed, printed


class Navigator:
    def __init__(self, ros):
        from nav2_msgs.action import FollowPath

        self.action, self.feedback = FollowPath, []
        self._client = ActionClient(ros.probe, FollowPath, "follow_path")
        assert self._client.wait_for_server(PATIENCE)

    def send(self, path, name="FollowPath"):
        goal = self.action.Goal(path=path, controller_id=name, goal_checker_id="any")
        return outcome(
            self._client.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        )

    def end(self, handle):
        ended = outcome(handle.get_result_async())
        return ended.status, ended.result.error_code, ended.result.error_msg


@has_nav2
def test_public_types_a_new_path_preempts_at_speed_and_a_cancel_brakes(ros):
    robot, navigator = Robot(ros), Navigator(ros)
    first = navigator.send(line(30.0))
    robot.wait_for_speed()
    second, count = navigator.send(line(30.0, y=0.1)), len(robot.heard)
    assert navigator.end(first)[:2] == (GoalStatus.STATUS_ABORTED, 0)
    wait_until(lambda: robot.pose[1] > 0.08)
    assert min(robot.speeds[count:]) > 0.5
    assert navigator.feedback[-1].distance_to_goal == pytest.approx(30 - robot.pose[0], abs=0.7)
    outcome(second.cancel_goal_async())
    assert navigator.end(second)[0] == GoalStatus.STATUS_CANCELED
    wait_until(lambda: robot.speeds[-1] == 0)
    assert navigator.end(navigator.send(line(robot.pose[0] + 0.5), "")) == (
        GoalStatus.STATUS_SUCCEEDED,
        0,
        "",
    )


@has_nav2
def test_public_types_each_failure_has_its_error_code(ros):
    robot, navigator = Robot(ros, movement_time_allowance=2.5), Navigator(ros)

    def failure(path, name="FollowPath"):
        status, code, message = navigator.end(navigator.send(path, name))
        assert status == GoalStatus.STATUS_ABORTED
        return code, message

    assert failure(line(1.0), "Other")[0] == 101
    assert failure(line(1.0, "map")) == (102, "tf does not join the frame 'map' to 'odom'")
    assert failure(Path())[0] == failure(line(math.nan))[0] == 103
    robot.wall = 0.8
    code, message = failure(line(3.0))
    assert (code, message[:38]) == (105, "blocked by what the laser sees at (0.8")
    robot.wall, robot.is_silent = 50.0, True
    assert failure(line(3.0))[0] == 107
    robot.is_silent, place, sent = False, robot.pose[0], len(robot.commands)
    wait_until(lambda: len(robot.commands) > sent + 30)
    assert robot.pose[0] < place + 0.1, "a failed goal is not taken up again"


@has_nav2
def test_public_types_of_tf_place_the_path_and_the_laser(ros):
    from tf2_msgs.msg import TFMessage

    links = [TransformStamped(child_frame_id=child) for child in ("odom", "laser")]
    links[0].header.frame_id, links[1].header.frame_id = "map", "base_link"
    links[0].transform.translation.x, links[1].transform.translation.x = 5.0, -0.5
    ros.probe.create_publisher(TFMessage, "/tf_static", LATCHED_QOS).publish(
        TFMessage(transforms=links)
    )
    robot, navigator = Robot(ros, "laser", movement_time_allowance=2.0), Navigator(ros)
    wait_until(lambda: robot.statuses[-1].signals and not robot.statuses[-1].cause)
    assert navigator.end(navigator.send(line(5.6, "map")))[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.pose[0] == pytest.approx(0.6, abs=0.1)
    robot.wall = 2.0
    assert "(1.5," in navigator.end(navigator.send(line(9.0, "map")))[2]


@has_nav2
def test_public_types_of_a_speed_limit(ros):
    from nav2_msgs.msg import SpeedLimit

    robot, limits = Robot(ros), ros.probe.create_publisher(SpeedLimit, "speed_limit", LATCHED_QOS)
    Navigator(ros).send(line(50.0))
    robot.wait_for_speed()
    for percentage, value, speed in ((True, 30.0, 0.3), (False, 0.6, 0.6), (False, 0.0, 1.0)):
        limits.publish(SpeedLimit(percentage=percentage, speed_limit=value))
        wait_until(lambda speed=speed: robot.speeds[-5:] == pytest.approx([speed] * 5, abs=0.02))


@has_nav2
def test_public_types_the_bond_and_the_action_follow_the_lifecycle(ros):
    from bond.msg import Status

    beats, robot, navigator = ros.listen(Status, "bond"), Robot(ros), Navigator(ros)
    wait_until(lambda: len(beats) > 3)
    assert {(beat.id, beat.active) for beat in beats} == {("path_follower", True)}
    handle = navigator.send(line(30.0))
    robot.wait_for_speed()
    assert ros.transition("path_follower", Transition.TRANSITION_DEACTIVATE)
    assert navigator.end(handle) == (GoalStatus.STATUS_ABORTED, 100, "deactivated")
    wait_until(lambda: not beats[-1].active)
    assert not navigator.send(line(30.0)).accepted
    assert ros.transition("path_follower", Transition.TRANSITION_ACTIVATE)
    wait_until(lambda: beats[-1].active)
    assert beats[-1].instance_id != beats[0].instance_id
    count = len(robot.commands)
    wait_until(lambda: len(robot.commands) > count + 20)
    assert robot.speeds[-1] == 0
    for step in (
        Transition.TRANSITION_DEACTIVATE,
        Transition.TRANSITION_CLEANUP,
        Transition.TRANSITION_CONFIGURE,
    ):
        assert ros.transition("path_follower", step)
