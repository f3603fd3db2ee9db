"""The line that the robot follows now, in the path's frame: a leg, with any detour."""

import math

import numpy as np

from symmpc_ros.apps.follower.detours import Detours
from symmpc_ros.apps.follower.legs import SMOOTHING, SPACING, Leg, evenly
from symmpc_ros.apps.follower.planar import Array, inverted, placed
from symmpc_ros.apps.follower.settings import FollowerSettings

# A pass of the path counts as the robot's own if it is at most so much further than the nearest.
_SAME_PASS = 0.5
_BEHIND, _AHEAD = 10, 30
_REJOINING = 0.8
_OFF_THE_PATH = 1.0


class Route:
    def __init__(self, leg: Leg, position: Array, settings: FollowerSettings) -> None:
        self.direction, self._path, self._settings = leg.direction, leg.points, settings
        self._use(leg.points, 0, 0)
        distances = np.hypot(*(leg.points - position).T)
        near = np.append(distances <= distances.min() + _SAME_PASS, False)
        first = int(near.argmax())
        self._place = first + int(distances[first : first + near[first:].argmin()].argmin())
        self.blocker = -1
        """What stands on the line ahead, if no way round it was found."""

    @property
    def remaining(self) -> float:
        return float(self._along[-1] - self._along[self._place])

    @property
    def end(self) -> Array:
        return np.asarray(self._line[-1])

    def advance(self, position: Array) -> None:
        first = max(self._place - _BEHIND, 0)
        offsets = self._line[first : self._place + _AHEAD] - position
        distances = np.hypot(offsets[:, 0], offsets[:, 1])
        self._place, self.offset = first + int(distances.argmin()), float(distances.min())

    def ahead(self, length: float) -> tuple[Array, int]:
        """The points from a little behind the robot, and the index of the one nearest to it."""
        first = max(self._place - _BEHIND, 0)
        return self._line[first : self._place + math.ceil(length / SPACING)], self._place - first

    def mend(
        self, detours: Detours, frame: Array, position: Array, stuck: Array, force: bool
    ) -> bool:
        """Go round what is on the line ahead. `frame` is the path's pose in the obstacles' frame.

        With `force`, the way is searched anew even if it looks free. Returns whether it changed.
        """
        settings, place = self._settings, self._place
        count = math.ceil(max(settings.detour_range, 1.0) / SPACING)
        # A line that was found for the full clearance, and then smoothed, may have a little less.
        blockers = detours.blockers(
            placed(frame, self._line[place : place + count]), 0.85 * detours.needed
        )
        blocked = np.flatnonzero(blockers != -1)
        self.blocker = int(blockers[blocked[0]]) if len(blocked) else -1
        is_needed = len(blocked) or force or self.offset > _OFF_THE_PATH
        if not (is_needed and settings.detour_range):
            return False
        passed = self._rejoin + max(place + (blocked[0] if len(blocked) else 0) - self._merge, 0)
        later = placed(frame, self._path[passed : passed + 3 * count])
        is_free = detours.blockers(later) == -1
        # It rejoins where the path has been free for a while, or else at its very end.
        run = math.ceil(max(_REJOINING, 2 * settings.min_turning_radius) / SPACING)
        is_goal = np.convolve(is_free, np.ones(run))[: len(later)] == run
        is_goal[-1] |= is_free[-1] and passed + len(later) == len(self._path)
        goals = np.flatnonzero(is_goal)
        start = placed(frame, position[None])[0]
        if (found := detours.find(start, later[goals], placed(frame, stuck))) is None:
            return False
        way, rejoin = placed(inverted(frame), found[0]), passed + int(goals[found[1]])
        joint = self._path[rejoin : rejoin + run]
        smoothing = max(SMOOTHING, settings.min_turning_radius / 3)
        detour = evenly(np.vstack([way[:-1], joint]), smoothing)
        last = rejoin + len(joint) - 1
        merge = max(len(detour) - len(joint), 0)
        self._use(np.vstack([detour, self._path[last + 1 :]]), rejoin, merge)
        self.blocker = -1
        return True

    def _use(self, line: Array, rejoin: int, merge: int) -> None:
        """From its point `merge` on, the line is the path from that one's point `rejoin` on."""
        self._line, self._rejoin, self._merge = line, rejoin, merge
        self._along = np.append(0.0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
        self._place, self.offset = 0, 0.0
