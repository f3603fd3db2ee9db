"""Unit quaternions as arrays (x, y, z, w). SciPy's take several times as long for a single one."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry import quaternions

UPRIGHT = np.array([0.0, 0.0, 0.0, 1.0])


def unit(quaternion: Array) -> Array:
    return quaternion / math.hypot(*quaternion.tolist())


def rotate(orientation: Array, vector: Array) -> Array:
    return np.array(quaternions.rotate(orientation.tolist(), vector.tolist()))


def turn_between(start: Array, end: Array) -> Array:
    return np.array(quaternions.turn_between(start.tolist(), end.tolist()))


def turned(start: Array, turn: Array) -> Array:
    if not (angle := math.hypot(*turn.tolist())):
        return start
    rotation = quaternions.about((turn / angle).tolist(), angle)
    return unit(np.array(quaternions.product(rotation, start.tolist())))
