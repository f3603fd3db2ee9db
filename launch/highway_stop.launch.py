"""The vehicles of the scenario highway_stop, with their simulator unless `sim:=false`."""

from symmpc_ros.nodes.launching import describe_launch


def generate_launch_description():
    return describe_launch("highway_stop")
