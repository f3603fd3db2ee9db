"""A vehicle's inputs: their names, their values, and what makes one usable."""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.highway.road import Road
from symmpc_ros.apps.highway.settings import FASTEST, HighwaySettings
from symmpc_ros.apps.road import FARTHEST
from symmpc_ros.control import Sample
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError, unknown_name

OBJECTS, RANGE, PATH, PEDALS, RADIO = "objects", "range", "path", "pedals", "../radio"
GOAL, SET_SPEED, STOP, MANOEUVRE = "goal", "set_speed", "stop", "manoeuvre"
MANOEUVRES = ("join", "split", "leave", "left", "right", "go")
MOST_OBJECTS = 256
OBJECT_FIELDS = ("id", "x", "y", "vx", "vy", "length", "width")
_LEAST = np.array([0, -FARTHEST, -FARTHEST, -150, -150, 0, 0], float)
_MOST = np.array([2**32, FARTHEST, FARTHEST, 150, 150, 1000, 100], float)
_ROLLING_BACK = -1.0


class Pose(NamedTuple):
    """In the map; but the speeds are in the vehicle's frame."""

    x: float
    y: float
    heading: float
    speed: float
    sideways: float
    yaw_rate: float
    frame_id: str


class Objects(NamedTuple):
    """Centres, and velocities over ground. In any frame but the map's, they are from the `Pose`."""

    rows: Array
    """A column for each of `OBJECT_FIELDS`."""
    frame_id: str


class Distance(NamedTuple):
    """From the front bumper. As in REP 117, +∞ is nothing in range and −∞ is too near to tell."""

    range: float
    reach: float


class Path(NamedTuple):
    points: Array
    frame_id: str


class Goal(NamedTuple):
    x: float
    y: float
    frame_id: str


def check_reading(sample: Sample, settings: HighwaySettings) -> None:
    """The radio's messages are checked as they are used, so that a stranger's cannot brake it."""
    value = sample.value
    if isinstance(value, Objects):
        _check_objects(value.rows)
    elif isinstance(value, Pose | Goal | Path):
        _check_place(value, settings.frame_id)
    elif isinstance(value, Distance):
        if not (math.isinf(value.range) or value.range >= 0):
            raise InputError(f"its range must be 0 or more, or infinite; got {value.range}")
        checks.ordered("sensor_range", settings.sensor_range, "its max_range", value.reach + 1e-3)
        checks.number("its max_range", value.reach, finite=False)
    elif sample.input == MANOEUVRE and value not in MANOEUVRES:
        raise unknown_name("manoeuvre", value[:40], MANOEUVRES)
    elif sample.input == SET_SPEED:
        checks.number("the speed", value, 0, FASTEST)
    elif sample.input == PEDALS:
        checks.number("the acceleration", value, -30, 30)


def _check_place(value: Pose | Goal | Path, frame_id: str) -> None:
    if value.frame_id not in ("", frame_id):
        raise InputError(f"its frame is '{value.frame_id}', but frame_id is '{frame_id}'")
    if isinstance(value, Path):
        Road.through(value.points)
        return
    checks.number("x", value.x, -FARTHEST, FARTHEST)
    checks.number("y", value.y, -FARTHEST, FARTHEST)
    if isinstance(value, Pose):
        checks.number("the speed", value.speed, _ROLLING_BACK, 2 * FASTEST)
        checks.number("the sideways speed", value.sideways, -FASTEST, FASTEST)
        checks.number("the yaw rate", value.yaw_rate, -10, 10)


def _check_objects(rows: Array) -> None:
    if len(rows) > MOST_OBJECTS:
        raise InputError(f"it may have {MOST_OBJECTS} objects, got {len(rows)}")
    if not ((rows >= _LEAST) & (rows <= _MOST)).all():
        for name, column, least, most in zip(OBJECT_FIELDS, rows.T, _LEAST, _MOST, strict=True):
            checks.within(name, column, least, most)
    if len(set(rows[:, 0].tolist())) < len(rows):
        raise InputError("two of its objects have the same id")
