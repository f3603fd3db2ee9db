"""The simulated robot, with its sensors and its referee. It is located without drift."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.apps.follower import readings as names
from symmpc_ros.apps.follower.planar import Array, composed, wrapped
from symmpc_ros.apps.follower.sim.body import Body
from symmpc_ros.apps.follower.sim.maps import read_map
from symmpc_ros.apps.follower.sim.paths import path_of
from symmpc_ros.apps.follower.sim.people import People
from symmpc_ros.apps.follower.sim.settings import WorldSettings
from symmpc_ros.apps.follower.sim.world import World
from symmpc_ros.control import Plant, SentCommand
from symmpc_ros.errors import InputError

FRAME, BASE_FRAME = "map", "base_link"
_POSE_NOISE, _TWIST_NOISE = 1e-3, 5e-3
_SHORTEST_RANGE = 0.05
_LONGEST_LOOK = 0.025
_MOVING = 0.01
_NOBODY = np.zeros((0, 3))


class RobotPlant(Plant):
    def __init__(self, settings: WorldSettings) -> None:
        self._settings, self._rng = settings, np.random.default_rng([settings.seed, 0])
        grid = names.Grid(FRAME, np.zeros(3), 1.0, np.zeros((1, 1), np.int8))
        grid = read_map(settings.map_file, FRAME) if settings.map_file else grid
        self.world = World(grid, np.reshape(settings.posts, (-1, 3)), settings.outline)
        self.path, self.body = path_of(settings, grid), Body(settings, self._rng)
        if self.world.clearance(self.body.pose, _NOBODY) <= 0:
            raise InputError("the robot touches an obstacle at its start")
        crossed = self.path if len(self.path) else self.body.pose[None]
        self.people = People(
            settings.people, crossed, self.world, np.random.default_rng([settings.seed, 1])
        )
        self._angles: Array = np.linspace(-0.5, 0.5, settings.laser_beams) * settings.laser_angle
        self._reach = float(np.hypot(*settings.outline.T).max())
        self._has_begun = self._touches = False
        self.contacts, self._clearance, self._driven = 0, 0.5, 0.0

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        twist = commands[0].value[1:4] if commands[0] else np.zeros(3)
        times = np.linspace(
            start, end, math.ceil((end - start) / _LONGEST_LOOK - 1e-6) + 1
        ).tolist()
        for first, last in pairwise(times):
            self.body.move(first, last, twist)
            self.people.move(last - first)
            self._driven += (last - first) * math.hypot(*self.body.twist[:2])
            # Whoever walks into a robot at rest is not hit by it.
            near = self.people.discs if self._is_moving() else _NOBODY
            self._clearance = self.world.clearance(self.body.pose, near)
            self.contacts += self._clearance <= 0 and not self._touches
            self._touches = self._clearance <= 0
        self._has_begun = True

    def measure(self) -> Mapping[str, Any]:
        settings, rng, body = self._settings, self._rng, self.body
        pose = body.pose + rng.normal(0, _POSE_NOISE, 3)
        pose[2], twist = wrapped(pose[2]), body.twist + rng.normal(0, _TWIST_NOISE, 3)
        found: dict[str, Any] = {names.ODOMETRY: names.Odometry(FRAME, BASE_FRAME, pose, twist)}
        if "scan" in settings.sources:
            found[names.SCAN] = self._scan()
        if "obstacles" in settings.sources:
            found[names.OBSTACLES] = self.people.sighting(FRAME)
        if not self._has_begun and "grid" in settings.sources:
            found[names.GRID] = self.world.grid
        if not self._has_begun and len(self.path):
            found[names.PATH] = names.Goal(FRAME, self.path.ravel())
        return found

    def signals(self) -> Mapping[str, Array]:
        signals = {
            "pose": self.body.pose.copy(),
            "twist": self.body.twist.copy(),
            "people": self.people.places.flatten(),
            "score": np.array(
                [self._clearance, self.contacts, self._driven, self.at_goal()], float
            ),
        }
        if self._has_begun:
            return signals
        return signals | {"walls": self.world.walls.ravel(), "path": self.path.ravel()}

    def within_limits(self) -> bool:
        return not self._touches

    def at_goal(self) -> bool:
        """A round trip must have been driven, and not only begun."""
        if not len(self.path) or self._is_moving():
            return False
        settings, (x, y, yaw) = self._settings, self.body.pose - self.path[-1]
        length = np.hypot(*np.diff(self.path[:, :2], axis=0).T).sum()
        is_there = (
            math.hypot(x, y) <= settings.goal_radius and abs(wrapped(yaw)) <= settings.goal_angle
        )
        return is_there and bool(
            self._driven >= min(0.3 * length, length - 2 * settings.goal_radius)
        )

    def accepts(self, command: Array) -> bool:
        return len(command) > 4 and bool(np.isfinite(command).all())

    def _is_moving(self) -> bool:
        forward, sideways, turn = self.body.twist.tolist()
        return bool(math.hypot(forward, sideways) + self._reach * abs(turn) > _MOVING)

    def _scan(self) -> names.Scan:
        settings, angles = self._settings, self._angles
        laser = composed(self.body.pose, np.array(settings.laser_pose or (0.0, 0.0, 0.0)))
        ranges = self.world.ranges(laser, angles, settings.laser_range, self.people.discs)
        ranges += self._rng.normal(0, settings.laser_noise, len(ranges))
        frame, step = "laser" if settings.laser_pose else BASE_FRAME, angles[1] - angles[0]
        return names.Scan(
            frame, angles[0], step, 0.0, _SHORTEST_RANGE, settings.laser_range, ranges
        )
