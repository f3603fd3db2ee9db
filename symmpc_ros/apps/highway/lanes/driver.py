"""The lane that a vehicle is in or is crossing to."""

import math
import random
from collections.abc import Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.chooser import Choice, Chooser
from symmpc_ros.apps.highway.lanes.gaps import Gaps, is_ahead, is_bound_for, is_in
from symmpc_ros.apps.highway.lanes.motives import Motives
from symmpc_ros.apps.highway.lanes.search import LaneSearch
from symmpc_ros.apps.highway.lanes.steering import Crossing, Line
from symmpc_ros.apps.highway.road import RAMP, Lanes
from symmpc_ros.apps.highway.safety.guard import Guard
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track

_ELBOW_ROOM = 0.3
_STALLED, _LONGEST_BACK_OFF = 5.0, 10.0
# A crossing takes at least this far, or at a pinch this, and has cleared its lane after this share.
_SHORTEST, _TIGHTEST, _STEERING_OUT = 20.0, 13.0, 0.75
_TOO_NEAR = "it is too near to what stands ahead to steer round that"
_UNABLE = "it cannot change lanes: that needs several, and objects as the sensor"
_ASTRIDE = "it stands between two lanes"
_POINT_OF_NO_RETURN, _ROOM_ON_THE_WAY = 0.4, 0.4


class LaneDriver:
    def __init__(
        self, settings: HighwayVehicleSettings, guard: Guard, searches: Sequence[LaneSearch]
    ) -> None:
        """With no `searches` it keeps its lane."""
        self._settings, self.lanes = settings, Lanes(settings)
        self._gaps = Gaps(settings, guard, searches[0].step if searches else 1.0)
        self._chooser = Chooser(settings, self._gaps, searches) if searches else None
        self.lane = self._origin = 0
        self.line: Line | None = None
        self.crossing: Crossing | None = None
        self.choice: Choice | None = None
        """The plan whose speeds it keeps to."""
        self._tightest = max(_TIGHTEST, 2 * settings.build.length)
        self._shortest = max(_SHORTEST, self._tightest)
        self.stand_off = _STEERING_OUT * self._shortest + 2 * settings.standstill_gap
        """The gap from which it can still steer round something, from a standstill."""
        self._random, self._not_before, self._stood = random.Random(settings.vehicle), 0.0, 0.0
        self.motives = Motives(settings, self._gaps, self.stand_off)
        self.changes = self.aborts = 0
        self.warning = ""

    def order(self, lane: int, now: float) -> None:
        if not self._chooser:
            self.warning = _UNABLE
        elif not 0 <= lane <= self.lanes.last:
            self.warning = f"it cannot change to lane {lane}: the lanes are 0 to {self.lanes.last}"
        else:
            self.motives.ordered, self.motives.warning, self.warning = (lane, now), "", ""

    def settle(self, ego: Ego) -> None:
        """Take up the nearest lane: at the start, and if it has been taken far from its line."""
        if self.line is None or abs(ego.offset - self.line.offset) > 0.6 * self.lanes.width:
            self.lane = self._origin = self.lanes.nearest(ego.offset)
            self.line, self.choice = Line(ego.offset, ego.speed * math.sin(ego.course)), None
            self.crossing = None
            if abs(ego.offset - self.lanes.centre(self.lane)) > _ELBOW_ROOM:
                self._cross(self.lane)
            else:
                self.line = Line(self.lanes.centre(self.lane))

    @property
    def asks(self) -> int:
        """The vehicle that should open a gap for it."""
        return self.choice.helper if self.choice else 0

    @property
    def is_exposed(self) -> bool:
        """Whether it is in the oncoming lane, or on the way there or back."""
        return self.lanes.is_oncoming(max(self.lane, self._origin))

    def front_of(self, ahead: Sequence[Track]) -> Track | None:
        """The first that is in its lane or about to be, and is not oncoming."""
        is_range = self._settings.sensor == "range"
        there = (t for t in ahead if is_range or is_bound_for(t, self.lanes, self.lane))
        return next((track for track in there if track.speed > -STANDING), None)

    def waiting_line(self, ego: Ego) -> list[float]:
        """Where it stops on the ramp, if no gap comes. Its tail too must get off before the end."""
        end, length = self.ramp_end(ego), self._settings.build.length
        return [] if end is None or self.lane != RAMP else [end - self.stand_off - length]

    def is_in_the_way(self, track: Track, ego: Ego) -> bool:
        """In its lane, or where its own body is. A range sensor's object always is."""
        if self._settings.sensor == "range" or is_in(track, self.lanes, self.lane):
            return True
        right, left, half = ego.right, ego.left, self._settings.build.width / 2
        if self.crossing and self.crossing.progress > 0.5:
            # Its tail will be further over by then than its middle is now.
            right = min(ego.offset, ego.front_offset) - half
            left = max(ego.offset, ego.front_offset) + half
        return track.overlaps(right - _ELBOW_ROOM, left + _ELBOW_ROOM)

    def ramp_end(self, ego: Ego) -> float | None:
        """While it is on the ramp, and until all its body has left that."""
        lanes = self.lanes
        is_on = RAMP in (self.lane, self._origin) and RAMP in map(lanes.at, (ego.right, ego.left))
        return lanes.ramp[1] if is_on and ego.rear < lanes.ramp[1] else None

    def update(
        self, now: float, ego: Ego, tracks: Sequence[Track], lines: Sequence[float],
        wanted: float, *, is_free: bool,
    ) -> None:  # fmt: skip
        """`wanted` is its speed on a free road. Only one that `is_free` passes unasked."""
        self._gaps.look(ego, tracks, lines)
        self.warning = "" if self.warning == _TOO_NEAR and ego.speed > STANDING else self.warning
        if self.crossing:
            self._go_on(now, ego, self.crossing)
        elif self._chooser:
            motives = self.motives.of(now, ego, self.lane, wanted, is_free=is_free)
            choice = self._chooser.choose(now, ego, self.lane, motives, wanted)
            self.choice = choice if choice and choice.option.motive.must else None
            if choice and choice.time == now and not choice.plan.start:
                self._start(now, ego, choice)
        elif self.lane == RAMP:
            self.warning = _UNABLE

    def _start(self, now: float, ego: Ego, choice: Choice) -> None:
        assert self._chooser is not None
        standing = [t for t in self._gaps.occupants(self.lane) if abs(t.speed) < STANDING]
        ends = [track.rear for track in standing if is_ahead(track, ego)]
        room = (min([*ends, self.ramp_end(ego) or math.inf]) - ego.front) / _STEERING_OUT
        if room < self._tightest:
            self.warning = _TOO_NEAR
        elif now >= self._not_before and self._gaps.may_enter(choice.option.motive.lane, now):
            self._origin, self.choice, self.warning = self.lane, choice, ""
            self._shortest = min(room, max(_SHORTEST, self._tightest))
            self._chooser.forget()
            self._cross(choice.option.motive.lane)

    def _go_on(self, now: float, ego: Ego, crossing: Crossing) -> None:
        settings = self._settings
        self.line = crossing.advance(
            ego.speed, settings.period, settings.steering_lag + settings.build.delay
        )
        can_return = self._origin != self.lane and not self.lanes.is_oncoming(self._origin)
        self._stood = 0.0 if ego.speed > STANDING else self._stood + self._settings.period
        if crossing.progress >= 1:
            self.changes += self._origin != self.lane
            self.crossing, self.choice, self._origin = None, None, self.lane
        elif (
            can_return
            and crossing.progress < _POINT_OF_NO_RETURN
            and (
                self._stood > _STALLED or not self._gaps.may_enter(self.lane, now, _ROOM_ON_THE_WAY)
            )
        ):
            self.choice, self.aborts = None, self.aborts + 1
            # Two that have turned back from each other must not try again together.
            self._not_before = now + self._random.uniform(0, _LONGEST_BACK_OFF)
            self._cross(self._origin, 0.7)
        if self._stood > _STALLED and self._is_astride(ego):
            self.warning = _ASTRIDE
        elif self.warning == _ASTRIDE:
            self.warning = ""

    def _is_astride(self, ego: Ego) -> bool:
        return self.lanes.at(ego.left) != self.lanes.at(ego.right)

    def _cross(self, lane: int, share: float = 1.0) -> None:
        assert self.line is not None
        duration, centre = share * self._settings.lane_change_time, self.lanes.centre(lane)
        self.lane, self.crossing = lane, Crossing(self.line, centre, duration, self._shortest)
