"""The simulated highway: our cars among other traffic, their sensors, and the score."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symmpc_ros.apps.highway.readings import PATH, PEDALS, Distance, Objects, Path, Pose
from symmpc_ros.apps.highway.road import Lanes, Road
from symmpc_ros.apps.highway.sim.bodies import (
    COLUMNS,
    HEADING,
    LENGTH,
    WIDTH,
    X,
    Y,
    sense,
    touched_by,
)
from symmpc_ros.apps.highway.sim.car import Car
from symmpc_ros.apps.highway.sim.score import Score
from symmpc_ros.apps.highway.sim.script import Person, read_orders
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.apps.highway.sim.sumo import SumoTraffic
from symmpc_ros.apps.highway.sim.traffic import Place, ScriptedTraffic, Traffic
from symmpc_ros.apps.road import ODOMETRY, for_vehicle
from symmpc_ros.control import SentCommand
from symmpc_ros.control.plant import Plant
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

# The path is repeated for a node that has restarted.
_PATH_PERIOD = 2.0
_FIRST_STATION = 50.0
_SHOWN = 250.0


class HighwayPlant(Plant):
    def __init__(self, settings: HighwaySimulatorSettings) -> None:
        self._settings, self._rng = settings, np.random.default_rng(settings.seed)
        self.traffic: Traffic = (SumoTraffic if settings.sumo_config else ScriptedTraffic)(settings)
        self.road, self._lanes = Road.through(self.traffic.points), Lanes(settings)
        self._path = Path(self.traffic.points, settings.frame_id)
        self._orders = read_orders(settings, self.road)
        self.later_readings = sorted({order.topic for order in self._orders})
        self._person = Person(settings) if settings.person or settings.speed_profile else None
        self._stations, self._elapsed, self._path_due = self._first_stations(), 0.0, 0.0
        self.cars = [self._car(index) for index in range(settings.vehicles)]
        self._locate()
        self.bodies = np.vstack([self._ours, self.traffic.enter(self._ours, self.places)])
        for index in range(len(self.cars)):
            if touched_by(self.bodies, index) >= 0:
                raise InputError(f"vehicle {index + 1} starts on top of another")
        self.score = Score(settings, self._orders, is_driven=self._person is not None)
        self.score.update(self.bodies, self.places, self.traffic.collisions)

    def advance(self, start: float, end: float, commands: Sequence[SentCommand | None]) -> None:
        for car, command in zip(self.cars, commands, strict=True):
            car.advance(start, end, command)
        self._elapsed += end - start
        self._locate()
        others = self.traffic.advance(self._elapsed, end - start, self._ours, self.places)
        self.bodies = np.vstack([self._ours, others])
        self.score.update(self.bodies, self.places, self.traffic.collisions)

    def measure(self) -> Mapping[str, Any]:
        settings, readings, count = self._settings, dict[str, Any](), len(self.cars)
        tolerances = settings.range_tolerance, settings.speed_tolerance
        noise = (
            self._rng.uniform(-1, 1, (count, len(self.bodies), 2)) * tolerances * settings.mismatch
        )
        sends_path = self._elapsed >= self._path_due - 1e-6
        self._path_due += sends_path * _PATH_PERIOD
        for index, car in enumerate(self.cars):
            x, y, heading, speed, sideways, yaw_rate = car.state[:6].tolist()
            speed += float(noise[index, index, 1])
            own = f"vehicle_{index + 1}/"
            readings[own + ODOMETRY] = Pose(
                x, y, heading, speed, sideways, yaw_rate, settings.frame_id
            )
            readings[own + settings.sensor] = self._look(index, noise[index])
            if sends_path:
                readings[own + PATH] = self._path
        if self._person:
            pedals = self._person.pedals(self._elapsed, self.places[-1].speed)
            readings[f"vehicle_{count}/{PEDALS}"] = min(max(pedals, -30.0), 30.0)
        # The first readings are repeated until all nodes run, so no order is among them.
        while self._orders and 0 < self._elapsed >= self._orders[0].time - 1e-6:
            if self._orders[0].topic in readings:
                break
            readings[self._orders[0].topic] = self._orders[0].value
            self._orders = self._orders[1:]
        return readings

    def signals(self) -> Mapping[str, Array]:
        stations, offsets, speeds = np.array([place[:3] for place in self.places]).T
        ours, others = self._ours, self.bodies[len(self.cars) :]
        if len(others):
            apart = np.abs(others[:, None, X : Y + 1] - ours[:, X : Y + 1]).max(axis=2).min(axis=1)
            others = others[apart < _SHOWN]
        shown = np.vstack([ours, others])[:, [X, Y, HEADING, LENGTH, WIDTH]]
        named = {
            "stations": stations,
            "offsets": offsets,
            "speeds": speeds,
            "bodies": shown.ravel(),
        }
        named |= {"path": self.traffic.points.ravel()} if not self._elapsed else {}
        return named | {"gaps": np.array(self.score.gaps), "score": self.score.figures()}

    def within_limits(self) -> bool:
        return self.score.is_within_limits

    def at_goal(self) -> bool:
        return not self._orders and self.score.has_arrived

    def accepts(self, command: Array) -> bool:
        acceleration, speed, steering = command.tolist()
        least, most = -max(self._settings.brakings), max(self._settings.accelerations)
        # A message may hold them in single precision.
        return bool(
            least - 1e-5 <= acceleration <= most + 1e-5 and speed >= 0 and abs(steering) < 1.5
        )

    def _first_stations(self) -> list[float]:
        settings, stations = self._settings, [_FIRST_STATION]
        for index in range(settings.vehicles - 1):
            lengths = (for_vehicle(settings.lengths, index + next_) for next_ in (0, 1))
            stations.append(
                stations[-1] + for_vehicle(settings.initial_gaps, index) + sum(lengths) / 2
            )
        stations = list(settings.initial_stations or stations)
        checks.ordered(
            "the foremost vehicle's station", max(stations), "the road's length", self.road.length
        )
        return stations

    def _car(self, index: int) -> Car:
        settings, lanes = self._settings, self._lanes
        lane = checks.integer(
            "initial_lanes", for_vehicle(settings.initial_lanes, index), lanes.lowest, lanes.highest
        )
        x, y, heading, curvature = self.road.pose(self._stations[index], lanes.centre(lane))
        speed, build = for_vehicle(settings.initial_speeds, index), settings.build_of(index)
        state = np.array(
            [x, y, heading, speed, 0, curvature * speed, 0, curvature * build.wheelbase]
        )
        return Car(settings, build, state, self._rng)

    def _locate(self) -> None:
        self.places: list[Place] = []
        rows = []
        for index, car in enumerate(self.cars):
            (x, y, heading, speed, sideways), size = car.state[:5].tolist(), car.build[:2]
            self._stations[index], offset, *_ = self.road.locate(x, y, self._stations[index])
            self.places.append(Place(self._stations[index], offset, speed, *size, car.build))
            cos, sin = math.cos(heading), math.sin(heading)
            velocity = speed * cos - sideways * sin, speed * sin + sideways * cos
            rows.append((index + 1, x, y, *velocity, *size, heading))
        self._ours = np.array(rows)

    def _look(self, index: int, noise: Array) -> Objects | Distance:
        reach = self._settings.sensor_range
        if self._settings.sensor == "range":
            gap = self._range(index) + float(noise[index, 0])
            return Distance(max(gap, 0.0) if gap < reach else math.inf, reach)
        seen = np.empty((len(self.bodies), COLUMNS - 1))
        return Objects(seen[: sense(self.bodies, index, reach, noise, seen)], "base_link")

    def _range(self, index: int) -> float:
        """Along its lane, to the nearest body that is in that."""
        own, least = self.places[index], math.inf
        for other, (_, x, y, _, _, length, width, _) in enumerate(self.bodies.tolist()):
            station, offset, heading, _ = self.road.locate(x, y, own.station)
            is_in = abs(offset - own.offset) < (width + self._lanes.width) / 2 - 0.15
            if other != index and is_in and station > own.station:
                way = (
                    station - own.station - own.offset * (heading - self.road.pose(own.station)[2])
                )
                least = min(least, way - (length + own.length) / 2)
        return least
