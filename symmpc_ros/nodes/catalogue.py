"""The nodes that ship with the package."""

from rclpy.node import Node

from symmpc_ros.apps.catalogue import JOBS
from symmpc_ros.errors import unknown_name
from symmpc_ros.nodes.battery_balancer import BALANCER
from symmpc_ros.nodes.linear_mpc import LINEAR_MPC
from symmpc_ros.nodes.simulator import SimulatorNode
from symmpc_ros.realtime.controller_node import ControllerNode
from symmpc_ros.realtime.spec import ControllerSpec

CONTROLLERS: dict[str, ControllerSpec] = {spec.name: spec for spec in (BALANCER, LINEAR_MPC)}


def make_node(name: str) -> Node:
    if name in CONTROLLERS:
        return ControllerNode(CONTROLLERS[name])
    simulated = {job.simulator_node: job for job in JOBS.values()}
    if name not in simulated:
        raise unknown_name("node", name, [*CONTROLLERS, *simulated])
    return SimulatorNode(simulated[name], CONTROLLERS[simulated[name].controller_node])
