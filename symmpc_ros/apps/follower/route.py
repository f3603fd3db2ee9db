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
_ONWARD, _TRIES, _MOST_IN_VAIN = 0.7, 1, 3.0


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
        stopping = settings.top_speed * settings.braking_time
        self._range = math.ceil(settings.search_range / SPACING)
        self._lead = math.ceil(settings.swerving_length / SPACING)
        self._sight = max(self._range, self._lead + math.ceil(stopping / SPACING))
        self._run = math.ceil(max(_REJOINING, 2 * settings.min_turning_radius) / SPACING)
        self._failures, self._farthest, self._in_vain, self._position = (
            0,
            self._place,
            0.0,
            position,
        )

    @property
    def is_exhausted(self) -> bool:
        """Whether it has gone far on detours and got no further, as round a goal that is taken."""
        return bool(self._range) and self._in_vain > _MOST_IN_VAIN * self._settings.search_range

    def take_heart(self) -> None:
        self._in_vain = 0.0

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
        self._in_vain += math.dist(position, self._position) * (self._place < self._merge)
        if self._abreast > self._farthest + _BEHIND:
            self._farthest, self._in_vain = self._abreast, 0.0
        self._position = position

    def ahead(self, length: float) -> tuple[Array, int]:
        """The points from a little behind the robot, and the index of the one nearest to it."""
        first = max(self._place - _BEHIND, 0)
        return self._line[first : self._place + math.ceil(length / SPACING)], self._place - first

    def blocker(self, detours: Detours, frame: Array) -> int:
        """What stands on the path just ahead, as `Detours.blockers` gives it."""
        first = max(self._abreast - self._lead * self.is_exhausted, 0)
        found = detours.blockers(placed(frame, self._path[first : self._abreast + self._lead]))
        return int(found[np.argmax(found != -1)])

    def mend(
        self, detours: Detours, frame: Array, position: Array, stuck: Array, force: bool
    ) -> bool:
        """Go round what is on the line ahead. `frame` is the path's pose in the obstacles' frame.

        With `force`, the way is searched anew even if it looks free. Returns whether it changed.
        """
        settings, line = self._settings, self._line[self._place :]
        if not self._range or self.is_exhausted:
            return False
        # A line that was found for the full clearance, and then smoothed, may have a little less.
        blockers = detours.blockers(placed(frame, line[: self._sight]), _SMOOTHED * detours.needed)
        blocked = np.flatnonzero(blockers != -1)
        is_adrift = force or self._offset > _OFF_THE_PATH
        if not (len(blocked) or is_adrift):
            return False
        # The path is kept for as long as it can be, as a shortcut might leave out a bend of it.
        kept = 0
        if not is_adrift and self._place + blocked[0] - self._lead > self._merge:
            kept = max(int(blocked[0]) - self._lead, 0)
        leaving = self._rejoin + self._place + kept - self._merge if kept else self._abreast
        later = placed(frame, self._path[leaving:][: 3 * self._range])
        is_free = detours.blockers(later) == -1
        first = int(is_free[: self._range].argmin())
        goals = self._goals(later, is_free, first, leaving + len(later) == len(self._path))
        start = placed(frame, (line[kept] if kept else position)[None])[0]
        middle = later[first if math.dist(later[first], start) < 0.9 * settings.search_range else 0]
        if (found := detours.find(middle, start, later[goals], placed(frame, stuck))) is None:
            self._failures += 1
            return bool(len(blocked)) and self._failures > _TRIES and self._give_up_detour()
        way, rejoin = placed(inverted(frame), found[0]), leaving + int(goals[found[1]])
        joint, self._failures = self._path[rejoin : rejoin + self._run], 0
        smoothing = max(SMOOTHING, settings.min_turning_radius / 3)
        detour = evenly(np.vstack([line[:kept], way[:-1], joint]), smoothing)
        whole = np.vstack([detour, self._path[rejoin + len(joint) :]])
        self._use(whole, rejoin, max(len(detour) - len(joint), 0))
        return True

    def _goals(self, later: Array, is_free: np.ndarray, first: int, ends: bool) -> np.ndarray:
        """Where to rejoin beyond the obstacle at `first`: the path has been free a while, or ends.

        After a failure, later places count too, unless the path has doubled back by then.
        """
        is_goal = np.convolve(is_free, np.ones(self._run))[: len(later)] == self._run
        is_goal[-1] |= is_free[-1] and ends
        goals = first + np.flatnonzero(is_goal[first:])
        if not len(goals):
            return goals
        is_onward = np.hypot(*(later[goals] - later[first]).T) > _ONWARD * SPACING * (goals - first)
        is_first = goals < goals[0] + self._run // 2
        if goals[0] - first > self._run + self._lead:
            is_first &= is_onward
        return np.asarray(goals[is_first | (is_onward & (self._failures > 0))])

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
