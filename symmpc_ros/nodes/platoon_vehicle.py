"""The vehicle node's topics."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped

from symmpc_ros.apps.platoon.command import Command
from symmpc_ros.apps.platoon.inputs import GOAL, HELD, RADIO
from symmpc_ros.apps.platoon.job import PlatoonJob
from symmpc_ros.apps.platoon.radio import Broadcast
from symmpc_ros.apps.platoon.route import Mission
from symmpc_ros.apps.road import Motion
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.msg import PlatoonMessage, PlatoonPlan, VehicleCommand
from symmpc_ros.nodes.odometry import ROAD_ODOMETRY
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic
from symmpc_ros.solvers.distributed.messages import Message, SharedPlan

_SERIES = ("positions", "speeds", "inputs")
_STANDING = ("slot", "following", "newest", "wants", "bid")
_PLAN_FIELDS = ("version", "step", "due", "alone")


def _to_goal(motion: Motion, _settings: Any) -> PoseStamped:
    message = PoseStamped()
    message.pose.position.x, _, message.header.frame_id = motion
    return message


def _from_command(message: VehicleCommand) -> Array:
    series = [getattr(message, name) for name in _SERIES]
    if len(set(map(len, series))) > 1:
        raise InputError(f"{', '.join(_SERIES)} must be equally long")
    points = np.column_stack(series)
    return Command(
        message.follow, message.input, message.first_step, message.step_time, points
    ).to_vector()


def _to_command(vector: Array, _settings: Any) -> VehicleCommand:
    command = Command.from_vector(vector)
    return VehicleCommand(
        follow=command.follow,
        input=command.input,
        first_step=command.first_step,
        step_time=command.step_time,
        **{
            name: to_sequence(series)
            for name, series in zip(_SERIES, command.points.T, strict=True)
        },
    )


def _from_plan(plan: PlatoonPlan) -> SharedPlan:
    return SharedPlan(
        owner=plan.vehicle - 1,
        state=np.array([plan.position, plan.speed]),
        inputs=np.array(plan.inputs).reshape(-1, 1),
        modes=np.array(plan.modes, np.intp),
        rest=np.array([plan.rest, 0.0]),
        **{name: getattr(plan, name) for name in _PLAN_FIELDS},
    )


def _to_plan(plan: SharedPlan) -> PlatoonPlan:
    return PlatoonPlan(
        vehicle=plan.owner + 1,
        position=float(plan.state[0]),
        speed=float(plan.state[1]),
        inputs=to_sequence(plan.inputs.ravel()),
        modes=plan.modes.tolist(),
        rest=float(plan.rest[0]),
        **{name: getattr(plan, name) for name in _PLAN_FIELDS},
    )


def _from_radio(sent: PlatoonMessage) -> Broadcast:
    message = Message(
        sender=sent.vehicle - 1,
        acknowledged=tuple(sent.acknowledged),
        asks=tuple(number - 1 for number in sent.asks),
        lacks=tuple(number - 1 for number in sent.lacks),
        plans=tuple(map(_from_plan, sent.plans)),
        **{name: getattr(sent, name) for name in _STANDING},
    )
    mission = Mission(sent.mission, sent.mission_start, sent.mission_origin, sent.mission_goal)
    return Broadcast(message, mission if sent.mission else None, sent.joined)


def _to_radio(broadcast: Broadcast, _settings: Any) -> PlatoonMessage:
    message, mission = broadcast.message, broadcast.mission or Mission(0, 0, 0.0, 0.0)
    return PlatoonMessage(
        vehicle=message.sender + 1,
        acknowledged=list(message.acknowledged),
        asks=[index + 1 for index in message.asks],
        lacks=[index + 1 for index in message.lacks],
        plans=[_to_plan(plan) for plan in message.plans],
        joined=broadcast.joined,
        mission=mission.number,
        mission_start=mission.start,
        mission_origin=mission.origin,
        mission_goal=mission.goal,
        **{name: getattr(message, name) for name in _STANDING},
    )


VEHICLE = ControllerSpec.of(
    PlatoonJob(),
    inputs=(
        ROAD_ODOMETRY,
        Topic(HELD, VehicleCommand, _from_command, _to_command),
        Topic(
            GOAL, PoseStamped, lambda m: Motion(m.pose.position.x, 0.0, m.header.frame_id), _to_goal
        ),
        Topic(f"../vehicle_*/{RADIO}", PlatoonMessage, _from_radio),
    ),
    command=Topic("command", VehicleCommand, _from_command, _to_command),
    outputs=(Topic(RADIO, PlatoonMessage, _from_radio, _to_radio),),
    revisions=[
        "a goal on a road, or a far one, is approached with no overshoot and no more speed",
        "the search has tighter bounds, and branches where that has paid",
    ],
    stop_message=lambda _parameter: VehicleCommand(follow=True),
)
