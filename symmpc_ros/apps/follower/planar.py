"""Poses in the plane, as (x, y, yaw)."""

import math

import numpy as np
from numpy.typing import NDArray

from symmpc_ros.kernels import kernel

Array = NDArray[np.float64]
FARTHEST = 1e7


@kernel
def wrapped(angle: float) -> float:
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@kernel
def clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def placed(pose: Array, points: Array) -> Array:
    """Points (count, 2) of the frame at `pose`, in the frame that the pose is given in."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]) + pose[:2])


def composed(first: Array, second: Array) -> Array:
    (x, y, yaw), (ahead, left, turn) = first.tolist(), second.tolist()
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([x + cos * ahead - sin * left, y + sin * ahead + cos * left, yaw + turn])


def inverted(pose: Array) -> Array:
    x, y, yaw = pose.tolist()
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([-cos * x - sin * y, sin * x - cos * y, -yaw])


def flattened(transform: Array) -> Array:
    """Of a (4, 4) transform."""
    return np.array([*transform[:2, 3], math.atan2(transform[1, 0], transform[0, 0])])
