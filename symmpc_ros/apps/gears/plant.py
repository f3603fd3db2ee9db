"""The simulated cars: true drag, other masses, hills, gusts, and a pause at each change of gear."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from symmpc_ros.apps.gears.car import FULL_BRAKING, GRAVITY, NEUTRAL, Car
from symmpc_ros.apps.gears.cycle import Cycle
from symmpc_ros.apps.gears.settings import GearsSimulatorSettings
from symmpc_ros.apps.road import ODOMETRY, Motion, for_vehicle
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core.checks import Array

_SUBSTEP = 0.05
_HILL_LENGTH = 900.0
_GUST_TIME = 2.0
# At the goal the cycle has ended so many seconds ago, and speeds and gaps are this near to its end.
_SETTLING = 5.0
_SPEED_ERROR, _GAP_ERROR = 0.5, 3.0


class SimulatedCar:
    def __init__(
        self,
        settings: GearsSimulatorSettings,
        index: int,
        position: float,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._rng, self.model = settings, rng, Car.of(settings, index)
        self._lightness = 1 / (1 + settings.mass_error * rng.uniform(-1, 1))
        self.position, self.speed, self.acceleration, self.gear = position, 0.0, 0.0, NEUTRAL
        self._clutch_time = self._gust = self._gust_time = 0.0

    def advance(self, seconds: float, command: Array) -> None:
        model, (gear, throttle, brake) = self.model, command.tolist()
        if gear != self.gear:
            self.gear, self._clutch_time = int(gear), self._settings.shift_time
        if self._gust_time <= 0:
            self._gust, self._gust_time = (
                self._settings.gusts * self._rng.uniform(-1, 1),
                _GUST_TIME,
            )
        suits = model.min_speeds[self.gear - 1] <= self.speed <= model.max_speeds[self.gear - 1]
        drives = self.gear != NEUTRAL and suits and self._clutch_time <= 1e-9
        push = (drives and throttle * model.pushes[self.gear - 1]) - brake * model.braking
        hill = GRAVITY * self._settings.slope * math.sin(math.tau * self.position / _HILL_LENGTH)
        force = self._lightness * (push - model.drag * self.speed**2)
        acceleration = float(force - model.rolling - hill + self._gust)
        # Brakes and friction stop a car, and do not drive it backwards.
        moving = min(seconds, self.speed / -acceleration) if acceleration < 0 else seconds
        self.position += moving * (self.speed + acceleration * moving / 2)
        self.speed = max(self.speed + acceleration * moving, 0.0)
        self.acceleration = acceleration * moving / seconds
        self._clutch_time, self._gust_time = self._clutch_time - seconds, self._gust_time - seconds

    def measure(self) -> Motion:
        errors = (self._settings.noise * self._rng.uniform(-1, 1, 2)).tolist()
        return Motion(self.position + errors[0], self.speed + errors[1], self._settings.frame_id)


class GearsPlant(Plant):
    def __init__(self, settings: GearsSimulatorSettings) -> None:
        self._settings, self._cycle, count = settings, Cycle(settings), settings.vehicles
        given = settings.initial_gaps or (settings.standstill_gap,)
        places = np.cumsum([0.0, *(for_vehicle(given, i) for i in range(count - 1))])
        generators = np.random.default_rng(settings.seed).spawn(count)
        self.cars = [
            SimulatedCar(settings, i, float(places[i] - places[-1]), generators[i])
            for i in range(count)
        ]
        self._elapsed = 0.0
        self._least_gap = self._recent_gap = min(self._gaps(), default=math.inf)

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        substeps, self._recent_gap = math.ceil((end - start) / _SUBSTEP - 1e-6) or 1, math.inf
        for _ in range(substeps):
            for car, command in zip(self.cars, commands, strict=True):
                car.advance((end - start) / substeps, command.value if command else FULL_BRAKING)
            self._recent_gap = min([self._recent_gap, *self._gaps()])
        self._least_gap = min(self._least_gap, self._recent_gap)
        self._elapsed += end - start

    def measure(self) -> Mapping[str, Any]:
        return {f"vehicle_{n}/{ODOMETRY}": car.measure() for n, car in enumerate(self.cars, 1)}

    def signals(self) -> Mapping[str, Array]:
        states = np.array([(car.position, car.speed, car.acceleration) for car in self.cars])
        named = dict(zip(("positions", "speeds", "accelerations"), states.T, strict=True))
        return named | {"score": np.array([self._least_gap, self.at_goal()])}

    def within_limits(self) -> bool:
        return self._recent_gap >= self._settings.min_gap

    def at_goal(self) -> bool:
        settings, speed = self._settings, self._cycle.final_speed
        wanted = settings.standstill_gap + settings.time_gap * speed
        return (
            self._elapsed >= self._cycle.duration + _SETTLING
            and all(abs(car.speed - speed) <= _SPEED_ERROR for car in self.cars)
            and all(abs(gap - wanted) <= _GAP_ERROR for gap in self._gaps())
        )

    def accepts(self, command: Array) -> bool:
        return self.cars[0].model.admits(command)

    def _gaps(self) -> list[float]:
        return [front.position - rear.position for rear, front in pairwise(self.cars)]
