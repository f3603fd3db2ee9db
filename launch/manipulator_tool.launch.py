"""The manipulator node guarding an arm's tool alone, with its simulator unless `sim:=false`."""

from symmpc_ros.nodes.launching import describe_launch


def generate_launch_description():
    return describe_launch("manipulator_tool")
