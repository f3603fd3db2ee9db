"""People who walk to and fro across the path, change their minds, and never give way."""

import math

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.apps.follower.readings import Sighting, Track
from symmpc_ros.apps.follower.sim.world import World

RADIUS = 0.25
_HEIGHT = 1.8
_ACCELERATION = 1.3
_SPEEDS, _SIDE = (0.5, 1.6), (2.0, 4.0)
_WHIMS_PER_SECOND, _PAUSES = 0.3, 0.25
_PLACE_ERROR, _SPEED_ERROR = 0.01, 0.03
_ANGLES = np.arange(8) * math.tau / 8
_NORMALS = np.vstack([np.c_[np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES], [0, 0, 1], [0, 0, -1]])


class People:
    def __init__(self, count: int, path: Array, world: World, rng: np.random.Generator) -> None:
        self._rng, along = rng, np.append(0.0, np.cumsum(np.hypot(*np.diff(path[:, :2], axis=0).T)))
        places = rng.uniform(0.2, 0.9, count) * along[-1]

        def at(lengths: Array) -> Array:
            return np.column_stack([np.interp(lengths, along, column) for column in path.T[:2]])

        x, y = (at(places + 0.2) - at(places - 0.2)).T
        self._homes, self._world = at(places), world
        self._bearings = np.arctan2(y, x) + math.pi / 2 + rng.uniform(-0.8, 0.8, count)
        self._sides = rng.choice([-1.0, 1.0], count)
        self._aims, self._paces = np.zeros((count, 2)), np.zeros(count)
        self._choose(np.ones(count, bool))
        self.places, self._velocities = self._aims.copy(), np.zeros((count, 2))

    @property
    def discs(self) -> Array:
        return np.column_stack([self.places, np.full(len(self.places), RADIUS)])

    def move(self, seconds: float) -> None:
        if not len(self.places):
            return
        distances = np.hypot(*(self._aims - self.places).T)
        self._sides[distances < 0.4] *= -1
        self._choose(
            (distances < 0.4) | (self._rng.random(len(distances)) < _WHIMS_PER_SECOND * seconds)
        )
        ways = self._aims - self.places
        change = ways * (self._paces / (np.hypot(*ways.T) + 1e-9))[:, None] - self._velocities
        change *= np.minimum(_ACCELERATION * seconds / (np.hypot(*change.T) + 1e-12), 1)[:, None]
        self.places = self.places + seconds * (self._velocities + change / 2)
        self._velocities = self._velocities + change

    def sighting(self, frame: str) -> Sighting:
        places = self.places + self._rng.normal(0, _PLACE_ERROR, self.places.shape)
        velocities = self._velocities + self._rng.normal(0, _SPEED_ERROR, self.places.shape)
        sizes = np.r_[np.full(len(_ANGLES), RADIUS), _HEIGHT, 0.0]
        tracks = {
            f"person {n + 1}": Track(
                _NORMALS[None], (sizes + _NORMALS[:, :2] @ place)[None], 1.0, np.append(speed, 0)
            )
            for n, (place, speed) in enumerate(zip(places, velocities, strict=True))
        }
        return Sighting(frame, tracks)

    def _choose(self, who: np.ndarray) -> None:
        if not (count := int(who.sum())):
            return
        rng = self._rng
        bearings = self._bearings[who] + rng.uniform(-0.4, 0.4, count)
        lengths = self._sides[who] * rng.uniform(*_SIDE, count)
        for n, home in enumerate(self._homes[who]):
            way = bearings[n : n + 1] + math.pi * (lengths[n] < 0)
            room = self._world.ranges(np.append(home, 0.0), way, _SIDE[1], np.zeros((0, 3)))[0]
            lengths[n] = np.clip(lengths[n], *np.array([-1, 1]) * max(room - 2 * RADIUS, 0.01))
        self._aims[who] = (
            self._homes[who] + lengths[:, None] * np.c_[np.cos(bearings), np.sin(bearings)]
        )
        self._paces[who] = rng.uniform(*_SPEEDS, count) * (rng.random(count) > _PAUSES)
