"""The task that the settings name."""

from symmpc_ros.apps.agents.charging.task import ChargingTask
from symmpc_ros.apps.agents.cooling.task import CoolingTask
from symmpc_ros.apps.agents.power.task import PowerTask
from symmpc_ros.apps.agents.settings import SHIPPED, TaskSettings
from symmpc_ros.apps.agents.solar.task import SolarTask
from symmpc_ros.apps.agents.task import Task
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.user_code import call_user_code
from symmpc_ros.solvers.consensus.graph import CommunicationGraph


def load_task(settings: TaskSettings) -> Task:
    name = settings.task
    if name in SHIPPED:
        return (ChargingTask, CoolingTask, PowerTask, SolarTask)[SHIPPED.index(name)](settings)
    if ":" not in name:
        raise unknown_name("task", name, SHIPPED)
    task = call_user_code("task", name, Task, settings)  # type: ignore[type-abstract]
    graph = getattr(task, "graph", None)
    if not isinstance(graph, CommunicationGraph) or graph.agents != settings.agents:
        raise InputError(f"task '{name}' must have a graph of {settings.agents} agents")
    return task
