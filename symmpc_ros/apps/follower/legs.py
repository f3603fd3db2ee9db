"""A path as legs between its cusps, each a smooth line with evenly spaced points."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from symmpc_ros.apps.follower.planar import FARTHEST, Array, wrapped
from symmpc_ros.apps.follower.readings import require_within
from symmpc_ros.apps.follower.settings import FollowerSettings
from symmpc_ros.errors import InputError

SPACING = 0.05
SMOOTHING = 0.1
_LONGEST = 5000.0
_STRIDE, _JITTERY, _SHARP = 0.12, 1.15, 1.5
_CUSP = -0.8
_ALIGNED, _STRAIGHT_BACK = 0.7, -0.999


class Leg(NamedTuple):
    points: Array
    direction: float
    """1 forwards, and −1 in reverse."""


def legs_of(
    poses: Array, yaw: float, settings: FollowerSettings, may_reverse: Callable[[Array], bool]
) -> list[Leg]:
    """`yaw` is the robot's, which decides the direction where the poses' own do not.

    Reversing that the path does not ask for is refused unless `may_reverse` allows its points.
    """
    require_within("the path's poses", poses, FARTHEST)
    if (length := np.hypot(*np.diff(poses[:, :2], axis=0).T).sum()) > _LONGEST:
        raise InputError(f"the path is {length:.0f} m long, and {_LONGEST:g} m is the most")
    marks = _marks(poses[:, :2])
    if len(marks) < 2:
        return [Leg(poses[-1:, :2], 1.0)]
    steps = np.diff(poses[marks, :2], axis=0)
    lengths, yaws = np.hypot(*steps.T), poses[marks[:-1], 2]
    ways = steps / lengths[:, None]
    cusps = 1 + np.flatnonzero((ways[1:] * ways[:-1]).sum(axis=1) < _CUSP)
    for cusp in cusps:
        around = poses[marks[cusp - 1] + 1 : marks[cusp + 1], :2]
        marks[cusp] = marks[cusp - 1] + 1 + (around @ ways[cusp - 1]).argmax()
    facing = ways[:, 0] * np.cos(yaws) + ways[:, 1] * np.sin(yaws)
    is_jittery = length > _JITTERY * np.hypot(*np.diff(poses[marks, :2], axis=0).T).sum()
    is_tied = bool(settings.min_turning_radius)
    # Planners on a grid leave every yaw at zero, which says nothing even where it fits.
    has_yaws = (np.abs(facing) > _ALIGNED).mean() > 0.8 and (yaws.any() or len(cusps))
    direction, legs = 1.0, []
    if is_tied and abs(wrapped(math.atan2(ways[0, 1], ways[0, 0]) - yaw)) > 0.75 * math.pi:
        own = poses[: marks[cusps[0] if len(cusps) else -1] + 1, :2]
        is_asked = has_yaws or (facing < _STRAIGHT_BACK).all()
        if not (is_asked or may_reverse(evenly(own, SMOOTHING))):
            raise InputError(
                "it leads off behind the robot, which cannot turn on the spot or see there; "
                "give its poses yaws to ask for reversing, or add the grid to sources"
            )
        direction = -1.0
    for first, last in pairwise([0, *cusps.tolist(), len(steps)]):
        if has_yaws:
            direction = math.copysign(1.0, facing[first:last] @ lengths[first:last])
        if direction < 0 and not settings.max_reverse_speed:
            if is_tied:
                raise InputError("the path needs reversing, and max_reverse_speed is 0")
            direction = 1.0
        points = (
            poses[marks[first : last + 1]] if is_jittery else poses[marks[first] : marks[last] + 1]
        )
        legs.append(Leg(_drivable(points[:, :2], settings.min_turning_radius), direction))
        direction = -direction if is_tied else 1.0
    return legs


def _marks(points: Array) -> np.ndarray:
    """The indices of points a stride apart, and of the last. Nothing smaller counts as a cusp."""
    listed, marks = points.tolist(), [0]
    for index, point in enumerate(listed):
        if math.dist(point, listed[marks[-1]]) >= _STRIDE:
            marks.append(index)
    marks = marks[: max(len(marks) - 1, 1)]
    return np.array(marks + [len(listed) - 1] * (math.dist(listed[-1], listed[marks[-1]]) > 1e-3))


def _drivable(points: Array, radius: float) -> Array:
    """Corners that are far too sharp for the turning radius are rounded off."""
    smoothing = SMOOTHING
    while True:
        line = evenly(points, smoothing)
        turns = np.diff(np.unwrap(np.arctan2(*np.diff(line, axis=0).T)))
        if smoothing > radius / 2 or np.abs(turns).max(initial=0.0) * radius < _SHARP * SPACING:
            return line
        smoothing *= 2


def evenly(points: Array, smoothing: float) -> Array:
    """At most `SPACING` apart, and smoothed over about this length. Both ends stay."""
    line = _resampled(points)
    if len(line) < 3:
        return line
    # Mirrored through each end, the line keeps that end and its direction there.
    width = min(math.ceil(4 * smoothing / SPACING), len(line) - 1)
    mirrored = np.vstack(
        [2 * line[0] - line[width:0:-1], line, 2 * line[-1] - line[-2::-1][:width]]
    )
    smooth = gaussian_filter1d(mirrored, smoothing / SPACING, axis=0, radius=width)
    return _resampled(smooth[width:-width])


def _resampled(points: Array) -> Array:
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    places = np.linspace(0, along[-1], math.ceil(along[-1] / SPACING) + 1)
    return np.column_stack([np.interp(places, along, column) for column in points.T])
