"""A car's model: m v' = force(gear) · throttle − drag · v² − rolling · m g, less its brakes."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.gears.settings import SHIFT_MARGIN, CarSettings
from symmpc_ros.apps.road import for_vehicle
from symmpc_ros.core.checks import Array

GRAVITY = 9.81
NEUTRAL = 0
FULL_BRAKING = np.array([NEUTRAL, 0.0, 1.0])
"""A command is gear, throttle and brake."""
FULL_BRAKING.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Car:
    """All is per unit of mass. A push is the acceleration that the engine or the brakes give."""

    pushes: Array
    """By gear, from 0: at full throttle."""
    min_speeds: Array
    max_speeds: Array
    braking: float
    drag: float
    rolling: float

    @classmethod
    def of(cls, settings: CarSettings, index: int) -> "Car":
        mass, ratio = for_vehicle(settings.masses, index), for_vehicle(settings.final_drives, index)
        force = for_vehicle(settings.strengths, index) * ratio
        return cls(
            pushes=force * np.array(settings.gear_forces) / mass,
            min_speeds=np.array(settings.gear_min_speeds) / ratio,
            max_speeds=np.array(settings.gear_max_speeds) / ratio,
            braking=for_vehicle(settings.brakes, index),
            drag=for_vehicle(settings.drags, index) / mass,
            rolling=settings.rolling * GRAVITY,
        )

    def resistance(self, speed: float) -> float:
        return self.drag * speed**2 + self.rolling

    def planned_speeds(self) -> tuple[Array, Array]:
        """Each gear's range, narrowed but for the standstill."""
        slowest = np.where(self.min_speeds > 0, self.min_speeds + SHIFT_MARGIN, 0)
        return slowest, self.max_speeds - SHIFT_MARGIN

    def forgiving(self, speed: float, gear: int | None) -> float:
        """The speed to plan from. Straying into the margin of the gear in force costs no shift."""
        if gear is None or not self.min_speeds[gear] <= speed <= self.max_speeds[gear]:
            return speed
        slowest, fastest = self.planned_speeds()
        return float(min(max(speed, slowest[gear]), fastest[gear]))

    def best_acceleration(self, speeds: Array) -> Array:
        low, high = self.planned_speeds()
        usable = (low <= speeds[:, None]) & (speeds[:, None] <= high)
        return np.asarray((usable * self.pushes).max(axis=1) - self.drag * speeds**2 - self.rolling)

    def gear_for(self, speed: float, wanted: int) -> int:
        """The nearest to the wanted one that suits the speed, counted from 0."""
        low, high = self.planned_speeds()
        lowest = min(int(np.searchsorted(high, speed)), len(high) - 1)
        return min(max(wanted, lowest), max(int(np.searchsorted(low, speed, "right")) - 1, 0))

    def command(self, gear: int, push: float) -> Array:
        pedals = np.clip([push / self.pushes[gear], -push / self.braking], 0, 1)
        return np.array([gear + 1, *pedals])

    def push_of(self, command: Array) -> float:
        gear, throttle, brake = command
        return float((gear and throttle * self.pushes[int(gear) - 1]) - brake * self.braking)

    def admits(self, command: Array) -> bool:
        gear, *pedals = command
        return gear in range(len(self.pushes) + 1) and all(0 <= pedal <= 1 for pedal in pedals)
