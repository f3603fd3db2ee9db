"""A scenario's nodes as launch actions. Every launch file is one call to this."""

from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from symmpc_ros.realtime.spec import topic_in
from symmpc_ros.runs.isolation import PrivateDomain
from symmpc_ros.runs.scenario import load_scenario

_BOOLEANS = ["true", "false", "True", "False"]


def describe_launch(scenario: str, **parameters: str) -> LaunchDescription:
    """That of a shipped scenario. The parameters named, with their meanings, become arguments."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "sim",
                default_value="true",
                choices=_BOOLEANS,
                description="Start the simulator too, on loopback and in a domain of its own.",
            ),
            DeclareLaunchArgument("namespace", default_value="", description="For all nodes."),
            DeclareLaunchArgument(
                "params_file",
                default_value="",
                description="A scenario in place of the shipped one.",
            ),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="auto",
                choices=["auto", *_BOOLEANS],
                description="auto: as in the scenario with sim:=true, and false without.",
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=meaning)
                for name, meaning in parameters.items()
            ),
            OpaqueFunction(function=_actions, args=[scenario, list(parameters)]),
        ]
    )


_domains: list[PrivateDomain] = []
"""Reserved for as long as the launch process lives."""


def _actions(context: Any, shipped: str, parameters: list[str]) -> list[Any]:
    arguments = context.launch_configurations
    sim, sim_time = arguments["sim"].lower() == "true", arguments["use_sim_time"].lower()
    changes = [] if sim_time == "auto" else [f"use_sim_time={sim_time}"]
    changes += [f"{name}={arguments[name]}" for name in parameters if arguments[name]]
    scenario = load_scenario(arguments["params_file"] or shipped, changes, sim=sim)
    actions, environment = [], None
    if sim:
        _domains.append(PrivateDomain())
        environment = _domains[-1].variables
        watch = f"ROS_DOMAIN_ID={_domains[-1].id} ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
        actions.append(LogInfo(msg=f"The simulation is kept apart; to watch it, set {watch}"))
    elif not arguments["params_file"]:
        actions.append(LogInfo(msg="WARNING: no params_file, so the limits are the example's"))
    return actions + [
        Node(
            package="symmpc_ros",
            executable=node.name,
            namespace=arguments["namespace"],
            arguments=[topic_in(arguments["namespace"], member) for member in node.members],
            parameters=[node.parameters],
            additional_env=environment,
            output="screen",
            on_exit=None if node.members and not sim else Shutdown(),
        )
        for node in scenario.nodes()
    ]
