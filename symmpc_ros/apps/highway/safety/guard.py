"""Lowers each command until the vehicle can stop behind everything ahead.

The argument, and its assumptions, are in docs/highway-safety.md.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.safety.stopping import bound_after, clearance, highest_level
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track
from symmpc_ros.control import SentCommand

Obstacle = tuple[float, float, float]
"""The gap that may be used up, the speed, and the hardest braking."""
RESERVE = 1.0
"""What planners leave beyond the gap that it needs, so that noise does not wake it."""
_WATCH = 1.0
# An oncoming vehicle counts as standing where it will be after this time.
ONCOMING_TIME = 1.0
_WEAKEST = 0.5


class Guard:
    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self._build = settings, settings.build
        self._push = settings.push_tolerance
        self._lifetime = settings.command_lifetime_ns / 1e9
        self._held = self._lifetime + self._build.delay
        """For how long after its stamp a command can still be what the drive acts on."""
        self.hardest = self._build.braking * (1 + settings.gain_tolerance) + self._push
        """What it tells those behind."""
        self.warning = ""
        self._time, self._gained = math.nan, 0.0
        self._demands: list[tuple[float, float, float]] = []
        self._watched: deque[tuple[float, float]] = deque()
        self._set_drive()

    def update(self, now: float, sent: Sequence[SentCommand], ego: Ego) -> None:
        """Take in the commands that went out, fallbacks too."""
        times = [self._time, *(command.time for command in sent), now]
        breaks = [b for a, b in pairwise(times) if not 0 <= b - a <= self._lifetime + 1e-6]
        if breaks:
            # Before its start, a pause or a jump of the clock, there may have been full throttle.
            self._time, self._bound = breaks[-1], self._level(self._build.acceleration)
            self._demands = [(0.0, self._held, self._bound)]
            self._watched.clear()
        for command in sent:
            start = command.time - self._time
            self._demands.append((start, start + self._held, self._level(float(command.value[0]))))
        elapsed, demands = now - self._time, np.array(self._demands).reshape(-1, 3)
        self._bound, gained = bound_after(self._drive, demands, self._bound, elapsed)
        self._demands = [(a - elapsed, b - elapsed, c) for a, b, c in self._demands if b > elapsed]
        self._time, self._gained, self._ego = now, self._gained + gained, ego
        age, most = now - ego.time, self._level(self._build.acceleration)
        gained = max(most * age, -self.hardest * age)
        self._speed = ego.speed + self._settings.speed_tolerance + gained
        self._moved = age * (self._speed if age > 0 else ego.speed)
        self._watch_the_drive(ego.speed, abs(age) * (most + self.hardest))

    def stated_for(self, track: Track) -> float:
        """With no path, a message from another lane can seem to be from the vehicle ahead."""
        settings, told = self._settings, track.beacon
        if told is None:
            return settings.braking_ahead
        return told.braking if settings.uses_path else max(told.braking, settings.braking_ahead)

    def braking_of(self, track: Track) -> float:
        return max(self.stated_for(track), track.hardest_seen)

    def obstacle(self, track: Track) -> Obstacle:
        """It may have been braking since it was seen."""
        settings, ego, braking = self._settings, self._ego, self.braking_of(track)
        # Our own place at the time of the reading is extrapolated.
        doubt = settings.range_tolerance + self.hardest * (track.time - ego.time) ** 2 / 2
        gap = ego.way_to(track.rear, track.offset) - self._moved - doubt - settings.min_gap
        age, speed = self._time - track.time, max(track.least_speed, 0.0)
        if track.speed < -STANDING:
            return gap + track.speed * (age + ONCOMING_TIME), 0.0, braking
        if age < 0:
            return gap + age * (track.speed - age * braking), speed + age * braking, braking
        moving = min(age, speed / braking)
        return gap + moving * (speed - braking * moving / 2), speed - braking * moving, braking

    def line(self, station: float) -> Obstacle:
        """One that the front bumper must not cross."""
        return self._ego.way_to(station) - self._moved, 0.0, 1.0

    def unseen(self, since: float) -> Obstacle:
        """Anything may stand just beyond the reach of a reading."""
        reach = self._settings.sensor_range - self._build.length - self._settings.min_gap
        return reach - self._speed * max(self._time - since, 0.0), 0.0, 1.0

    def limit(self, wanted: Sequence[float], ahead: Sequence[Obstacle]) -> list[float]:
        """The commands for this tick, and for the next ones should they get no answer."""
        period, known, commands = self._settings.period, len(self._demands), []
        coming = [
            (k * period, k * period + self._held, self._level(u)) for k, u in enumerate(wanted)
        ]
        demands, obstacles = np.array(self._demands + coming), np.array(ahead)
        for k, command in enumerate(wanted):
            rows = demands[: known + k + 1]
            level = highest_level(self._drive, rows, self._bound, self._speed, obstacles)
            commands.append(command if level == coming[k][2] else self._command(level))
        return commands

    def room(self, command: float, obstacle: Obstacle) -> float:
        """What would be left of the gap after this command. It is safe if that is not negative."""
        demands = np.array([*self._demands, (0.0, self._held, self._level(command))])
        return clearance(self._drive, demands, self._bound, self._speed, np.array([obstacle]))

    def steady_gap(self, speed: float, ahead: float, braking: float, age: float = 0.0) -> float:
        """The least at which it leaves cruising alone, behind a vehicle with this sure speed.

        `age` is that of the readings.
        """
        settings, level = self._settings, self._level(0.0)
        demands = np.array([(0.0, self._held + age, level)])
        obstacle = 0.0, max(ahead, 0.0), braking
        speed += settings.speed_tolerance + age * self._level(self._build.acceleration)
        used = -clearance(self._drive, demands, level, speed, np.array([obstacle]))
        return used + settings.range_tolerance + settings.min_gap

    def _level(self, command: float) -> float:
        return command + self._settings.gain_tolerance * abs(command) + self._push

    def _command(self, level: float) -> float:
        net = level - self._push
        if level <= self._drive[2]:
            return -self._build.braking
        return net / (1 + math.copysign(self._settings.gain_tolerance, net))

    def _set_drive(self) -> None:
        floor = min(self._level(-self._build.braking), -_WEAKEST)
        self._drive = self._build.lag, self._build.jerk, floor

    def _watch_the_drive(self, speed: float, doubt: float) -> None:
        """If it has gained more speed than the bound allows, the tolerances were wrong."""
        watched, surplus = self._watched, speed - self._gained
        if speed < STANDING:
            watched.clear()
            return
        watched.append((self._time, surplus + doubt))
        if (span := self._time - watched[0][0]) < _WATCH:
            return
        excess = (
            surplus - doubt - watched.popleft()[1] - 2 * self._settings.speed_tolerance
        ) / span
        if excess > 0.05:
            self._push += excess
            self._set_drive()
            watched.clear()
            self.warning = (
                "the drive brakes less or accelerates more than its parameters allow, so "
                f"push_tolerance is taken to be {self._push:.2g} m/s² until a reset"
            )
