"""Obstacles that move: along a prediction, or anywhere at a top speed, as a person may."""

import math
from dataclasses import dataclass

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body, place
from symmpc_ros.geometry.solids import Solids, distances
from symmpc_ros.solvers._jit.compiled import entry, routine, vector_kernel
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import larger

FORESIGHT = 1.5
"""Seconds for which a velocity is believed, in the choice of a way."""
_GLANCE = 0.1


@dataclass(eq=False)
class Movers(Struct):
    """t seconds after it was seen, one has moved by t · velocity, and grown by t · growth."""

    solids: Solids
    needed: Array
    """(solids, spheres): the least distance of each centre."""
    velocities: Array
    growths: Array
    seen: Array
    distance: Array
    now = Float()
    nearest = Float(-1)
    """The solid that had the least room, at the last look."""


@routine
def room(movers: Movers, body: Body, soon: float, late: float, sweeps: Array) -> float:
    """The placed arm's least slack from `soon` to `late`, if each sphere strays by `sweeps`."""
    least = math.inf
    for index in range(len(movers.seen)):
        age = max(movers.now - movers.seen[index], 0.0)
        loss = movers.growths[index] * (age + late) + speed_of(movers, index) * (late - soon) / 2
        slack = slack_at(movers, index, body, age + (soon + late) / 2, sweeps) - loss
        if slack < least:
            least, movers.nearest = slack, index
    return least


@routine
def slack_at(movers: Movers, index: int, body: Body, age: float, sweeps: Array) -> float:
    """Without its growth."""
    v, needed = movers.velocities[index], movers.needed[index]
    shift = (v[0] * age, v[1] * age, v[2] * age)
    distances(movers.solids, index, shift, body.centres, needed, movers.distance)
    return _least(movers.distance, needed, sweeps)


@routine
def speed_of(movers: Movers, index: int) -> float:
    v = movers.velocities[index]
    return math.sqrt(v[0] ** 2 + v[1] ** 2 + v[2] ** 2)


@entry
def room_at_rest(movers: Movers, body: Body, joints: Array, none: Array) -> float:
    """The least slack of a resting arm from what has a velocity, while that is believed."""
    place(body, joints)
    least = math.inf
    for index in range(len(movers.seen)):
        speed, time = speed_of(movers, index), 0.0
        while speed and time <= FORESIGHT:
            slack = slack_at(movers, index, body, movers.now - movers.seen[index] + time, none)
            if slack < least:
                least, movers.nearest = slack, index
            time += max(_GLANCE, slack / speed - _GLANCE)
    return least


@vector_kernel
def _least(distance: Array, needed: Array, sweeps: Array) -> float:
    worst = -1e9
    for i in range(len(distance)):
        worst = larger(worst, needed[i] + sweeps[i] - distance[i])
    return -worst
