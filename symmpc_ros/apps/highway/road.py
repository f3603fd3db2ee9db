"""A road as stations along a smooth line and offsets to the left of it, and its lanes."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, make_lsq_spline
from scipy.ndimage import uniform_filter1d

from symmpc_ros.apps.highway.settings import HighwaySettings
from symmpc_ros.apps.road import FARTHEST
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers._jit.compiled import entry, kernel

RAMP = -1
_LONGEST = 2e5
_SPACING = 1.0
# Points that are nearer than this add noise to the curvature, and nothing else.
_LEAST_CHORD = 2.0
# A spline through fewer points than this would bulge beside a long straight.
_LONGEST_CHORD = 100.0
_SMOOTHING, _STIFFNESS, _MOST_CUT = 5, 8.0, 0.3
_TIGHTEST = 4.0


class Road:
    """`table` has x, y, heading and curvature at even steps. Past its ends it runs straight on."""

    def __init__(self, table: Array, spacing: float) -> None:
        self.table, self.spacing, self.length = table, spacing, spacing * (len(table) - 1)

    @classmethod
    def through(cls, points: Array) -> "Road":
        """A publisher may repeat its path, which is then not worked out again."""
        return _smoothed(np.asarray(points, float).tobytes())

    @classmethod
    def straight(cls, x: float, y: float, heading: float) -> "Road":
        ends = [(x + s * math.cos(heading), y + s * math.sin(heading)) for s in (0, _LONGEST)]
        return cls(np.array([(*end, heading, 0.0) for end in ends]), _LONGEST)

    def pose(self, station: float, offset: float = 0.0) -> tuple[float, float, float, float]:
        """x, y, and the line's heading and curvature."""
        return _pose(self.table, self.spacing, station, offset)

    def locate(self, x: float, y: float, near: float) -> tuple[float, float, float, float]:
        """Station, offset, heading and curvature, on the stretch about the station `near`."""
        return _locate(self.table, self.spacing, x, y, near)

    def nearest(self, x: float, y: float, heading: float | None = None) -> float:
        """A station from which to `locate`. Stretches that run against `heading` come last."""
        distances = np.hypot(self.table[:, 0] - x, self.table[:, 1] - y)
        if heading is not None:
            distances += 20 * (1 - np.cos(self.table[:, 2] - heading))
        return float(distances.argmin() * self.spacing)

    def curve_speeds(self, lateral: float, braking: float) -> Array:
        """For each row of the table: the most from which it can slow for every curve to come."""
        squares = lateral / np.maximum(np.abs(self.table[:, 3]), 1e-6)
        gained = 2 * braking * self.spacing * np.arange(len(squares))
        return np.asarray(np.sqrt(np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained))


class Lanes:
    def __init__(self, settings: HighwaySettings) -> None:
        self.width, self.ramp = settings.lane_width, settings.ramp
        self.side = -1 if settings.left_hand_traffic else 1
        self.last = settings.lanes - 1
        """In our direction."""
        self.lowest, self.highest = RAMP if self.ramp else 0, self.last + settings.oncoming_lane

    def centre(self, lane: int) -> float:
        return self.side * lane * self.width

    def at(self, offset: float) -> int:
        """Which may not exist."""
        return round(self.side * offset / self.width)

    def nearest(self, offset: float) -> int:
        return min(max(self.at(offset), self.lowest), self.highest)

    def is_oncoming(self, lane: int) -> bool:
        return lane > self.last


@lru_cache(maxsize=4)
def _smoothed(data: bytes) -> Road:
    points = np.frombuffer(data).reshape(-1, 2)
    checks.within("the path", points.ravel(), -FARTHEST, FARTHEST)
    along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    checks.number("the path's length", along[-1], _LEAST_CHORD, _LONGEST)
    knots = [0.0]
    for station in along[1:].tolist():
        if (chord := station - knots[-1]) >= _LEAST_CHORD:
            knots += np.linspace(knots[-1], station, math.ceil(chord / _LONGEST_CHORD) + 1)[
                1:
            ].tolist()
    knots[-1] = along[-1]
    line: Any = CubicSpline(
        knots, np.column_stack([np.interp(knots, along, axis) for axis in points.T])
    )
    fine = np.linspace(0, along[-1], math.ceil(along[-1] / _SPACING) + 1)
    line = _fitted(fine, line(fine))
    arc = np.r_[0.0, np.cumsum(np.hypot(*np.diff(line(fine), axis=0).T))]
    even = np.interp(np.linspace(0, arc[-1], len(fine)), arc, fine)
    spacing, tangents = float(arc[-1]) / (len(fine) - 1), line(even, 1)
    headings = np.unwrap(np.arctan2(tangents[:, 1], tangents[:, 0]))
    if (turns := np.abs(np.diff(headings))).max() * _TIGHTEST >= spacing:
        raise InputError(f"the path has a corner, {turns.argmax() * spacing:.0f} m from its start")
    curvatures = uniform_filter1d(np.gradient(headings, spacing), _SMOOTHING, mode="nearest")
    return Road(np.column_stack([line(even), headings, curvatures]), spacing)


def _fitted(stations: Array, points: Array) -> Any:
    """A spline that is too stiff to follow the noise of a recorded path."""
    degree, end = min(3, len(stations) - 1), stations[-1]
    knots = np.pad(np.linspace(0, end, max(round(end / _STIFFNESS), 1) + 1), degree, "edge")
    line = make_lsq_spline(stations, points, knots, degree)
    if (errors := np.hypot(*(line(stations) - points).T)).max() > _MOST_CUT:
        raise InputError(f"the path has a corner, {stations[errors.argmax()]:.0f} m from its start")
    return line


@kernel
def _at(table: Array, spacing: float, station: float) -> tuple[float, float, float, float]:
    inside = min(max(station, 0.0), spacing * (len(table) - 1))
    row = min(int(inside / spacing), len(table) - 2)
    share, beyond = inside / spacing - row, station - inside
    x = table[row, 0] + share * (table[row + 1, 0] - table[row, 0])
    y = table[row, 1] + share * (table[row + 1, 1] - table[row, 1])
    heading = table[row, 2] + share * (table[row + 1, 2] - table[row, 2])
    curvature = 0.0 if beyond else table[row, 3] + share * (table[row + 1, 3] - table[row, 3])
    return x + beyond * math.cos(heading), y + beyond * math.sin(heading), heading, curvature


@entry
def _pose(
    table: Array, spacing: float, station: float, offset: float
) -> tuple[float, float, float, float]:
    x, y, heading, curvature = _at(table, spacing, station)
    return x - offset * math.sin(heading), y + offset * math.cos(heading), heading, curvature


@entry
def _locate(
    table: Array, spacing: float, x: float, y: float, station: float
) -> tuple[float, float, float, float]:
    offset = heading = curvature = 0.0
    for _ in range(30):
        line_x, line_y, heading, curvature = _at(table, spacing, station)
        cos, sin = math.cos(heading), math.sin(heading)
        along = (x - line_x) * cos + (y - line_y) * sin
        offset = (y - line_y) * cos - (x - line_x) * sin
        station += along / max(1 - curvature * offset, 0.5)
        if abs(along) < 1e-4:
            break
    return station, offset, heading, curvature
