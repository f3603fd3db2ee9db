"""A vehicle's inputs: their names, and what makes one usable."""

import math

from symmpc_ros.apps.platoon.command import MOST_POINTS, Command
from symmpc_ros.apps.platoon.radio import Broadcast
from symmpc_ros.apps.platoon.settings import VehicleSettings
from symmpc_ros.apps.road import FARTHEST, Motion
from symmpc_ros.control import Sample
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import CouplingGraph
from symmpc_ros.solvers.distributed.messages import check_message

HELD, GOAL, RADIO = "held_command", "../goal", "radio"


def radio_of(index: int) -> str:
    return f"../vehicle_{index + 1}/{RADIO}"


def check_input(sample: Sample, settings: VehicleSettings, graph: CouplingGraph) -> None:
    value = sample.value
    if isinstance(value, Motion):
        value.check(settings, 2 * settings.mode_speeds[0], 2 * settings.mode_speeds[-1])
    elif isinstance(value, Broadcast):
        _check_broadcast(sample, settings, graph)
    elif len(points := (held := Command.from_vector(value)).points):
        checks.within("its plan", points.ravel(), -FARTHEST, FARTHEST)
        if not math.isclose(held.step_time, settings.step_time):
            raise InputError(f"its step is {held.step_time:g} s, and not {settings.step_time:g}")


def _check_broadcast(sample: Sample, settings: VehicleSettings, graph: CouplingGraph) -> None:
    message, mission = sample.value.message, sample.value.mission
    if sample.input != radio_of(message.sender):
        raise InputError(f"it says that it is from vehicle {message.sender + 1}")
    if abs(message.slot - sample.time / settings.period) > 1.5:
        raise InputError("its slot does not fit its stamp; all vehicles need the same period")
    check_message(graph, message, settings.slots, MOST_POINTS)
    if mission:
        checks.integer("the mission's number", mission.number, 1, message.slot + 1)
        checks.integer("its start", mission.start, 0, message.slot // settings.slots + MOST_POINTS)
        goal = 0.0 if math.isnan(mission.goal) else mission.goal
        for name, position in (("its origin", mission.origin), ("its goal", goal)):
            checks.number(name, position, -2 * FARTHEST, 2 * FARTHEST)
