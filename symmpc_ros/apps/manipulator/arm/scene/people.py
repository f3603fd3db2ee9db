"""A tracked person as capsules that hold wherever the person can be, hidden points included."""

from collections import deque

import numpy as np

from symmpc_ros.apps.manipulator.arm.readings import Person
from symmpc_ros.apps.manipulator.arm.scene.tracked import Mover
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.shapes import capsules

_SPEED_WINDOW = 0.05
"""Seconds over which a speed is measured. From one message to the next it would be noise."""
_STRETCH = 1.1
_STILL = np.zeros(3)


class Sighted:
    def __init__(self, person: Person) -> None:
        count = len(person.radii)
        alone = np.setdiff1d(np.arange(count), person.limbs)
        self._limbs = np.vstack([person.limbs.reshape(-1, 2), np.column_stack([alone, alone])])
        self._points, self._seen = np.zeros((count, 3)), np.full(count, -np.inf)
        self._lengths = np.full(len(self._limbs), np.nan)
        self._recent: deque[tuple[float, Array]] = deque(maxlen=200)
        self.person, self.speed, self._time = person, 0.0, 0.0

    def see(self, person: Person, pose: Array, time: float) -> None:
        points = person.points.reshape(-1, 3) @ pose[:3, :3].T + pose[:3, 3]
        visible, recent = ~np.isnan(points[:, 0]), self._recent
        self._points[visible], self._seen[visible] = points[visible], time
        self.person, self._time = person, time
        spans = points[self._limbs[:, 0]] - points[self._limbs[:, 1]]
        self._lengths = np.fmax(self._lengths, np.sqrt((spans * spans).sum(axis=1)))
        recent.append((time, points))
        while len(recent) > 2 and time - recent[1][0] >= _SPEED_WINDOW:
            recent.popleft()
        moves = np.fmax.reduce(((points - recent[0][1]) ** 2).sum(axis=1), initial=0.0)
        self.speed = float(moves) ** 0.5 / max(time - recent[0][0], _SPEED_WINDOW)

    def never_seen(self) -> int:
        """A point of which nothing is known, or −1."""
        return int(self._seen.argmin()) if self._seen.min() == -np.inf else -1

    def movers(self, name: str, top_speed: float) -> list[Mover]:
        """One who is seen to be faster than the top speed is taken at that speed."""
        speed = max(top_speed, self.speed)
        centres, spreads = self._bounds(speed)
        radii = self.person.radii[self._limbs].max(axis=1) + spreads[self._limbs].max(axis=1)
        shapes = capsules(centres[self._limbs[:, 0]], centres[self._limbs[:, 1]], radii)
        return [Mover(name, shape, _STILL, speed, self._time) for shape in shapes]

    def _bounds(self, speed: float) -> tuple[Array, Array]:
        """A hidden point is near where it was, and no further from a neighbour than their limb."""
        centres, spreads = self._points.copy(), speed * (self._time - self._seen)
        for _ in range(min(int(np.count_nonzero(spreads)), 3)):
            for (a, b), length in zip(self._limbs.tolist(), self._lengths.tolist(), strict=True):
                for known, hidden in ((a, b), (b, a)):
                    if (spread := spreads[known] + _STRETCH * length) < spreads[hidden]:
                        centres[hidden], spreads[hidden] = centres[known], spread
        return centres, spreads


def update_person(person: Person, pose: Array, time: float, before: Sighted | None) -> Sighted:
    same = before and len(before.person.radii) == len(person.radii)
    if not (before and same and np.array_equal(before.person.limbs, person.limbs)):
        before = Sighted(person)
    before.see(person, pose, time)
    return before
