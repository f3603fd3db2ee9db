"""A path as legs between its cusps, each a smooth line with evenly spaced points."""

import math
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
_SAME_PLACE = 2e-3
_CUSP = -0.8
_ALIGNED = 0.7


class Leg(NamedTuple):
    points: Array
    direction: float
    """1 forwards, and −1 in reverse."""


def legs_of(poses: Array, yaw: float, settings: FollowerSettings) -> list[Leg]:
    """`yaw` is the robot's, which decides the direction where the poses' own do not."""
    require_within("the path's poses", poses, FARTHEST)
    cells = np.round(poses[:, :2] / _SAME_PLACE)
    poses = poses[np.append(np.diff(cells, axis=0).any(axis=1), True)]
    steps = np.diff(poses[:, :2], axis=0)
    lengths = np.hypot(*steps.T)
    if lengths.sum() > _LONGEST:
        raise InputError(f"the path is {lengths.sum():.0f} m long, and {_LONGEST:g} m is the most")
    if not len(steps):
        return [Leg(poses[:, :2], 1.0)]
    ways = steps / lengths[:, None]
    cusps = 1 + np.flatnonzero((ways[1:] * ways[:-1]).sum(axis=1) < _CUSP)
    facing = (ways * np.column_stack([np.cos(poses[:-1, 2]), np.sin(poses[:-1, 2])])).sum(axis=1)
    is_tied = bool(settings.min_turning_radius)
    # Planners on a grid leave every yaw at zero, which says nothing even where it fits.
    has_yaws = (np.abs(facing) > _ALIGNED).mean() > 0.8 and (poses[:-1, 2].any() or len(cusps))
    direction, legs = 1.0, []
    if is_tied and abs(wrapped(math.atan2(ways[0, 1], ways[0, 0]) - yaw)) > 0.75 * math.pi:
        direction = -1.0
    for first, last in pairwise([0, *cusps.tolist(), len(steps)]):
        if has_yaws:
            direction = math.copysign(1.0, facing[first:last] @ lengths[first:last])
        if direction < 0 and not settings.max_reverse_speed:
            if is_tied:
                raise InputError("the path needs reversing, and max_reverse_speed is 0")
            direction = 1.0
        legs.append(Leg(evenly(poses[first : last + 1, :2], SMOOTHING), direction))
        direction = -direction if is_tied else 1.0
    return legs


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
