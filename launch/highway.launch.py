"""A node for each vehicle on the highway, with their simulator unless `sim:=false`."""

from symmpc_ros.nodes.launching import describe_launch


def generate_launch_description():
    return describe_launch(
        "highway",
        vehicles="How many; by default as in the scenario.",
        vehicle="With sim:=false, start only the one of this number.",
    )
