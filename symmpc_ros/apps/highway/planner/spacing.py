"""The gap that a vehicle wants behind each thing that it follows, and how gently it gets there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.driver import LaneDriver
from symmpc_ros.apps.highway.lanes.gaps import OPENING_RATE, OPENING_SPEED
from symmpc_ros.apps.highway.membership import Membership
from symmpc_ros.apps.highway.safety.guard import RESERVE, Guard
from symmpc_ros.apps.highway.scene import Scene
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track

_WIDENING, _NARROWING = 0.05, 0.1
_DOUBT_FILTER, _CROWDING, _EASING, _MOST_CROWDING = 1.0, 0.2, 0.7, 4.0
_CRUISING, _SLOWER, _FORESIGHT = 8.0, 2.0, 4.0
# Each change of the time gap costs a factorisation.
_STEADY = 0.02
_AGE_MEMORY = 30.0


@dataclass(slots=True)
class Wish:
    extra: float = 0.0
    """The wanted gap, less time gap times speed."""
    shortfall: float = math.inf
    """What it puts up with for now."""
    opening: float = 0.0
    doubt: float = 0.0
    """How far the sure speed lies below the likely one."""
    crowding: float = 0.0
    error: float = 0.0
    """The gap less the wanted one."""


class Spacing:
    def __init__(self, settings: HighwayVehicleSettings, guard: Guard) -> None:
        self._settings, self._guard = settings, guard
        self.time_gap, self._policies = math.nan, (settings.time_gap, settings.acc_time_gap)
        self._age = 0.0
        """The greatest of late, of its readings."""
        self.wishes: dict[Track, Wish] = {}

    def update(
        self, scene: Scene, membership: Membership, driver: LaneDriver, command: float
    ) -> None:
        """It keeps the platoon's time gap in a lane change too, and then takes that up at once."""
        settings, ego, at_once = self._settings, scene.ego, driver.choice is not None
        is_close = membership.followed or membership.guest or at_once
        may_pass = settings.overtakes and not (driver.crossing or membership.followed)
        # A lane's plan has made sure that it gets clear of what stands in the lane that it leaves.
        others = [
            t for t in scene.in_the_way if t.speed > -STANDING and (t.has_moved or not at_once)
        ]
        others[2:] = [track for track in others[2:] if track.speed < ego.speed - _SLOWER]
        followed = list(dict.fromkeys(filter(None, (scene.front, membership.guest, *others))))
        age = scene.now - min(scene.seen_at, ego.time)
        self._age = max(age, self._age * (1 - settings.period / _AGE_MEMORY))
        self.wishes = {track: self.wishes.get(track) or Wish() for track in followed}
        speeds = [min(ego.speed, max(track.smooth_speed, 0.0)) for track in followed]
        safe_gaps = list(map(self._safe_gap, followed, speeds))
        wanted = settings.time_gap if is_close else settings.acc_time_gap
        if followed and speeds[0] > _CRUISING:
            wanted = max(wanted, (safe_gaps[0] - settings.standstill_gap) / speeds[0])
        self._approach(wanted, ego, followed, at_once=at_once)
        for (track, wish), speed, safe in zip(self.wishes.items(), speeds, safe_gaps, strict=True):
            # One that is slowing down may be about to stop for good.
            slowest = max(speed + _FORESIGHT * min(track.surprise, 0.0), 0.0)
            at_rest = may_pass * (driver.stand_off - self.time_gap * slowest)
            wish.extra = max(settings.standstill_gap, at_rest, safe - self.time_gap * speed)
            wish.extra += self._crowding(track, command)
            gap = ego.way_to(track.rear_at(ego.time))
            wish.error = gap - wish.extra - self.time_gap * ego.speed
            self._open(wish, settings.period, is_moving=track.has_moved)

    def _safe_gap(self, track: Track, speed: float) -> float:
        wish, period = self.wishes[track], self._settings.period
        doubt = min(track.speed - track.least_speed, 4.0)
        wish.doubt += (doubt - wish.doubt) * period / (period + _DOUBT_FILTER)
        # Both readings of speed may err the other way at the next tick.
        doubt = 1.5 * wish.doubt + self._settings.speed_tolerance
        return (
            self._guard.steady_gap(speed, speed - doubt, self._guard.braking_of(track), self._age)
            + RESERVE
        )

    def _crowding(self, track: Track, command: float) -> float:
        """While it closes in, the guard needs more than the steady gap, and would cut roughly."""
        wish, room = self.wishes[track], self._guard.room(command, self._guard.obstacle(track))
        change = min(max(0.7 * RESERVE - room, -RESERVE), RESERVE)
        change *= self._settings.period / (_CROWDING if change > 0 else _EASING)
        wish.crowding = min(max(wish.crowding + change, 0.0), _MOST_CROWDING)
        return wish.crowding

    def _approach(
        self, wanted: float, ego: Ego, followed: Sequence[Track], *, at_once: bool
    ) -> None:
        settings = self._settings
        if math.isnan(self.time_gap):
            gaps = [track.rear - ego.front - settings.standstill_gap for track in followed]
            found = min(gaps, default=math.inf) / max(ego.speed, 1.0)
            self.time_gap = min(max(found, settings.time_gap), wanted)
        least, most = -_NARROWING * settings.period, _WIDENING * settings.period
        if abs(change := wanted - self.time_gap) > _STEADY or wanted in self._policies:
            self.time_gap += change if at_once else min(max(change, least), most)

    @staticmethod
    def _open(wish: Wish, period: float, *, is_moving: bool) -> None:
        left = min(wish.shortfall - wish.opening * period, -wish.error) if is_moving else 0.0
        wish.shortfall = max(left, 0.0)
        ending = math.sqrt(OPENING_RATE * wish.shortfall)
        wish.opening = min(wish.opening + OPENING_RATE * period, OPENING_SPEED, ending)
