"""Routes in joint space. Each method is a generator that pauses after a slice of work."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel
from symmpc_ros.apps.manipulator.arm.planning.reach import Aim, Reach, UnreachableError
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.arm.homotopy import Library, bound_blends, try_blends
from symmpc_ros.solvers.arm.movers import room_at_rest
from symmpc_ros.solvers.arm.refinement import DRAWS, refine
from symmpc_ros.solvers.arm.search import Trees, grow
from symmpc_ros.solvers.arm.space import Space, is_clear_at, is_path_clear
from symmpc_ros.solvers.arm.timing import Timing, duration_of, unhindered_duration

_LOOKS, _CHANGES, _SAMPLES = 120.0, 8, 100
"""A slice of blending or searching, of refining, and the most samples of a slice."""
# In slices.
_BLENDING, _REBLENDING, _POLISHING, _SHORTENING = 4, 10, 4, 16
_SEARCHES = ((1.0, 40), (0.4, 160), (0.15, 3000), (0.05, 3000))
"""The share of the padding, and the slices, of each try."""
_LEAST_PADDING, _WORTHWHILE, _ENDS_TO_BLEND = 0.002, 0.9, 3


@dataclass(eq=False)
class Route:
    points: Array
    """The first is where it was planned from, until the arm has joined it."""
    space: Space
    """That in which it was planned."""
    ends: Array
    """Joints that would meet the aim, the nearest first."""
    is_refuge: bool = False


Work = Generator[None, None, Route | None]


class Planner:
    def __init__(
        self, model: ArmModel, room: Room, reach: Reach, settings: ManipulatorSettings
    ) -> None:
        self._model, self._room, self._reach, self._settings = model, room, reach, settings
        self._drive, self._padding = model.drive(), max(settings.drift, _LEAST_PADDING)
        self._library, self._trees = Library.of(model.order, model.slides), Trees.of(model.weights)
        self.carry()

    def reset(self) -> None:
        self._rng = np.random.default_rng(0)
        self._library.forget()

    def carry(self) -> None:
        """The arm's figure has changed."""
        settings, (speed, acceleration, jerk) = self._settings, self._model.limits
        speeds = np.minimum(speed, settings.max_speed / self._model.weights)
        self._timing = timing = Timing(speeds, np.zeros(len(self._room.figure.owners)))
        timing.reaction = settings.drive_lag + 4 * settings.period
        timing.braking = (speeds / acceleration + acceleration / jerk).max()
        self.movers = self._room.no_movers
        """Those that the choice of a way heeds."""

    def duration(self, path: Array) -> float:
        return duration_of(self._timing, self._room.hard, self.movers, path)

    def least_duration(self, path: Array) -> float:
        return unhindered_duration(self._timing, path)

    def threat(self, joints: Array) -> float:
        """How deep a mover is predicted to come into the clearance of a resting arm."""
        return -room_at_rest(self.movers, self._room.hard.body, joints, self._timing.none)

    def plan(self, aim: Aim, start: Array) -> Work:
        ends = yield from self._reach.ends(aim, start, self._rng)
        space = self._room.roomy(np.vstack([start, ends]), self._padding)
        alike = self._reach.in_posture(ends)[:_ENDS_TO_BLEND]
        if (path := (yield from self._blend(space, start, alike, math.inf, _BLENDING))) is not None:
            return Route((yield from self._refine(space, path, _POLISHING)), space, alike)
        path, space = yield from self._search(space, start, ends)
        path = yield from self._refine(space, path, _SHORTENING)
        self._library.learn(path)
        return Route(path, space, path[-1:])

    def improve(self, start: Array, route: Route) -> Work:
        """A route that what moves will hinder less than this one."""
        present, ends = np.vstack([start, route.points]), route.ends
        bar = _WORTHWHILE * self.duration(present)
        if bar <= self.least_duration(present[[0, -1]]):
            return None
        space = self._room.roomy(np.vstack([start, present[-1], ends]), self._padding)
        path = yield from self._blend(space, start, ends, bar, _REBLENDING)
        path = yield from self._refine(space, present if path is None else path, _POLISHING)
        return Route(path, space, route.ends)

    def step_aside(self, start: Array, ends: Array) -> Work:
        """A straight way to where no predicted obstacle comes."""
        space, model = self._room.roomy(start[None], self._padding), self._model
        for spread in (0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6):
            steps = spread * self._rng.normal(size=(24, len(start))) / model.weights.clip(0.3)
            free = [
                path
                for joints in np.clip(start + steps, *model.ranges.T)
                if self.threat(joints) < -self._padding and is_clear_at(space, joints)
                if is_path_clear(space, path := np.array([start, joints]))
            ]
            if free:
                return Route(min(free, key=self.duration), space, ends, is_refuge=True)
            yield
        return None

    def _blend(
        self, space: Space, start: Array, ends: Array, bar: float, slices: int
    ) -> Generator[None, None, Array | None]:
        library, given = self._library, (self._library, self._drive, self._timing)
        library.best_duration, library.best_count = bar, 0
        for end in ends:
            bound_blends(*given, start, end)
            for _ in range(slices):
                if try_blends(*given, space, self.movers, start, end, _LOOKS):
                    break
                yield
        return library.best[: int(library.best_count)].copy() if library.best_count else None

    def _search(
        self, space: Space, start: Array, ends: Array
    ) -> Generator[None, None, tuple[Array, Space]]:
        """A way that is hard to find may be narrow, so each try keeps less padding."""
        trees, both = self._trees, np.vstack([start, ends])
        trees.plant(start, ends)
        for share, slices in _SEARCHES:
            if share < 1:
                space = self._room.roomy(both, share * self._padding)
            for _ in range(slices):
                if trees.is_full:
                    trees.plant(start, ends)
                if grow(trees, space, self._model.sample(self._rng, _SAMPLES, both), _LOOKS):
                    return trees.path(), space
                yield
        raise UnreachableError("no way to the goal was found")

    def _refine(self, space: Space, path: Array, slices: int) -> Generator[None, None, Array]:
        count, joints = path.shape
        paths = np.zeros((2, count + 8, joints))
        paths[0, :count] = path
        for _ in range(slices * self._settings.refine):
            if count < 3:
                break
            draws = self._rng.random((_CHANGES, DRAWS + joints))
            count = refine(self._drive, self._timing, space, self.movers, paths, count, draws)
            yield
        return paths[0, :count].copy()
