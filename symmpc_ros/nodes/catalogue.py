"""The nodes that ship with the package."""

from collections.abc import Sequence
from itertools import takewhile

from rclpy.node import Node
from rclpy.parameter import Parameter

from symmpc_ros.apps.catalogue import JOBS
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.nodes.battery_balancer import BALANCER
from symmpc_ros.nodes.geared_vehicle import GEARED_VEHICLE
from symmpc_ros.nodes.linear_mpc import LINEAR_MPC
from symmpc_ros.nodes.manipulator import MANIPULATOR
from symmpc_ros.nodes.nonlinear_mpc import NONLINEAR_MPC
from symmpc_ros.nodes.optimization_agent import OPTIMIZATION_AGENT
from symmpc_ros.nodes.platoon_vehicle import VEHICLE
from symmpc_ros.nodes.simulator import SimulatorNode
from symmpc_ros.realtime.arguments import remapped_namespace
from symmpc_ros.realtime.controller_node import ControllerNode
from symmpc_ros.realtime.spec import ControllerSpec, topic_in

CONTROLLERS: dict[str, ControllerSpec] = {
    spec.name: spec
    for spec in (
        BALANCER,
        GEARED_VEHICLE,
        LINEAR_MPC,
        MANIPULATOR,
        NONLINEAR_MPC,
        OPTIMIZATION_AGENT,
        VEHICLE,
    )
}


def other_jobs(node: str) -> list[str]:
    return [n for n, job in JOBS.items() if node not in (job.controller_node, job.simulator_node)]


def make_nodes(name: str, arguments: Sequence[str]) -> list[Node]:
    """One node; or one for each member of a fleet that is named before `--ros-args`.

    A member is named by its namespace, which ends in its number: `/convoy/vehicle_3`. A relative
    one is inside the process's own.
    """
    job = next((job for job in JOBS.values() if job.controller_node == name), None)
    namespaces = list(takewhile(lambda argument: argument != "--ros-args", arguments))
    if not (job and job.member_parameter and namespaces):
        return [make_node(name)]
    nodes: list[Node] = []
    for namespace in namespaces:
        kind, _, number = namespace.rpartition("/")[2].rpartition("_")
        if kind != job.member_parameter or not number.isdecimal():
            raise InputError(f"'{namespace}' must end in {job.member_parameter}_NUMBER")
        node = ControllerNode(
            CONTROLLERS[name],
            cli_args=[
                "--ros-args",
                "-r",
                f"__ns:={topic_in(remapped_namespace(arguments), namespace)}",
            ],
            parameter_overrides=[Parameter(kind, value=int(number))],
        )
        nodes.append(node)
    return nodes


def make_node(name: str) -> Node:
    if name in CONTROLLERS:
        return ControllerNode(CONTROLLERS[name])
    simulated = {job.simulator_node: job for job in JOBS.values()}
    if name not in simulated:
        raise unknown_name("node", name, [*CONTROLLERS, *simulated])
    return SimulatorNode(simulated[name], CONTROLLERS[simulated[name].controller_node])
