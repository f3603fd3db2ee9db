"""The whole-arm node over DDS, with a drive that takes its commands as ros2_control's do."""

import threading

import numpy as np
import yaml
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.arms import HOME
from support.command import PATIENCE, wait_until
from symmpc_ros.action import MoveArm
from symmpc_ros.msg import ArmCommand, ArmGoal, ControllerStatus
from symmpc_ros.nodes.manipulator import MANIPULATOR
from symmpc_ros.runs.scenario import load_scenario

SHIPPED = load_scenario("manipulator_arm").controller
PATIENT = {
    "protect": "arm", "period": 0.04, "deadline": 0.035, "commands_per_period": 4,
    "arm_model": SHIPPED.arm_model, "joints": list(SHIPPED.joints), "max_joint_speed": 1.5,
    "max_speed": 1.0, "safety_radius": 0.03, "tracking_error": 0.02, "drive_lag": 1.0,
    "input_timeout": 5.0, "obstacle_timeout": 5.0, "failure_limit": 10**6, "needs_obstacles": False,
}  # fmt: skip


class ArmRig:
    """With a folder, the node is a process of its own."""

    def __init__(self, ros, folder=None, start=HOME, **changes):
        self.ros, self.joints, parameters = ros, list(start), PATIENT | changes
        self._names, self.feedback = parameters["joints"], []
        self.commands = ros.listen(ArmCommand, "arm_command", 2000)
        self.statuses = ros.listen(ControllerStatus, "manipulator/status")
        ros.probe.create_subscription(Float64MultiArray, "position_commands", self._obey, 10)
        self._sensors = [
            ros.probe.create_publisher(JointState, "joint_states", 10) for _ in range(2)
        ]
        ros.probe.create_timer(0.02, self._measure)
        self._client = ActionClient(ros.probe, MoveArm, "move_arm")
        if folder:
            (path := folder / "arm.yaml").write_text(
                yaml.safe_dump({"/**": {"ros__parameters": parameters}})
            )
            self.process = ros.process("manipulator", path)
        else:
            ros.controller(MANIPULATOR, **parameters)

    def wait_for(self, cause):
        wait_until(lambda: self.statuses and cause in self.statuses[-1].cause)

    def ready(self):
        wait_until(lambda: self.commands and self.commands[-1].mode == ArmCommand.HOLD)
        assert self._client.wait_for_server(PATIENCE)
        return self

    def send(self, target):
        """Joints stand for their goal."""
        if not isinstance(target, ArmGoal):
            target = ArmGoal(kind=ArmGoal.JOINTS, joint_positions=list(map(float, target)))
        heard = self.feedback.append
        return outcome(
            self._client.send_goal_async(MoveArm.Goal(target=target), lambda m: heard(m.feedback))
        )

    def finish(self, target):
        return outcome(self.send(target).get_result_async())

    def set_off(self, target):
        handle = self.send(target)
        wait_until(lambda: np.abs(self.commands[-1].velocities).max() > 0.3)
        return handle

    def _obey(self, message):
        assert len(message.data) == len(self.joints)
        self.joints = list(message.data)

    def _measure(self):
        for sensor, part in zip(self._sensors, (slice(1), slice(1, None)), strict=True):
            sensor.publish(JointState(name=self._names[part], position=self.joints[part]))
        self._sensors[0].publish(JointState(name=["finger"], position=[0.0]))


def outcome(future):
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    assert done.wait(PATIENCE)
    return future.result()
