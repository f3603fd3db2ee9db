"""Hosts for the buildings that share a grid connection, and a simulator unless `sim:=false`."""

from symmpc_ros.nodes.launching import describe_launch


def generate_launch_description():
    return describe_launch(
        "district_solar",
        hosts="How many nodes the agents are split among.",
        host="With sim:=false, start only the one of this number.",
    )
