"""A safe command on every tick: the deadline executor and the base of every controller node."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symmpc_ros.realtime.controller_node import ControllerNode
    from symmpc_ros.realtime.executor import DeadlineExecutor
    from symmpc_ros.realtime.process import run_node
    from symmpc_ros.realtime.schedule import PeriodicTask, Release
    from symmpc_ros.realtime.spec import ControllerSpec, Topic

__all__ = [
    "ControllerNode",
    "ControllerSpec",
    "DeadlineExecutor",
    "PeriodicTask",
    "Release",
    "Topic",
    "run_node",
]

# Loaded on first use, because simulation uses this package where ROS is not installed.
_MODULES = {
    "ControllerNode": "controller_node",
    "ControllerSpec": "spec",
    "DeadlineExecutor": "executor",
    "PeriodicTask": "schedule",
    "Release": "schedule",
    "Topic": "spec",
    "run_node": "process",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
