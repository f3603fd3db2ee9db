"""The topics of a car that chooses its gears."""

from typing import Any

import numpy as np

from symmpc_ros.apps.gears.job import GearsJob
from symmpc_ros.apps.gears.neighbours import PLAN, SharedPlan
from symmpc_ros.core.checks import Array
from symmpc_ros.msg import GearCommand, GearPlan
from symmpc_ros.nodes.odometry import ROAD_ODOMETRY
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic

_SCALARS = ("vehicle", "step_time", "stop", "joined")


def _from_command(message: GearCommand) -> Array:
    return np.array([message.gear, message.throttle, message.brake], float)


def _to_command(command: Array, _settings: Any) -> GearCommand:
    gear, throttle, brake = command.tolist()
    return GearCommand(gear=int(gear), throttle=throttle, brake=brake)


def _from_plan(message: GearPlan) -> SharedPlan:
    return SharedPlan(
        positions=np.array(message.positions),
        speeds=np.array(message.speeds),
        **{name: getattr(message, name) for name in _SCALARS},
    )


def _to_plan(plan: SharedPlan, _settings: Any) -> GearPlan:
    return GearPlan(
        positions=to_sequence(plan.positions),
        speeds=to_sequence(plan.speeds),
        **{name: getattr(plan, name) for name in _SCALARS},
    )


GEARED_VEHICLE = ControllerSpec.of(
    GearsJob(),
    revisions=["the solvers round differently"],
    inputs=(ROAD_ODOMETRY, Topic(f"../vehicle_*/{PLAN}", GearPlan, _from_plan)),
    command=Topic("command", GearCommand, _from_command, _to_command),
    outputs=(Topic(PLAN, GearPlan, _from_plan, _to_plan),),
    stop_message=lambda _parameter: GearCommand(brake=1.0),
)
