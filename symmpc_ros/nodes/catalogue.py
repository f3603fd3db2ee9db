"""The nodes of the jobs, by name."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from rclpy.node import Node
from rclpy.parameter import Parameter

from symmpc_ros.control.job import Job
from symmpc_ros.control.registry import JOBS
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.nodes.simulator import SimulatorNode
from symmpc_ros.realtime.arguments import remapped_namespace
from symmpc_ros.realtime.controller_node import ControllerNode
from symmpc_ros.realtime.spec import ControllerSpec, topic_in


def spec_of(job: Job) -> ControllerSpec:
    """The job's topics, with its name, its settings and its controller."""
    if not isinstance(spec := job.controller_spec(), ControllerSpec):
        raise InputError(
            f"the job '{job.name}' must give a ControllerSpec, got {type(spec).__name__}"
        )
    return replace(spec, **ControllerSpec.fields_of(job))


def other_jobs(node: str) -> list[str]:
    return [
        name
        for name, job in JOBS.items()
        if node not in (job.controller_node, job.simulator_node, *job.bridges)
    ]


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
            spec_of(job),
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
    if (job := JOBS.owners().get(name)) is None:
        for other in JOBS.values():
            if name in other.bridges:
                return other.make_bridge(name)
        raise unknown_name("node", name, JOBS.owners())
    spec = spec_of(job)
    return ControllerNode(spec) if name == job.controller_node else SimulatorNode(job, spec)
