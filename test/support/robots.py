"""Robots, paths and walls for the follower's runs."""

import math

import numpy as np

from benchmarks import robot_people
from benchmarks.robot_runs import OPEN_FLOOR, RobotRun, listed

STRAIGHT = listed("waypoints", [0, 0, 0, 8, 0, 0])
DRIVES = {name: [f"drive={name}", *more] for name, more in robot_people.DRIVES.items()}


def on_floor(*changes, faults=None):
    return RobotRun([*OPEN_FLOOR, "steps=900", *changes], faults)


def wall(start, end):
    return [[x, y, 0.1] for x, y in np.linspace(start, end, int(math.dist(start, end) / 0.1) + 2)]


def arc(x, y, yaw, length, curvature):
    """A negative length is driven in reverse."""
    yaws = yaw + curvature * np.linspace(0, length, 20)
    shifts = np.sin(yaws) - np.sin(yaw), np.cos(yaw) - np.cos(yaws)
    return np.c_[x + shifts[0] / curvature, y + shifts[1] / curvature, yaws]
