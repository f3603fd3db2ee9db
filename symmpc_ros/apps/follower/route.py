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
_REJOINING, _SMOOTHED = 0.8, 0.85
_OFF_THE_PATH = 1.0


class Route:
    def __init__(self, leg: Leg, position: Array, settings: FollowerSettings) -> None:
        self.direction, self._path, self._settings = leg.direction, leg.points, settings
        self._use(leg.points, 0, 0)
        distances = np.hypot(*(leg.points - position).T)
        near = np.append(distances <= distances.min() + _SAME_PASS, False)
        first = int(near.argmax())
        self._place = first + int(distances[first : first + near[first:].argmin()].argmin())
        self._abreast = self._place
        """The index of the robot's place on the path itself."""

    @property
    def remaining(self) -> float:
        return float(self._along[-1] - self._along[self._place])

    def advance(self, position: Array) -> None:
        first = max(self._place - _BEHIND, 0)
        offsets = self._line[first : self._place + _AHEAD] - position
        distances = np.hypot(offsets[:, 0], offsets[:, 1])
        self._place, self._offset = first + int(distances.argmin()), float(distances.min())
        if self._place >= self._merge:
            self._abreast = min(self._rejoin + self._place - self._merge, len(self._path) - 1)
        elif len(passed := self._path[self._abreast : self._rejoin + 1]):
            self._abreast += int(np.hypot(*(passed - position).T).argmin())

    def ahead(self, length: float) -> tuple[Array, int]:
        """The points from a little behind the robot, and the index of the one nearest to it."""
        first = max(self._place - _BEHIND, 0)
        return self._line[first : self._place + math.ceil(length / SPACING)], self._place - first

    def blocker(self, detours: Detours, frame: Array) -> int:
        """What stands on the path just ahead, as `Detours.blockers` gives it."""
        found = detours.blockers(placed(frame, self._path[self._abreast :][: 2 * _AHEAD]))
        return int(found[np.argmax(found != -1)])

    def mend(
        self, detours: Detours, frame: Array, position: Array, stuck: Array, force: bool
    ) -> bool:
        """Go round what is on the line ahead. `frame` is the path's pose in the obstacles' frame.

        With `force`, the way is searched anew even if it looks free. Returns whether it changed.
        """
        settings, count = self._settings, math.ceil(self._settings.detour_range / SPACING)
        # A line that was found for the full clearance, and then smoothed, may have a little less.
        ahead = placed(frame, self._line[self._place :][:count])
        is_blocked = (detours.blockers(ahead, _SMOOTHED * detours.needed) != -1).any()
        if not (count and (is_blocked or force or self._offset > _OFF_THE_PATH)):
            return False
        later = placed(frame, self._path[self._abreast :][: 4 * count])
        is_free = detours.blockers(later) == -1
        # It rejoins beyond the first obstacle, where the path has been free for a while or ends.
        run = math.ceil(max(_REJOINING, 2 * settings.min_turning_radius) / SPACING)
        is_goal = np.convolve(is_free, np.ones(run))[: len(later)] == run
        is_goal[-1] |= is_free[-1] and self._abreast + len(later) == len(self._path)
        is_goal[: is_free[:count].argmin()] = False
        goals, start = np.flatnonzero(is_goal), placed(frame, position[None])[0]
        if (found := detours.find(later[0], start, later[goals], placed(frame, stuck))) is None:
            return is_blocked and self._give_up_detour()
        way, rejoin = placed(inverted(frame), found[0]), self._abreast + int(goals[found[1]])
        joint = self._path[rejoin : rejoin + run]
        smoothing = max(SMOOTHING, settings.min_turning_radius / 3)
        detour = evenly(np.vstack([way[:-1], joint]), smoothing)
        line = np.vstack([detour, self._path[rejoin + len(joint) :]])
        self._use(line, rejoin, max(len(detour) - len(joint), 0))
        return True

    def _give_up_detour(self) -> bool:
        """With no way round, the place to wait is on the path."""
        if self._place >= self._merge:
            return False
        self._use(self._path[self._abreast :], self._abreast, 0)
        return True

    def _use(self, line: Array, rejoin: int, merge: int) -> None:
        """From its point `merge` on, the line is the path from that one's point `rejoin` on."""
        self._line, self._rejoin, self._merge = line, rejoin, merge
        self._along = np.append(0.0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
        self._place, self._offset = 0, 0.0
