"""The lane that a vehicle is in or is crossing to, and why it would leave it."""

import math
from collections.abc import Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.chooser import Choice, Chooser, Motive
from symmpc_ros.apps.highway.lanes.gaps import Gaps, is_ahead, is_bound_for, is_in
from symmpc_ros.apps.highway.lanes.search import CHANGE_COST, STEPS, LaneSearch
from symmpc_ros.apps.highway.lanes.steering import Crossing, Line
from symmpc_ros.apps.highway.road import RAMP, Lanes
from symmpc_ros.apps.highway.safety.guard import Guard
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import STANDING, Track

STAND_OFF = 22.0
"""From an obstacle or a lane's end, so that it can still steer round from a standstill."""
_ELBOW_ROOM = 0.3
_PATIENCE = 40.0
_POINT_OF_NO_RETURN, _ROOM_ON_THE_WAY = 0.4, 0.4
_WORTH_PASSING = 2.0
# It thinks of passing what it would reach in the first of these times, from the second's gap.
_REACHING, _FOLLOWING = 8.0, 2.5
_URGENT, _RETURNING = 8.0, 1.4 * CHANGE_COST / (STEPS - 3)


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
        self._ordered: tuple[int, float] | None = None
        self.changes = self.aborts = 0
        self.warning = ""

    def order(self, lane: int, now: float) -> None:
        if not self._chooser:
            self.warning = "it cannot change lanes: that needs several, and objects as the sensor"
        elif not 0 <= lane <= self.lanes.last:
            self.warning = f"it cannot change to lane {lane}: the lanes are 0 to {self.lanes.last}"
        else:
            self._ordered, self.warning = (lane, now), ""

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

    def front_of(self, ahead: Sequence[Track]) -> Track | None:
        """The first that is in its lane or about to be, and is not oncoming."""
        for track in ahead:
            is_there = self._settings.sensor == "range" or is_bound_for(
                track, self.lanes, self.lane
            )
            if is_there and track.speed > -STANDING:
                return track
        return None

    def waiting_line(self, ego: Ego) -> list[float]:
        """Where it stops on the ramp, if no gap comes."""
        end = self.ramp_end(ego)
        return [] if end is None or self.crossing else [end - STAND_OFF]

    def is_in_the_way(self, track: Track, ego: Ego) -> bool:
        """In its lane, or where its own body is. A range sensor's object always is."""
        return (
            self._settings.sensor == "range"
            or is_in(track, self.lanes, self.lane)
            or track.overlaps(ego.right - _ELBOW_ROOM, ego.left + _ELBOW_ROOM)
        )

    def ramp_end(self, ego: Ego) -> float | None:
        """While any of its body is on the ramp."""
        lanes = self.lanes
        return (
            lanes.ramp[1]
            if lanes.ramp and RAMP in (lanes.at(ego.right), lanes.at(ego.left))
            else None
        )

    def update(
        self, now: float, ego: Ego, tracks: Sequence[Track], lines: Sequence[float],
        wanted: float, *, is_free: bool,
    ) -> None:  # fmt: skip
        """`wanted` is its speed on a free road. Only one that `is_free` passes unasked."""
        self._gaps.look(ego, tracks, lines)
        if self.crossing:
            self._go_on(now, ego, self.crossing)
        elif self._chooser:
            motives = self._motives(now, ego, wanted, is_free=is_free)
            choice = self._chooser.choose(now, ego, self.lane, motives, wanted)
            self.choice = choice if choice and choice.option.motive.must else None
            starts = choice is not None and choice.time == now and not choice.plan.start
            if choice and starts and self._gaps.may_enter(choice.option.motive.lane, now):
                self._origin, self.choice = self.lane, choice
                self._chooser.forget()
                self._cross(choice.option.motive.lane)

    def _go_on(self, now: float, ego: Ego, crossing: Crossing) -> None:
        self.line = crossing.advance(ego.speed, self._settings.period)
        can_return = self._origin != self.lane and not self.lanes.is_oncoming(self._origin)
        if crossing.progress >= 1:
            self.changes += self._origin != self.lane
            self.crossing, self.choice, self._origin = None, None, self.lane
        elif (
            can_return
            and crossing.progress < _POINT_OF_NO_RETURN
            and not self._gaps.may_enter(self.lane, now, _ROOM_ON_THE_WAY)
        ):
            self.choice, self.aborts = None, self.aborts + 1
            self._cross(self._origin, 0.7)

    def _cross(self, lane: int, share: float = 1.0) -> None:
        assert self.line is not None
        duration = share * self._settings.lane_change_time
        self.lane, self.crossing = lane, Crossing(self.line, self.lanes.centre(lane), duration)

    def _motives(self, now: float, ego: Ego, wanted: float, *, is_free: bool) -> list[Motive]:
        lane, lanes = self.lane, self.lanes
        if lane == RAMP or lanes.is_oncoming(lane):
            return [Motive(0 if lane == RAMP else lanes.last, _URGENT, must=True)]
        if self._ordered:
            target, since = self._ordered
            if target != lane and now - since < _PATIENCE:
                return [Motive(lane + (1 if target > lane else -1), _URGENT, must=True)]
            self.warning = "" if target == lane else f"no gap let it into lane {target} in time"
            self._ordered = None
        if not (is_free and self._settings.overtakes):
            return []
        motives = [Motive(lane - 1, _RETURNING)] if lane else []
        slow = next((track for track in self._gaps.occupants(lane) if is_ahead(track, ego)), None)
        if slow and -STANDING < slow.speed < wanted - _WORTH_PASSING and lane < lanes.highest:
            reach = _REACHING * max(ego.speed - slow.speed, 0.0) + _FOLLOWING * max(ego.speed, 12.0)
            if slow.rear - ego.front < reach:
                motives.append(Motive(lane + 1, 1.0))
        return motives
