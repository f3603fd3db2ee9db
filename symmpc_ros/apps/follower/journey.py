"""One path from its arrival to its goal: which leg is due, and whether the robot gets on."""

import math
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from symmpc_ros.apps.follower.detours import Detours
from symmpc_ros.apps.follower.legs import SMOOTHING, Leg, evenly, legs_of
from symmpc_ros.apps.follower.planar import Array, placed, wrapped
from symmpc_ros.apps.follower.readings import Goal
from symmpc_ros.apps.follower.route import Route
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.errors import InputError

BLOCKED_AFTER = 2.0
_AT_A_CUSP, _SLOW = 0.08, 0.05
_HEADWAY, _TURN = 0.1, 0.5
_MENDING_PERIOD, _RETRY_PERIOD = 0.2, 1.5
_MOST_STUCK_PLACES, _MOST_APPROACHES = 8, 5
_RUN_UP = 3.0
"""In turning radii."""


class State(IntEnum):
    IDLE = 0
    FOLLOWING = 1
    TURNING = 2
    """On the spot, to the goal's yaw."""
    ARRIVED = 3
    BLOCKED = 4
    INVALID_PATH = 5
    NO_TRANSFORM = 6
    NO_INPUT = 7


class Headway:
    """How long the robot has stayed about where it is. A new path does not restart it."""

    def __init__(self, pose: Array, time: float, settings: FollowerSettings) -> None:
        self._pose, self._since, self.seconds = pose, time, 0.0
        self._turn = min(_TURN, settings.max_turn_rate * BLOCKED_AFTER / 4)
        self._turned_at, self._yaw = time, pose[2]

    def note(self, pose: Array, time: float, speed_limit: float) -> None:
        """Turning counts too, but no longer than half a turn may take."""
        if math.dist(pose[:2], self._pose[:2]) > min(_HEADWAY, speed_limit * BLOCKED_AFTER / 4):
            self._pose, self._since = pose, time
        if abs(wrapped(pose[2] - self._yaw)) > self._turn:
            self._turned_at, self._yaw = time, pose[2]
        is_turning = self._turned_at - self._since < math.pi / self._turn * BLOCKED_AFTER / 2
        self.seconds = time - max(self._since, self._turned_at if is_turning else -math.inf)


class Journey:
    """Its poses are in the path's frame, as are the points that `may_reverse` is asked about."""

    def __init__(
        self,
        goal: Goal,
        pose: Array,
        settings: FollowerSettings,
        may_reverse: Callable[[Array], bool],
    ) -> None:
        if len(goal.poses) % 3:
            raise InputError(f"its {len(goal.poses)} numbers are not an x, y and yaw for each pose")
        self._settings, poses = settings, goal.poses.reshape(-1, 3)
        self._legs, self.goal = legs_of(poses, pose[2], settings, may_reverse), poses[-1]
        self._may_reverse = may_reverse
        # A path that is sent again from further back has legs that are done already.
        gaps = [np.hypot(*(leg.points - pose[:2]).T).min() for leg in self._legs]
        del self._legs[: int(np.argmax(np.array(gaps) <= min(gaps) + 0.3))]
        self._next_leg(pose)
        self.state, self._mended_at, self._retried_at = State.FOLLOWING, -math.inf, -math.inf
        self._stuck, self._approaches = np.zeros((0, 2)), 0

    @property
    def remaining(self) -> float:
        return self.route.remaining + self._later

    def advance(self, pose: Array, speed: float, turn_rate: float) -> None:
        settings, route = self._settings, self.route
        route.advance(pose[:2])
        if self._legs:
            if route.remaining < _AT_A_CUSP and speed < _SLOW:
                self._next_leg(pose)
            return
        tolerance, distance = settings.xy_goal_tolerance, math.dist(pose[:2], self.goal[:2])
        is_near = distance <= tolerance and route.remaining <= tolerance + 0.05
        is_facing = abs(wrapped(pose[2] - self.goal[2])) <= settings.yaw_goal_tolerance
        has_ended = speed < _SLOW and route.remaining < min(_AT_A_CUSP, tolerance / 2)
        if is_near and is_facing and speed < _SLOW and turn_rate < 3 * _SLOW:
            self.state = State.ARRIVED
        elif is_near and not settings.min_turning_radius:
            is_centred = speed < _SLOW and distance < tolerance / 2
            self.state = State.TURNING if has_ended or is_centred else self.state
        else:
            self.state = State.FOLLOWING
            if has_ended and self._approaches < _MOST_APPROACHES:
                self._approach_again(pose)

    def _approach_again(self, pose: Array) -> None:
        """Straight to the goal; or, with a turning circle, back along its yaw and then in again."""
        settings, goal, direction = self._settings, self.goal, self.route.direction
        self._approaches += 1
        if not settings.min_turning_radius:
            self._legs = [Leg(evenly(np.array([pose[:2], goal[:2]]), SMOOTHING), 1.0)]
        elif settings.max_reverse_speed:
            length = direction * _RUN_UP * settings.min_turning_radius
            line = evenly(placed(goal, np.array([[-length, 0.0], [0.0, 0.0]])), SMOOTHING)
            if direction < 0 or self._may_reverse(line):
                self._legs = [Leg(line[::-1].copy(), -direction), Leg(line, direction)]
        if self._legs:
            self._next_leg(pose)

    def mend(
        self, detours: Detours, frame: Array, pose: Array, time: float, stalled: float
    ) -> bool:
        """Returns whether the line has changed.

        A place where the robot stalls is shunned, but only while something stands by it. Otherwise
        each wait for a passer-by would leave a detour on the open floor.
        """
        is_stuck = stalled > _RETRY_PERIOD and time - self._retried_at > _RETRY_PERIOD
        if self.state is not State.FOLLOWING or not (
            is_stuck or time - self._mended_at > _MENDING_PERIOD - 1e-6
        ):
            return False
        if is_stuck:
            line, _ = self.route.ahead(2 * detours.needed)
            self._stuck = np.vstack([self._stuck[1 - _MOST_STUCK_PLACES :], line[-1]])
            self._retried_at = time
        if len(self._stuck):
            self._stuck = self._stuck[detours.is_cramped(placed(frame, self._stuck))]
        self._mended_at = time
        return self.route.mend(detours, frame, pose[:2], self._stuck, is_stuck)

    def _next_leg(self, pose: Array) -> None:
        self.route = Route(self._legs.pop(0), pose[:2], self._settings)
        self._later = sum(
            float(np.hypot(*np.diff(leg.points, axis=0).T).sum()) for leg in self._legs
        )
