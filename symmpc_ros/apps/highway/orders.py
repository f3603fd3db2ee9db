"""What a vehicle has been told: its speed, where to stop, whom to follow, and who drives."""

import math
from collections.abc import Mapping, Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.lanes.driver import LaneDriver
from symmpc_ros.apps.highway.lanes.gaps import is_ahead
from symmpc_ros.apps.highway.readings import GOAL, MANOEUVRE, PEDALS, SET_SPEED
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track
from symmpc_ros.control import Sample

_ORDERS = (GOAL, SET_SPEED, MANOEUVRE)
_PEDALS_TIMEOUT = 0.35


class Orders:
    def __init__(self, settings: HighwayVehicleSettings) -> None:
        self._settings, self.set_speed = settings, settings.build.set_speed
        self.joins, self.is_open, self.stops = settings.joins, True, False
        self.pedals: float | None = None
        """While a person drives."""
        self._taken: dict[str, Sample] | None = None
        self._goal: tuple[float, float] | None = None
        self._located: tuple[object, float] = (None, 0.0)

    def take(
        self, now: float, samples: Sequence[Sample], latest: Mapping[str, Sample], ego: Ego,
        tracks: Sequence[Track], driver: LaneDriver,
    ) -> None:  # fmt: skip
        """After a reset each topic's last order holds again, unless it is a lane change."""
        new = [sample for sample in samples if sample.input in _ORDERS]
        if self._taken is None:
            self._taken = {name: latest[name] for name in _ORDERS if name in latest}
            old = [
                s for s in self._taken.values() if s not in new and s.value not in ("left", "right")
            ]
            new = sorted(old + new, key=lambda sample: sample.time)
        for sample in new:
            if sample.input == SET_SPEED:
                self.set_speed = sample.value
            elif sample.input == GOAL:
                self._goal, self._located, self.stops = sample.value[:2], (None, 0.0), False
            else:
                self._manoeuvre(sample.value, now, ego, tracks, driver)
        pedals = latest.get(PEDALS)
        if pedals and now - pedals.time <= _PEDALS_TIMEOUT:
            self.pedals = pedals.value
        elif self.pedals is not None:
            # Nobody has asked for more speed than the person left it at.
            self.pedals, self.set_speed = None, min(self.set_speed, ego.speed)

    def goal(self, ego: Ego) -> float | None:
        """The station at which its front bumper stands when its odometry's point is on the goal."""
        if self._goal is None:
            return None
        if self._located[0] is not ego.road:
            near = ego.road.nearest(*self._goal)
            self._located = ego.road, ego.road.locate(*self._goal, near)[0]
        return self._located[1] + ego.front - ego.station

    def _manoeuvre(
        self, name: str, now: float, ego: Ego, tracks: Sequence[Track], driver: LaneDriver
    ) -> None:
        lanes, lane = driver.lanes, driver.lane
        if name in ("stop", "go"):
            self.stops, self._goal = name == "stop", None
        elif name in ("left", "right"):
            driver.order(lane + (lanes.side if name == "left" else -lanes.side), now)
        else:
            self.joins, self.is_open = name == "join", name != "leave"
        if name == "leave" and lanes.last:
            driver.order(lane - 1 if lane > 0 else lane + 1, now)
        if name == "join":
            timeout = self._settings.radio_timeout
            heard = [t for t in tracks if (said := t.said(now, timeout)) and said.is_open]
            heard = [track for track in heard if 0 <= lanes.at(track.offset) <= lanes.last]
            if heard and not any(lanes.at(t.offset) == lane and is_ahead(t, ego) for t in heard):
                nearest = min(heard, key=lambda track: math.fabs(track.rear - ego.rear))
                driver.order(lanes.at(nearest.offset), now)
