"""Where the robot is, where it will be when the next command acts, and how well that is known."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from symmpc_ros.apps.follower.base import LEFT, TURN, Base, follow
from symmpc_ros.apps.follower.command import CHANNELS, rows_of
from symmpc_ros.apps.follower.cornering import Cornering
from symmpc_ros.apps.follower.lateness import LONGEST, Lateness
from symmpc_ros.apps.follower.planar import Array, composed, inverted, wrapped
from symmpc_ros.apps.follower.readings import Odometry
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.control import Sample, SentCommand

# The model is held against the odometry over this time, and forgets a miss over the next.
_WINDOW, _MEMORY = 0.5, 2.0
_LEAST_TRAVEL = 0.3
_USUAL_DRIFT, _MOST_DRIFT = 0.03, 1.0
_LEARNING_TIME, _JUMP = 1.0, 0.5


class Motion:
    def __init__(self, settings: FollowerSettings, base: Base) -> None:
        self._settings, self._base = settings, base
        self._span = (
            settings.dead_time + settings.input_timeout + settings.scan_timeout + LONGEST + _WINDOW
        )
        self._sent = np.array([[-math.inf, 0.0, 0.0, 0.0]])
        """Rows of the time at which a command acts, and its channels. A reset keeps them."""
        self.reset()

    def reset(self) -> None:
        self._past = deque[tuple[float, Array]]()
        """Times and states."""
        self._base.gains[:] = 1.0
        self._miss = self._latency = 0.0
        self.lateness = Lateness(self._base)
        self.cornering = Cornering(self._base, self._settings.top_speed)

    @property
    def drift(self) -> float:
        """By what share of its travel a corner may end up elsewhere than predicted."""
        return min(_USUAL_DRIFT + self._miss, _MOST_DRIFT)

    @property
    def delay(self) -> float:
        return self._settings.dead_time + self._latency + self.lateness.seconds

    def take_commands(self, sent: Iterable[SentCommand], now: float) -> None:
        rows, channels = self._sent.tolist(), CHANNELS[bool(self._base.steers)]
        for command in sent:
            time = command.time + command.latency + self._settings.dead_time
            rows = [row for row in rows if row[0] < time]
            rows.append([time, *rows_of(command.value)[0, channels].tolist()])
            self._latency += 0.1 * (command.latency - self._latency)
        while len(rows) > 1 and rows[1][0] < now - self._span:
            del rows[0]
        rows[0][0] = -math.inf
        self._sent = np.array([row for row in rows if row[0] <= now + self._span])

    def take_odometry(self, sample: Sample) -> bool:
        """Returns whether the pose has jumped, so that all that was remembered is misplaced."""
        self.odometry: Odometry = sample.value
        if self._past and self._past[-1][0] >= sample.time:
            return False
        state, has_jumped = np.concatenate([self.odometry.pose, self.odometry.twist]), False
        state[3:] /= self._base.gains
        if self._past:
            time, expected = self._past[-1][0], self._past[-1][1].copy()
            moved = self._follow(expected, time, sample.time)
            has_jumped = self._distance(expected, state) > _JUMP + moved
        state[4] *= bool(self._base.highest[LEFT])
        if self._base.steers:  # Odometry does not show the steering.
            state[5] = expected[5] if self._past else self._sent[-1, 3]
        if has_jumped:
            self._past.clear()
        elif self._past:
            self.lateness.note(self._sent, sample.time, sample.time - time, self.odometry.twist)
            self._learn(sample.time, state)
            self.cornering.note(self._past[-1][1], expected, state, sample.time - time)
        self._past.append((sample.time, state))
        while self._past[0][0] < sample.time - self._span:
            self._past.popleft()
        return has_jumped

    def predicted(self, time: float) -> Array:
        start, state = self._past[-1][0], self._past[-1][1].copy()
        self._follow(state, start, time)
        return state

    def pose_at(self, time: float) -> Array:
        later, after = self._past[-1]
        if time >= later:
            return self.predicted(time)[:3]
        for earlier, before in reversed(self._past):
            if earlier <= time:
                change = after[:3] - before[:3]
                change[2] = wrapped(change[2])
                return np.asarray(before[:3] + (time - earlier) / (later - earlier) * change)
            later, after = earlier, before
        return after[:3].copy()

    def _follow(self, state: Array, start: float, end: float) -> float:
        late = self.lateness.seconds
        return follow(self._base, state, self._sent, start - late, end - late)

    def _learn(self, time: float, state: Array) -> None:
        """The gains follow the slip, and what they cannot explain is the drift."""
        older = [entry for entry in self._past if entry[0] <= time - _WINDOW]
        start, first = older[-1] if older else self._past[0]
        base, expected, seconds = self._base, first.copy(), time - self._past[-1][0]
        moved = self._follow(expected, start, time)
        miss = self._distance(expected, state) / max(moved, _LEAST_TRAVEL)
        self._miss = max(miss, self._miss * math.exp(-seconds / _MEMORY))
        home = inverted(first[:3])
        planned, found = composed(home, expected[:3]), composed(home, state[:3])
        rate = min(seconds / _LEARNING_TIME, 0.2)
        for channel in np.flatnonzero(base.highest[: 3 - base.steers]).tolist():
            error = (
                wrapped(found[2] - planned[2]) if channel == TURN else (found - planned)[channel]
            )
            change = rate * error * planned[channel] / (planned[channel] ** 2 + 0.1**2)
            base.set_gain(channel, base.gains[channel] * (1 + change))

    def _distance(self, first: Array, second: Array) -> float:
        turn = abs(wrapped(first[2] - second[2]))
        return math.hypot(first[0] - second[0], first[1] - second[1]) + self._base.reach * turn
