"""The road and the vehicles with no radio that a scenario describes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from symmpc_ros.apps.highway.road import Lanes, Road
from symmpc_ros.apps.highway.settings import FASTEST, Build
from symmpc_ros.apps.highway.sim.bodies import COLUMNS
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import Settings, make_settings, parameter

FIRST_ID = 1000
_PATH_STEP = 25.0
_REACTION = 0.6


class Place(NamedTuple):
    """Of a vehicle's centre on the road. One of ours has its `build`."""

    station: float
    offset: float
    speed: float
    length: float
    width: float
    build: Build | None = None


class Traffic(Protocol):
    points: Array
    """Of the path."""
    collisions: int
    """Of our vehicles, by the traffic's own count."""

    def enter(self, bodies: Array, places: Sequence[Place]) -> Array:
        """Take in our vehicles, and return the others' bodies."""

    def advance(
        self, elapsed: float, seconds: float, bodies: Array, places: Sequence[Place]
    ) -> Array:
        """Likewise, once ours have moved on by these seconds."""


@dataclass(frozen=True, kw_only=True)
class Script(Settings):
    station: float = parameter("Of its centre at the start.", low=-1e4, high=1e6)
    lane: int = parameter("At the start.", 0, low=-1, high=8)
    speed: float = parameter("Negative: oncoming. 0: an obstacle.", 0.0, low=-FASTEST, high=FASTEST)
    length: float = parameter("In m.", 4.5, low=0.1, high=100)
    width: float = parameter("In m.", 1.8, low=0.1, high=4)
    braking: float = parameter("Its hardest.", 8.0, low=0.1, high=30)
    brake_at: float = parameter("When it brakes so to a stop. 0: never.", 0.0, low=0)
    change_at: tuple[float, ...] = parameter("From when it changes lanes, given room.", (), low=0)
    change_to: tuple[float, ...] = parameter("To which lanes.", (), low=-1, high=8)
    sideways: float = parameter("Its speed across the lanes.", 1.2, low=0.1, high=5)


class _Actor:
    def __init__(self, name: str, values: Mapping[str, Any], lanes: Lanes) -> None:
        try:
            self.script = script = make_settings(Script, values)
            checks.array("change_to", script.change_to, (len(script.change_at),))
        except InputError as error:
            raise InputError(f"traffic.{name}: {error}") from None
        self.station, self.speed, self.drift = script.station, script.speed, 0.0
        self.home = self.offset = lanes.centre(script.lane)
        self.changes = [
            (t, lanes.centre(round(to)))
            for t, to in zip(script.change_at, script.change_to, strict=True)
        ]

    @property
    def place(self) -> Place:
        return Place(self.station, self.offset, self.speed, self.script.length, self.script.width)


class ScriptedTraffic:
    """Each keeps a gap in which it can stop, and cuts in as soon as that leaves room to stop."""

    collisions = 0

    def __init__(self, settings: HighwaySimulatorSettings) -> None:
        self._settings, self._lanes, self.points = settings, Lanes(settings), road_points(settings)
        self._road, scripts = Road.through(self.points), dict[str, dict[str, Any]]()
        for key, value in sorted(settings.traffic.items()):
            name, _, field = key.partition(".")
            scripts.setdefault(name, {})[field] = value
        self.actors = [_Actor(name, values, self._lanes) for name, values in scripts.items()]
        self.cut_ins = 0
        """Into lane 0."""

    def enter(self, bodies: Array, places: Sequence[Place]) -> Array:
        rows = []
        for number, actor in enumerate(self.actors, FIRST_ID):
            x, y, heading, _ = self._road.pose(actor.station, actor.offset)
            cos, sin, speed, drift = math.cos(heading), math.sin(heading), actor.speed, actor.drift
            velocity = speed * cos - drift * sin, speed * sin + drift * cos
            rows.append((number, x, y, *velocity, actor.script.length, actor.script.width, heading))
        return np.array(rows).reshape(-1, COLUMNS)

    def advance(
        self, elapsed: float, seconds: float, bodies: Array, places: Sequence[Place]
    ) -> Array:
        for actor in self.actors:
            script, before = actor.script, actor.speed
            others = [*places, *(other.place for other in self.actors if other is not actor)]
            if script.speed > 0:
                wanted = min(script.speed, before + 1.5 * seconds, self._safe_speed(actor, others))
                wanted = 0.0 if 0 < script.brake_at <= elapsed else wanted
                actor.speed = max(wanted, before - script.braking * seconds, 0.0)
            stretch = 1 - self._road.pose(actor.station)[3] * actor.offset
            actor.station += seconds * (before + actor.speed) / 2 / stretch
            self._steer(actor, elapsed, seconds, others)
        return self.enter(bodies, places)

    def _safe_speed(self, actor: _Actor, others: Sequence[Place]) -> float:
        braking, best = 0.8 * actor.script.braking, math.inf
        for other in others:
            is_there = abs(other.offset - actor.offset) < (other.width + self._lanes.width) / 2
            if is_there and other.station > actor.station and other.speed >= 0:
                room = max(_gap(actor.place, other) - 1.5 + other.speed**2 / 24, 0.0)
                best = min(
                    best,
                    math.hypot(braking * _REACTION, math.sqrt(2 * braking * room))
                    - braking * _REACTION,
                )
        return best

    def _steer(
        self, actor: _Actor, elapsed: float, seconds: float, others: Sequence[Place]
    ) -> None:
        """It turns back if the room goes before it has crossed the marking."""
        target = actor.home
        if actor.changes and elapsed >= actor.changes[0][0]:
            wanted = actor.changes[0][1]
            is_over = (
                abs(wanted - actor.offset) < (self._lanes.width + actor.script.width) / 2 - 0.2
            )
            if is_over:
                actor.home, self.cut_ins = actor.changes.pop(0)[1], self.cut_ins + (not wanted)
            if is_over or self._has_room(actor, wanted, others):
                target = wanted
        most = min(actor.script.sideways, 0.2 * abs(actor.speed))
        actor.drift = min(max((target - actor.offset) / seconds, -most), most)
        actor.offset += actor.drift * seconds

    def _has_room(self, actor: _Actor, offset: float, others: Sequence[Place]) -> bool:
        own, braking = actor.place, actor.script.braking
        for other in others:
            if abs(other.offset - offset) < (other.width + self._lanes.width) / 2:
                if other.station > own.station:
                    is_enough = _leaves_room(own, other, _REACTION, 0.0, 0.8 * braking, 12.0)
                else:
                    is_enough = _leaves_room(other, own, *self._worst_stop(other.build), braking)
                if not is_enough:
                    return False
        return True

    def _worst_stop(self, build: Build | None) -> tuple[float, float, float]:
        """How long one goes on at what acceleration, and how hard it then brakes."""
        settings = self._settings
        if build is None:
            return _REACTION, 1.5, 4.0
        ramp = (build.acceleration + build.braking) / build.jerk / 2
        share, push = settings.gain_tolerance, settings.push_tolerance
        return (
            3 * settings.period + build.delay + build.lag + max(ramp - build.lag / 2, 0.0),
            build.acceleration * (1 + share) + push,
            build.braking * (1 - share) - push,
        )


def road_points(settings: HighwaySimulatorSettings) -> Array:
    """The curvature passes from each stretch's to the next one's over about 50 m."""
    ends, bends = np.cumsum(settings.road_lengths), settings.road_curvatures
    checks.number("the sum of road_lengths", ends[-1], high=1.9e5)
    if not any(bends):
        return np.array([[0.0, 0.0], [ends[-1], 0.0]])
    curvatures = np.take(bends, np.searchsorted(ends, np.arange(ends[-1])), mode="clip")
    headings = np.cumsum(np.convolve(np.pad(curvatures, 25, "edge"), np.ones(51) / 51, "valid"))
    points = np.cumsum(np.column_stack([np.cos(headings), np.sin(headings)]), axis=0)
    step = max(int(min(_PATH_STEP, 0.15 / max(map(abs, bends)))), 2)
    return np.asarray(np.vstack([[0.0, 0.0], points])[::step])


def _gap(rear: Place, front: Place) -> float:
    return front.station - rear.station - (front.length + rear.length) / 2


def _leaves_room(
    rear: Place, front: Place, reaction: float, acceleration: float, braking: float, hardest: float
) -> bool:
    """Whether they stay half a metre apart if the one in front brakes now."""
    top = rear.speed + acceleration * reaction
    times = np.linspace(0, reaction + top / braking, 30)
    early, late = np.minimum(times, reaction), np.maximum(times - reaction, 0.0)
    way = early * (rear.speed + acceleration * early / 2) + late * (top - braking * late / 2)
    moving = np.minimum(times, max(front.speed, 0.0) / hardest)
    return bool(
        (way - moving * (front.speed - hardest * moving / 2)).max() + 0.5 < _gap(rear, front)
    )
