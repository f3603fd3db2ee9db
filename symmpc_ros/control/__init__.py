"""What a controller and a simulated plant must offer. Plain objects: no ROS, no threads."""

from symmpc_ros.control.controller import Controller, Observation, Plan, Sample, SentCommand
from symmpc_ros.control.settings import ControllerSettings

__all__ = ["Controller", "ControllerSettings", "Observation", "Plan", "Sample", "SentCommand"]
