"""A node for each vehicle of the platoon, with their simulator unless `sim:=false`."""

from symmpc_ros.nodes.launching import describe_launch


def generate_launch_description():
    return describe_launch(
        "platoon",
        vehicles="How many; by default as in the scenario.",
        vehicle="With sim:=false, start only the one of this number.",
    )
