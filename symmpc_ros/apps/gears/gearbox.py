"""The gear in force, and how it came to be."""

from symmpc_ros.apps.gears.car import NEUTRAL, Car

HUNTING_TIME = 10.0
HUNTING_SPEED = 2.0
"""A shift is hunting if it turns the last one back within that many seconds, while the speed has
stayed within this many m/s."""
# The speed at a shift is known only a tick later.
_CAUTION = 1.25


class Gearbox:
    def __init__(self) -> None:
        self.gear, self.shifted_at = NEUTRAL, 0.0
        self._direction, self._speed = 0, 0.0

    def engage(self, gear: int, time: float, speed: float) -> None:
        if gear != self.gear:
            self._direction = 0 if NEUTRAL in (gear, self.gear) else gear - self.gear
            self.gear, self.shifted_at, self._speed = gear, time, speed

    def would_hunt(self, gear: int, time: float, speed: float) -> bool:
        return (
            (gear - self.gear) * self._direction < 0
            and time - self.shifted_at <= HUNTING_TIME
            and abs(speed - self._speed) <= _CAUTION * HUNTING_SPEED
        )

    def choose(self, car: Car, planned: int, time: float, speed: float, next_speed: float) -> int:
        """The planned gear; or the one in force, if that still suits and a shift invites a hunt."""
        if self.gear == NEUTRAL:
            return planned
        # Lost plans make a car brake, which must not drop it out of a gear that it has just taken.
        room = speed - car.min_speeds[planned - 1]
        too_early = planned > self.gear and room <= _CAUTION * HUNTING_SPEED
        slowest, fastest = (side[self.gear - 1] for side in car.planned_speeds())
        suits = slowest <= min(speed, next_speed) and max(speed, next_speed) <= fastest
        held = suits and (too_early or self.would_hunt(planned, time, speed))
        return self.gear if held else planned
