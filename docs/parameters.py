"""Prints parameters.md from the declarations: `make docs`."""

import json

from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, HostSettings, TaskSettings
from symmpc_ros.apps.battery.can.settings import CanSettings
from symmpc_ros.apps.battery.settings import BalancerSettings, PackSettings, PackSimulatorSettings
from symmpc_ros.apps.follower.settings import FollowerSettings, RobotSettings
from symmpc_ros.apps.follower.sim.settings import WorldSettings
from symmpc_ros.apps.gears.settings import (
    CarSettings,
    GearedVehicleSettings,
    GearsSimulatorSettings,
)
from symmpc_ros.apps.highway.settings import HighwaySettings, HighwayVehicleSettings
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.apps.linear.settings import (
    LinearMpcSettings,
    LinearSimulatorSettings,
    ModelSettings,
)
from symmpc_ros.apps.manipulator.settings import (
    ManipulatorSettings,
    ToolSettings,
    ToolSimulatorSettings,
)
from symmpc_ros.apps.mpc import settings as mpc
from symmpc_ros.apps.nonlinear.settings import (
    NonlinearMpcSettings,
    NonlinearSimulatorSettings,
    ProblemSettings,
)
from symmpc_ros.apps.platoon.settings import (
    PlatoonSettings,
    PlatoonSimulatorSettings,
    VehicleSettings,
)
from symmpc_ros.apps.road import MemberSettings, RoadSettings
from symmpc_ros.control.network import PeerSettings
from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.core.parameters import declarations

SECTIONS = {
    "Every node": NodeSettings,
    "Every controller": ControllerSettings,
    "Every simulator": SimulatorSettings,
    "Both nodes of a named problem": mpc.WiredSettings,
    "The controller of a named problem": mpc.PipelineSettings,
    "The simulator of a named problem": mpc.ModelSimulatorSettings,
    "mpc_controller and mpc_simulator": mpc.ProblemSource,
    "mpc_simulator": mpc.MpcSimulatorSettings,
    "Both battery nodes": PackSettings,
    "battery_balancer": BalancerSettings,
    "battery_simulator": PackSimulatorSettings,
    "battery_can_bridge": CanSettings,
    "Both linear nodes": ModelSettings,
    "linear_mpc": LinearMpcSettings,
    "linear_simulator": LinearSimulatorSettings,
    "Both nonlinear nodes": ProblemSettings,
    "nonlinear_mpc": NonlinearMpcSettings,
    "nonlinear_simulator": NonlinearSimulatorSettings,
    "Every controller with peers": PeerSettings,
    "Every node on a road": RoadSettings,
    "Every vehicle": MemberSettings,
    "Both platoon nodes": PlatoonSettings,
    "platoon_vehicle": VehicleSettings,
    "platoon_simulator": PlatoonSimulatorSettings,
    "Both nodes of platoon_gears": CarSettings,
    "geared_vehicle": GearedVehicleSettings,
    "gears_simulator": GearsSimulatorSettings,
    "Both highway nodes": HighwaySettings,
    "highway_vehicle": HighwayVehicleSettings,
    "highway_simulator": HighwaySimulatorSettings,
    "Both manipulator nodes": ToolSettings,
    "manipulator": ManipulatorSettings,
    "manipulator_simulator": ToolSimulatorSettings,
    "Both nodes of agents": TaskSettings,
    "optimization_agent": HostSettings,
    "agents_simulator": AgentsSimulatorSettings,
    "Both nodes of the path follower": RobotSettings,
    "path_follower": FollowerSettings,
    "path_simulator": WorldSettings,
}

print(
    """# Parameters

This page lists the parameters of every node. You set them in [a scenario file or with
`-p`](command-line.md#scenarios). A node has those of its own section, those that it shares with its
simulator or controller, and those of the first three sections. A *group* holds parameters that you
name yourself, such as `noise.temperature`. `make docs` writes this page from the code."""
)
for title, settings in SECTIONS.items():
    bases = [base for base in SECTIONS.values() if base in settings.__mro__[1:]]
    shown = {declared for base in bases for declared in declarations(base).values()}
    print(f"\n## {title}\n\n| Name | Type | Default | Allowed | Meaning |\n{'|---' * 5}|")
    for name, declared in declarations(settings).items():
        if declared not in shown:
            kind = declared.kind.__name__ + ("[]" if declared.is_list else "")
            default = "required" if declared.required else f"`{json.dumps(declared.default)}`"
            kind, default = ("group", "empty") if declared.is_group else (kind, default)
            allowed = f"{declared.allowed} {declared.unit}".strip()
            print(f"| `{name}` | {kind} | {default} | {allowed} | {declared.meaning} |")
