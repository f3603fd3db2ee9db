"""What a controller, a simulated plant and a job must offer. Plain objects: no ROS, no threads."""

from symmpc_ros.control.controller import Controller, Observation, Plan, Sample, SentCommand
from symmpc_ros.control.course import Braking
from symmpc_ros.control.feedback import Feedback
from symmpc_ros.control.frames import Frames, Transform
from symmpc_ros.control.job import Job
from symmpc_ros.control.plant import Plant
from symmpc_ros.control.prediction import Prediction
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.settings import ControllerSettings, SimulatorSettings
from symmpc_ros.control.tick import TickRecord

__all__ = [
    "Braking",
    "Controller",
    "ControllerSettings",
    "Feedback",
    "Frames",
    "Job",
    "Observation",
    "Plan",
    "Plant",
    "Prediction",
    "RunLog",
    "Sample",
    "SentCommand",
    "SimulatorSettings",
    "TickRecord",
    "Transform",
]
