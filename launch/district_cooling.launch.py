"""Hosts for the buildings that share a storage, and a simulator unless `sim:=false`."""

from symmpc_ros.nodes.launching import describe_launch


def generate_launch_description():
    return describe_launch(
        "district_cooling",
        hosts="How many nodes the agents are split among.",
        host="With sim:=false, start only the one of this number.",
    )
