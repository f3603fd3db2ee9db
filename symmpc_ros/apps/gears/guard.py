"""What keeps the gap whatever is lost: a car can always stop behind the worst case in front.

The nearest point at which a car can come to rest only ever moves forward, so a report of it holds
however old it is. The car behind counts on braking no harder than the one in front can. Its gap is
then least either now or at rest, and only the latter needs a check.
"""

from dataclasses import dataclass

from symmpc_ros.apps.gears.car import Car
from symmpc_ros.apps.gears.settings import CarSettings
from symmpc_ros.apps.road import Motion

_HALVINGS = 24


def hardest_braking(car: Car, settings: CarSettings) -> float:
    return car.braking + car.resistance(car.max_speeds[-1]) + settings.disturbance


def nearest_stop(car: Car, settings: CarSettings, motion: Motion) -> float:
    speed = max(motion.speed - settings.odometry_error, 0.0)
    return (
        motion.position - settings.odometry_error + speed**2 / (2 * hardest_braking(car, settings))
    )


@dataclass(frozen=True)
class Guard:
    settings: CarSettings
    braking: float
    """What the car can count on."""
    motion: Motion
    limit: float
    """The nearest stop of the car in front."""
    lag: float
    """Seconds from the measurement until the next command acts, at the latest."""
    push_so_far: float
    """The strongest that may be in force until then."""

    def allows(self, push: float, seconds: float) -> bool:
        """Whether a push may be held until so long after the measurement."""
        error, before = self.settings.odometry_error, max(push, self.push_so_far)
        position, speed = self.motion.position + error, max(self.motion.speed, 0.0) + error
        for given, duration in ((before, self.lag), (push, max(seconds - self.lag, 0.0))):
            acceleration = max(given + self.settings.disturbance, -self.braking)
            moving = min(duration, speed / -acceleration) if acceleration < 0 else duration
            position += moving * (speed + acceleration * moving / 2)
            speed += acceleration * moving
        return position + speed**2 / (2 * self.braking) + self.settings.min_gap < self.limit

    def strongest(self, car: Car, seconds: float) -> float:
        """Full braking if nothing is allowed: the last command was given with that in mind."""
        low, high = -car.braking, float(car.pushes.max())
        if self.allows(high, seconds):
            return high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.allows(middle, seconds) else (low, middle)
        return low
