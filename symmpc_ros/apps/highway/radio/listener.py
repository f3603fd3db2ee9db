"""Takes the radio's messages, and ties each to the object that the sensor sees at its place."""

import math
from collections.abc import Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.radio.arbiter import wins
from symmpc_ros.apps.highway.radio.beacon import Beacon
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track
from symmpc_ros.control import Sample
from symmpc_ros.control.network import Receiver
from symmpc_ros.core.errors import InputError

NEIGHBOURHOOD = 150.0
# Two vehicles cannot both be this near to one place. The map must be good to half of it.
_ALONG, _ACROSS = 2.0, 1.2
_OLDEST = 0.6
_WARNING_TIME = 5.0


class Listener:
    def __init__(self, settings: HighwayVehicleSettings, first_slot: int) -> None:
        self._settings = settings
        self.receiver = Receiver[Beacon](settings, settings.vehicle, first_slot)
        self.follower: Beacon | None = None
        """The last message of the vehicle that follows this one."""
        self._complaint, self._complained = "", -math.inf

    def warning(self, now: float) -> str:
        return self._complaint if now - self._complained < _WARNING_TIME else ""

    def hear(self, samples: Sequence[Sample], now: float, ego: Ego) -> list[Beacon]:
        """The usable messages of its neighbourhood from earlier ticks. A bad one counts as lost."""
        settings, arrived, x, y = self._settings, [], ego.pose.x, ego.pose.y
        for sample in samples:
            beacon: Beacon = sample.value
            if (distance := math.hypot(beacon.x - x, beacon.y - y)) > NEIGHBOURHOOD:
                continue
            try:
                beacon.check()
                if sample.time - now > 1.5 * settings.period:
                    raise InputError(f"its stamp is {sample.time - now:.3g} s ahead")
                if beacon.vehicle != settings.vehicle:
                    arrived.append(
                        (settings.slot_at(sample.time), beacon._replace(time=sample.time))
                    )
                elif now - sample.time < _OLDEST and not self._is_own(
                    beacon, distance, now - sample.time
                ):
                    raise InputError("another vehicle has this one's number")
            except InputError as error:
                self._complaint, self._complained = f"a radio message was ignored: {error}", now
        heard = self.receiver.take(arrived, settings.slot_at(now))
        return [beacon for beacon in heard if now - beacon.time <= _OLDEST]

    def match(
        self, heard: Sequence[Beacon], own: Beacon | None, tracks: Sequence[Track], ego: Ego
    ) -> None:
        """`own` is its bid of the last tick."""
        rivals, settings = [*heard, own] if own else heard, self._settings
        if self.follower and ego.time - self.follower.time > settings.radio_timeout:
            self.follower = None
        for beacon in heard:
            if beacon.follows == settings.vehicle:
                self.follower = beacon
            elif self.follower and self.follower.vehicle == beacon.vehicle:
                self.follower = None
            station, offset, *_ = ego.road.locate(beacon.x, beacon.y, ego.station)
            for track in tracks:
                later = track.time - beacon.time
                is_there = abs(station + beacon.speed * later - track.rear) < _ALONG and (
                    abs(offset + track.drift * later - track.offset) < _ACROSS
                )
                if track.beacon and track.beacon.time >= beacon.time:
                    continue
                if is_there:
                    self._tie(track, beacon, wins(beacon, rivals, settings.period))
                elif track.beacon and track.beacon.vehicle == beacon.vehicle:
                    track.beacon = track.plan = None

    @staticmethod
    def _tie(track: Track, beacon: Beacon, has_won: bool) -> None:
        track.beacon = beacon
        if has_won:
            # The new plan already holds most of what the sensor had seen coming.
            track.plan, track.surprise = beacon, track.surprise / 2

    def _is_own(self, beacon: Beacon, distance: float, age: float) -> bool:
        return distance < max(self._settings.lengths) + 2 * _ALONG + abs(age) * beacon.speed
