"""The gaps in a lane: where each will be, and whether it may be entered now."""

from collections.abc import Sequence

import numpy as np

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.search import CLOSING_TIME, STEPS, Bounds
from symmpc_ros.apps.highway.road import RAMP, Lanes
from symmpc_ros.apps.highway.safety.guard import ONCOMING_TIME, RESERVE, Guard
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track

OPENING_SPEED, OPENING_RATE = 4.0, 1.0
"""A gap that is too short is opened at up to this speed, reached at this rate."""
_FORESIGHT, _LEAST_DRIFT = 1.0, 0.25
# A vehicle that only touches the marking is not in the lane.
_MARKING = 0.15
_SPARE = 2.0
_PROMISE_AGE = 1.0
_FAR = 5e3


def is_in(track: Track, lanes: Lanes, lane: int) -> bool:
    centre, half = lanes.centre(lane), lanes.width / 2 - _MARKING
    return track.overlaps(centre - half, centre + half)


def is_bound_for(track: Track, lanes: Lanes, lane: int) -> bool:
    """It is in the lane, or soon will be from the next one."""
    away = lanes.centre(lane) - track.offset
    coming = track.drift * away > _LEAST_DRIFT * abs(away) and abs(away) <= lanes.width
    reach = track.half_width + lanes.width / 2 - _MARKING + coming * _FORESIGHT * abs(track.drift)
    return abs(away) < reach


def is_ahead(track: Track, ego: Ego) -> bool:
    return track.rear_at(ego.time) + track.front_at(ego.time) > ego.front + ego.rear


class Gaps:
    def __init__(self, settings: HighwayVehicleSettings, guard: Guard, step: float) -> None:
        self._settings, self._guard, self._lanes = settings, guard, Lanes(settings)
        self._times = times = step * np.arange(STEPS + 1)
        # A neighbour that is asked needs a moment to hear it and to get its brakes on.
        self._slowing = np.clip(0.7 * OPENING_RATE * (times - 1), 0, 0.7 * OPENING_SPEED)
        self._opened = np.r_[0, np.cumsum(step * self._slowing[:-1])]

    def look(self, ego: Ego, tracks: Sequence[Track], lines: Sequence[float]) -> None:
        """`lines` are the stations at which it must stop in any lane."""
        self._ego, self._tracks, self._lines = ego, tracks, lines

    def occupants(self, lane: int) -> list[Track]:
        """From the rearmost on, without oncoming ones that have gone by."""
        ego = self._ego
        return [
            track
            for track in self._tracks
            if is_bound_for(track, self._lanes, lane)
            and (track.speed >= -STANDING or track.front > ego.rear)
        ]

    def bounds(
        self,
        lane: int,
        behind: Sequence[Track],
        ahead: Sequence[Track],
        helper: Track | None = None,
    ) -> Bounds:
        """`helper` is one of those behind, which will be asked to open the gap."""
        settings, ego, times, lanes = self._settings, self._ego, self._times, self._lanes
        ends = [*self._lines, *(lanes.ramp[1:] if lane == RAMP else ())]
        end = min(min(ends, default=np.inf) - ego.front, _FAR)
        rears = [(track.rear_at(ego.time) - ego.front, track.speed, track) for track in ahead]
        stop, front = np.full(len(times), end), np.full(len(times), end)
        for rear, speed, track in rears:
            way = max(speed, 0.0) ** 2 / (2 * self._guard.braking_of(track))
            way += min(speed, 0.0) * (ONCOMING_TIME + 0.5)
            np.minimum(stop, rear + way + speed * times, out=stop)
            np.minimum(front, rear - settings.standstill_gap + speed * times, out=front)
        if lanes.is_oncoming(lane):
            # One may be coming just out of sight.
            sight = min(settings.sensor_range - settings.build.length, ego.road.length - ego.front)
            unseen = sight - settings.build.speed_limit * (times + ONCOMING_TIME)
            np.minimum(stop, unseen, out=stop)
        first = lanes.ramp[0] - ego.rear if lanes.ramp and lanes.at(ego.offset) == RAMP else -_FAR
        back = np.full(len(times), first if lane != RAMP else -_FAR)
        closing = np.full(len(times), -_FAR)
        is_helped = False
        for track in reversed(behind):
            is_helped |= track is helper
            speeds = np.maximum(track.speed - is_helped * self._slowing, 0.0)
            place = track.front_at(ego.time) - ego.rear + max(track.speed, 0.0) * times
            place = np.maximum(place - is_helped * self._opened, place[0])
            place += settings.min_gap + _SPARE + settings.time_gap_behind * speeds
            np.maximum(back, place, out=back)
            np.maximum(closing, place + CLOSING_TIME * speeds, out=closing)
        return Bounds(stop - RESERVE - _SPARE, front, back, closing)

    def may_enter(self, lane: int, now: float, share: float = 1.0) -> bool:
        """It can stop behind all that is ahead there, and leaves room to all that is behind.

        Once it is on its way, it asks only for a `share` of that room.
        """
        settings, ego = self._settings, self._ego
        if self._lanes.at(ego.offset) == RAMP and ego.rear < self._lanes.ramp[0]:
            return False
        for track in reversed(self.occupants(lane)):
            if is_ahead(track, ego):
                command = 0.0 if share == 1 else -settings.build.braking / 2
                if self._guard.room(command, self._guard.obstacle(track)) < 0:
                    return False
                continue
            gap, speed = ego.rear - track.front_at(ego.time), max(track.speed, 0.0)
            if self.has_promised(track, now):
                return gap >= settings.min_gap
            # From a crawl it is longer before the others can see what it is doing.
            closing = CLOSING_TIME + (share == 1) * max(1.5 - ego.speed / 4, 0.0)
            needed = settings.time_gap_behind * speed + closing * max(speed - ego.speed, 0.0)
            if gap < settings.min_gap + share * needed:
                return False
        return True

    def has_promised(self, track: Track, now: float) -> bool:
        """It will stay behind us whatever we do, and so will all that are behind it."""
        said = track.said(now, _PROMISE_AGE)
        return bool(said and said.yields_to == self._settings.vehicle)
