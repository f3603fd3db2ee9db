"""What a scenario has people do: give orders, and drive the leader."""

import math
from typing import Any, NamedTuple

import numpy as np

from symmpc_ros.apps.highway.readings import GOAL, MANOEUVRE, MANOEUVRES, SET_SPEED, STOP, Goal
from symmpc_ros.apps.highway.road import Road
from symmpc_ros.apps.highway.settings import FASTEST
from symmpc_ros.apps.highway.sim.settings import HighwaySimulatorSettings
from symmpc_ros.apps.speed_profile import read_profile
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError, unknown_name

_PERSON_GAIN = 1.0
_PROFILE_STEP = 0.5


class Order(NamedTuple):
    time: float
    vehicle: int
    input: str
    value: Any
    station: float = math.nan
    """Of a goal."""

    @property
    def topic(self) -> str:
        return f"vehicle_{self.vehicle}/{self.input}"


def read_orders(settings: HighwaySimulatorSettings, road: Road) -> list[Order]:
    """The earliest first."""
    orders = []
    for text in settings.orders:
        try:
            orders.append(order := _order(text, settings, road))
        except InputError as error:
            raise InputError(f"the order '{text}': {error}") from None
        if order.value == "go":
            orders.append(order._replace(input=STOP, value=False))
    return sorted(orders, key=lambda order: order.time)


def _order(text: str, settings: HighwaySimulatorSettings, road: Road) -> Order:
    words = text.split()
    try:
        time, vehicle, *amounts = map(float, words[:2] + words[3:])
        what = words[2]
    except (ValueError, IndexError):
        raise InputError("it must be `SECONDS VEHICLE WHAT`, such as `20 3 split`") from None
    head = (
        checks.number("its time", time, 0),
        checks.integer("its vehicle", vehicle, 1, settings.vehicles),
    )
    if what not in (known := (*MANOEUVRES, "stop", "speed", "goal")):
        raise unknown_name("order", what, known)
    if len(amounts) != (has_number := what in ("speed", "goal")):
        raise InputError(f"{what} takes {'one' if has_number else 'no'} number")
    if what == "stop":
        return Order(*head, STOP, True)
    if what == "goal":
        station = checks.number("its station", amounts[0], 0, road.length)
        return Order(*head, GOAL, Goal(*road.pose(station)[:2], settings.frame_id), station)
    if what == "speed":
        return Order(*head, SET_SPEED, checks.number("its speed", amounts[0], 0, FASTEST))
    return Order(*head, MANOEUVRE, what)


class Person:
    """Presses the pedals in proportion to the speed's error, and tells nobody what comes next."""

    def __init__(self, settings: HighwaySimulatorSettings) -> None:
        self._settings, path = settings, settings.speed_profile
        cruising = settings.build_of(settings.vehicles - 1).set_speed
        self._speeds = read_profile(path, _PROFILE_STEP) if path else np.array([cruising])
        self._times = _PROFILE_STEP * np.arange(len(self._speeds))

    def pedals(self, elapsed: float, speed: float) -> float:
        settings = self._settings
        if 0 < settings.brake_at <= elapsed + 1e-6:
            return -settings.brake_with
        phase = math.tau * settings.swing_frequency * max(elapsed - settings.swing_from, 0.0)
        wanted = float(np.interp(elapsed, self._times, self._speeds)) + settings.swing * math.sin(
            phase
        )
        return _PERSON_GAIN * (wanted - speed) if wanted > 0 or speed > 1 else -1.0
