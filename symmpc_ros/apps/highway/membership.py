"""A vehicle's place among others. A platoon is only a chain in which each follows the next."""

from collections.abc import Sequence

from symmpc_ros.apps.highway.ego import Ego
from symmpc_ros.apps.highway.radio.listener import NEIGHBOURHOOD
from symmpc_ros.apps.highway.safety.guard import Guard
from symmpc_ros.apps.highway.settings import HighwayVehicleSettings
from symmpc_ros.apps.highway.tracks import Track

# Longer than the other takes from hearing the promise to being in our lane.
_PROMISE = 5.0
_FARTHEST_BACK, _GENTLY, _ROLLING, _LEVEL = 25.0, 1.5, 2.0, 2.0


class Membership:
    def __init__(self, settings: HighwayVehicleSettings, guard: Guard) -> None:
        self._settings, self._guard = settings, guard
        self.followed: Track | None = None
        """The vehicle ahead, if they are in one platoon."""
        self.guest: Track | None = None
        """The vehicle for which it opens a gap."""
        self._promises: dict[Track, float] = {}

    @property
    def promised(self) -> list[Track]:
        """Those that it has told that it can stop behind them."""
        return list(self._promises)

    def standing(self) -> dict[str, int]:
        """As fields of its beacon."""
        ahead = self.followed.beacon if self.followed else None
        guest = self.guest.beacon if self.guest and self.guest in self._promises else None
        return {
            "leader": ahead.leader if ahead else self._settings.vehicle,
            "follows": ahead.vehicle if ahead else 0,
            "yields_to": guest.vehicle if guest else 0,
        }

    def follow(self, now: float, front: Track | None, ego: Ego, *, joins: bool) -> None:
        said = front and front.said(now, self._settings.radio_timeout)
        is_near = front and front.rear - ego.front < NEIGHBOURHOOD
        self.followed = front if joins and is_near and said and said.is_open else None

    def make_room(
        self, now: float, tracks: Sequence[Track], ego: Ego, asks: int, *, is_able: bool
    ) -> None:
        """For the rearmost that asks, if it can get behind that one gently.

        `asks` is the vehicle that it has itself asked for room, if any.
        """
        settings, guest = self._settings, None
        for track in tracks if is_able else ():
            said = track.said(now, settings.radio_timeout)
            if said and said.asks == settings.vehicle and not guest:
                # Of two that both want room, only the one behind gives it, or both would stop.
                lead = (track.rear + track.front - ego.rear - ego.front) / 2
                if asks and (lead < 0 if abs(lead) > _LEVEL else said.vehicle < settings.vehicle):
                    continue
                way = max(ego.speed - track.speed, 0.0) ** 2 / (2 * _GENTLY)
                is_easy = track.rear - ego.front + _FARTHEST_BACK * (track.speed > _ROLLING) > way
                guest = track if is_easy or track is self.guest else None
        self.guest = guest
        self._promises = {t: end for t, end in self._promises.items() if end > now and t in tracks}
        if guest and (
            guest in self._promises or self._guard.room(0.0, self._guard.obstacle(guest)) >= 0
        ):
            self._promises[guest] = now + _PROMISE
