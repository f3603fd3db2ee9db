"""What a vehicle has been told: its speed, where to stop, whom to follow, and who drives."""

import math
from collections.abc import Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.driver import LaneDriver
from symmpc_ros.apps.highway.lanes.gaps import is_ahead
from symmpc_ros.apps.highway.readings import GOAL, MANOEUVRE, PEDALS, SET_SPEED, STOP
from symmpc_ros.apps.highway.road import Road
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track
from symmpc_ros.control import Observation, Sample

ORDERS = (GOAL, SET_SPEED, STOP, MANOEUVRE)
_PEDALS_TIMEOUT = 0.35
# What comes so soon after its start may be a latched order that it has already carried out.
_ECHO = 2.0
# A goal that is further beside the lanes, or before the path, belongs to another stretch of road.
_BESIDE, _BEFORE = 10.0, 100.0


class Orders:
    """They outlast a reset, which must not set a vehicle going."""

    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self.set_speed = settings, settings.build.set_speed
        self.joins, self.is_open, self.stops = settings.joins, True, False
        self.pedals: float | None = None
        """While a person drives."""
        self.warning, self._started = "", math.nan
        self._taken: dict[str, Sample] = {}
        self._goal: tuple[float, float] | None = None
        self._located: tuple[Road | None, float | None] = (None, None)

    def take(
        self, observation: Observation, ego: Ego, tracks: Sequence[Track], driver: LaneDriver
    ) -> None:
        now, latest = observation.time, observation.latest
        self._started = now if math.isnan(self._started) else self._started
        new = [sample for sample in observation.samples if sample.input in ORDERS]
        # A reset drops the samples that were waiting.
        new += [s for n in ORDERS if (s := latest.get(n)) and s not in (*new, self._taken.get(n))]
        for sample in new:
            self._taken[sample.input] = sample
            if sample.input == SET_SPEED:
                self.set_speed = sample.value
            elif sample.input == STOP:
                self.stops = sample.value
            elif sample.input == GOAL:
                self._goal, self._located = sample.value[:2], (None, None)
            else:
                self._manoeuvre(sample.value, now, ego, tracks, driver)
        pedals = latest.get(PEDALS)
        if pedals and abs(now - pedals.time) <= _PEDALS_TIMEOUT:
            self.pedals = pedals.value
        elif self.pedals is not None:
            # Nobody has asked for more speed than the person left it at.
            self.pedals, self.set_speed, self.joins = None, min(self.set_speed, ego.speed), False

    def goal(self, ego: Ego) -> float | None:
        """The station of its front bumper at the goal. None until the path reaches that."""
        if self._goal is not None and self._located[0] is not (road := ego.road):
            station, offset, *_ = road.locate(*self._goal, road.nearest(*self._goal))
            beside = _BESIDE + self._settings.lanes * self._settings.lane_width
            is_on_it = abs(offset) < beside and -_BEFORE < station < road.length + _BESIDE
            self._located = road, station if is_on_it else None
        found = None if self._goal is None else self._located[1]
        self.warning = "the path does not reach the goal" if self._goal and found is None else ""
        return None if found is None else found + ego.front - ego.station

    def _is_echo(self, now: float) -> bool:
        return 0 <= now - self._started < _ECHO

    def _manoeuvre(
        self, name: str, now: float, ego: Ego, tracks: Sequence[Track], driver: LaneDriver
    ) -> None:
        if name == "go":
            # It cannot tell whether a latched one is older than a latched goal.
            goal = self.goal(ego)
            if not self._is_echo(now) or (goal is not None and goal < ego.front):
                self._goal = None
        elif name in ("join", "split", "leave"):
            self.joins, self.is_open = name == "join", name != "leave"
        if (lane := self._lane_for(name, now, ego, tracks, driver)) is None:
            return
        if self._is_echo(now):
            driver.warning = f"it takes no order to change lanes in its first {_ECHO:g} s"
        else:
            driver.order(lane, now)

    def _lane_for(
        self, name: str, now: float, ego: Ego, tracks: Sequence[Track], driver: LaneDriver
    ) -> int | None:
        lanes, lane = driver.lanes, driver.lane
        if name in ("left", "right"):
            return lane + (lanes.side if name == "left" else -lanes.side)
        if name == "leave" and lanes.last:
            return lane - 1 if lane > 0 else lane + 1
        timeout = self._settings.radio_timeout
        heard = [t for t in tracks if (said := t.said(now, timeout)) and said.is_open]
        heard = [track for track in heard if 0 <= lanes.at(track.offset) <= lanes.last]
        if name != "join" or any(lanes.at(t.offset) == lane and is_ahead(t, ego) for t in heard):
            return None
        nearest = min(heard, key=lambda track: abs(track.rear - ego.rear), default=None)
        return None if nearest is None else lanes.at(nearest.offset)
