"""The obstacles that a tracker has listed, until it says that they are gone."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.readings import Sighting, Track
from symmpc_ros.apps.follower.scene.movers import MOST_PIECES, Movers
from symmpc_ros.apps.follower.scene.shadows import MOST_CORNERS, add_corners, wrap
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.errors import InputError
from symmpc_ros.kernels import entry

# An obstacle that is only left out goes on as predicted for so long, with a growing doubt.
_REMEMBERED = 2.0
_MOST_PER_TRACK = 12


class Shadow(NamedTuple):
    polygon: Array
    start: float
    end: float
    velocity: Array


class Tracker:
    def __init__(self, settings: FollowerSettings) -> None:
        self._height, self._horizon = settings.height, settings.horizon + settings.dead_time
        self.movers = Movers.empty()
        self.movers.acceleration = settings.obstacle_acceleration
        self.movers.speed_error = settings.obstacle_speed_error
        self._corners, self._polygon = np.zeros((2000, 2)), np.zeros((MOST_CORNERS, 2))
        self.reset()

    def reset(self) -> None:
        self._known: dict[str, tuple[float, list[Shadow]]] = {}
        self.names: list[str] = []
        """Of each piece of `movers`."""
        self.movers.count = 0

    def take(self, sighting: Sighting, time: float, transform: Array, robot: Array) -> None:
        """`transform` is (4, 4), from the sighting's frame, and `robot` is where that is."""
        for name in sighting.gone:
            self._known.pop(name, None)
        for name, track in sighting.tracks.items():
            self._known[name] = time, self._shadows(track, transform, robot[:2])

    def place(self, now: float) -> None:
        self._known = {n: seen for n, seen in self._known.items() if now - seen[0] < _REMEMBERED}
        pieces = [(n, now - time, one) for n, (time, own) in self._known.items() for one in own]
        if len(pieces) > MOST_PIECES:
            raise InputError(
                f"{len(self._known)} obstacles, with those just left out, are too many"
            )
        for place, (_, age, shadow) in enumerate(pieces):
            _put(self.movers, place, shadow.polygon, shadow.velocity, shadow.start, shadow.end, age)
        self.movers.count, self.names = len(pieces), [name for name, _, _ in pieces]

    def _shadows(self, track: Track, transform: Array, origin: Array) -> list[Shadow]:
        """One for each span of the prediction. It covers all polytopes of that span."""
        normals = track.normals @ transform[:3, :3].T
        offsets = track.offsets + normals @ (transform[:3, 3] - [*origin, 0.0])
        last, step = len(normals) - 1, track.time_step
        needed = min(last, math.ceil((self._horizon + _REMEMBERED) / step)) if last else 0
        ends = sorted({round(needed * k / _MOST_PER_TRACK) for k in range(_MOST_PER_TRACK + 1)})
        spans = [*pairwise(ends), (needed, needed)]
        velocity, shadows = transform[:3, :3] @ track.velocity, []
        for first, end in spans:
            count, is_last = 0, first == end
            for index in range(first, end + 1):
                planes = np.zeros((normals.shape[1] + 6, 4))
                planes[:-6, :3], planes[:-6, 3] = normals[index], offsets[index]
                # What sinks or rises may enter the robot's height later.
                planes[:-6, 3] += np.maximum(normals[index, :, 2] * velocity[2], 0) * self._horizon
                count = add_corners(planes, len(planes) - 6, self._height, self._corners, count)
            if count:
                polygon = self._polygon[: wrap(self._corners, count, self._polygon)] + origin
                until = math.inf if is_last else end * step
                shadows.append(Shadow(polygon, first * step, until, velocity[:2] * is_last))
        return shadows


@entry
def _put(
    movers: Movers,
    place: int,
    polygon: Array,
    velocity: Array,
    start: float,
    end: float,
    age: float,
) -> None:
    x = y = radius = 0.0
    for corner in range(len(polygon)):
        movers.polygons[place, corner, 0] = polygon[corner, 0]
        movers.polygons[place, corner, 1] = polygon[corner, 1]
        x, y = x + polygon[corner, 0] / len(polygon), y + polygon[corner, 1] / len(polygon)
    for corner in range(len(polygon)):
        radius = max(radius, math.hypot(polygon[corner, 0] - x, polygon[corner, 1] - y))
    # A stamp that is a little ahead must not leave the present uncovered.
    since = max(age, 0.0)
    facts = (
        start - since,
        end - since,
        velocity[0],
        velocity[1],
        since,
        float(len(polygon)),
        x,
        y,
        radius,
    )
    for column in range(len(facts)):
        movers.facts[place, column] = facts[column]
