"""The leader's drive cycle, cut to what all the cars can do."""

import numpy as np

from symmpc_ros.apps.gears.car import Car
from symmpc_ros.apps.gears.settings import CarSettings
from symmpc_ros.apps.speed_profile import read_profile
from symmpc_ros.core.checks import Array

# The weakest car keeps this much in hand, so that it can close a gap.
_RESERVE = 0.05
_NOTICEABLE = 0.1
_RESOLUTION = 0.25


class Cycle:
    """`braking` is the hardest that it may ask for, in m/s²."""

    def __init__(self, settings: CarSettings, braking: float = np.inf) -> None:
        self._asked = read_profile(settings.speed_profile, _RESOLUTION)
        self._times = _RESOLUTION * np.arange(len(self._asked))
        cars = [Car.of(settings, index) for index in range(settings.vehicles)]
        grid = np.linspace(0, min(car.max_speeds[-1] for car in cars), 400)
        reach = np.min([car.best_acceleration(grid) for car in cars], axis=0) - _RESERVE
        top = grid[max(int(np.argmax(reach <= 0)) - 1, 0)]
        speeds, speed = [], 0.0
        for asked in np.clip(self._asked, 0, top).tolist():
            gain = reach[min(int(speed / grid[1]), len(grid) - 1)]
            speed = min(max(asked, speed - braking * _RESOLUTION), speed + gain * _RESOLUTION)
            speeds.append(speed)
        self._speeds = np.array(speeds)
        self.final_speed = float(np.clip(self._asked[-1], 0, top))
        """Held once the file has ended."""
        self.duration, cuts = float(self._times[-1]), np.abs(self._asked - self._speeds)
        self.notice = ""
        if cuts.max() > _NOTICEABLE:
            worst = int(cuts.argmax())
            self.notice = (
                f"the speed profile asks for more than the cars can do, for "
                f"{_RESOLUTION * (cuts > _NOTICEABLE).sum():g} s in all, and is followed as "
                f"closely as they can: at {self._times[worst]:g} s, by {self._speeds[worst]:.3g} "
                f"m/s in place of {self._asked[worst]:.3g}"
            )

    def asked(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self._times, self._asked, left=0.0))

    def speeds(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self._times, self._speeds, 0.0, self.final_speed))
