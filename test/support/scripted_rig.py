"""A node with a scripted controller, and all that it publishes."""

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64

from support.command import wait_until
from support.scripted import Scripted, scripted_spec
from symmpc_ros.msg import ControllerStatus
from symmpc_ros.realtime.messages import HISTORY_QOS

# Nothing goes stale or latches because the machine is slow.
PATIENT = {"period": 0.02, "input_timeout": 1000, "failure_limit": 10**6}


class Rig:
    def __init__(self, ros, sensor_qos=10, **parameters):
        self.ros, self.controller = ros, Scripted()
        self.commands = ros.listen(Float64, "command")
        self.statuses = ros.listen(ControllerStatus, "scripted/status", HISTORY_QOS)
        self.reports = ros.listen(DiagnosticArray, "/diagnostics")
        self.sensor = ros.probe.create_publisher(Float64, "sensor", sensor_qos)
        self.node = ros.controller(scripted_spec(self.controller), **PATIENT | parameters)

    def feed_until(self, condition, value=5.0):
        return self.ros.publish_until(self.sensor, lambda: Float64(data=value), condition)

    def until_commanded(self, value):
        self.feed_until(lambda: self.commands and self.commands[-1].data == value, value)

    def report_with(self, text):
        return wait_until(
            lambda: [r.status[0] for r in list(self.reports) if text in r.status[0].message]
        )[0]

    def set(self, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.ros.call(SetParameters, "scripted/set_parameters", parameters=[change]).results[
            0
        ]
