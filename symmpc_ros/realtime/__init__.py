"""A safe command on every tick: the deadline executor and the base of every controller node."""

from typing import TYPE_CHECKING

from symmpc_ros.core.lazy import lazy_names

if TYPE_CHECKING:
    from symmpc_ros.realtime.controller_node import ControllerNode
    from symmpc_ros.realtime.executor import DeadlineExecutor
    from symmpc_ros.realtime.process import run_node
    from symmpc_ros.realtime.schedule import PeriodicTask, Release
    from symmpc_ros.realtime.spec import Attendant, ControllerSpec, Extra, Topic

__all__ = [
    "Attendant",
    "ControllerNode",
    "ControllerSpec",
    "DeadlineExecutor",
    "Extra",
    "PeriodicTask",
    "Release",
    "Topic",
    "run_node",
]

# Loaded on first use, because simulation uses this package where ROS is not installed.
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "controller_node": ["ControllerNode"],
        "executor": ["DeadlineExecutor"],
        "process": ["run_node"],
        "schedule": ["PeriodicTask", "Release"],
        "spec": ["Attendant", "ControllerSpec", "Extra", "Topic"],
    },
)
