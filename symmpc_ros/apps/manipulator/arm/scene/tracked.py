"""A tracker's polytope as a solid that stands, or as one that moves and grows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.shapes import BOX, Shape, polytope
from symmpc_ros.solvers.homotopy.tracks import Resampler, Track

_NOISE = 0.01
"""m/s. A slower obstacle counts as a fixture, so that an arm beside it can creep away."""


class Mover(NamedTuple):
    """As in `Movers`."""

    name: str
    shape: Shape
    velocity: Array
    growth: float
    seen: float
    spread: float = 0.0
    """How much larger than its shape it already was then."""

    def straying(self, speed: float, since: float) -> "Mover":
        return self._replace(growth=self.growth + speed, spread=speed * (self.seen - since))


@dataclass(frozen=True, eq=False)
class Tracked:
    given: tuple[bytes, ...]
    track: Track
    """In the arm's frame."""
    has_moved: bool

    @cached_property
    def shape(self) -> Shape:
        """One that stands holds a second of what little velocity it has."""
        drift = math.hypot(*self.track.velocity) * self.stands
        return polytope(self.track.normals[0], self.track.offsets[0] + drift)

    @cached_property
    def stands(self) -> bool:
        return len(self.track.offsets) == 1 and math.hypot(*self.track.velocity) < _NOISE

    def mover(
        self, name: str, seen: float, now: float, ahead: float, resampler: Resampler
    ) -> Mover:
        """It holds all that is predicted for `ahead` seconds, which no stop outlasts."""
        track, age = self.track, max(now - seen, 0.0)
        if len(track.offsets) == 1:
            return Mover(name, self.shape, track.velocity, 0.0, seen)
        knots = track.time_step * np.arange(len(track.offsets)) - age
        times = np.concatenate([[0.0], knots[(knots > 1e-6) & (knots < ahead)], [ahead]])
        normals = track.normals[max(int((knots <= 0).sum()) - 1, 0)]
        offsets = resampler.reaches(track, normals, age + times)
        rates = (offsets[1:] - offsets[0]) / times[1:, None]
        velocity = np.linalg.solve(normals.T @ normals + 1e-9 * np.eye(3), rates[-1] @ normals)
        shape, growth = polytope(normals, offsets[0]), max((rates - normals @ velocity).max(), 0.0)
        # The corners of a box outrun its faces.
        return Mover(
            name, shape, velocity, growth * (math.sqrt(3) if shape.kind == BOX else 1), now
        )


def update_tracked(track: Track, pose: Array, _time: float, before: Tracked | None) -> Tracked:
    """One that has not changed stays the same object, so that nothing is made anew for it."""
    parts = track.normals, track.offsets, track.velocity, pose
    given = (*(part.tobytes() for part in parts), str(track.time_step).encode())
    if before and before.given == given:
        return before
    normals = track.normals @ pose[:3, :3].T
    offsets, velocity = track.offsets + normals @ pose[:3, 3], pose[:3, :3] @ track.velocity
    has_moved = before is not None or bool(velocity.any())
    return Tracked(given, Track(normals, offsets, track.time_step, velocity), has_moved)
