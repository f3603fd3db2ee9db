"""A command as a vector: its mode, and then a row for now and for each period of braking."""

from enum import IntEnum

import numpy as np

from symmpc_ros.apps.follower.planar import Array

ROW = 4
"""Forwards, to the left, the turn rate and the steering angle."""
CHANNELS = {False: [0, 1, 2], True: [0, 1, 3]}
"""A row's entries that are the base's channels, by whether it steers."""


class Mode(IntEnum):
    IDLE = 0
    MOVE = 1
    HALT = 2


def rows_of(command: Array) -> Array:
    return command[1:].reshape(-1, ROW)


def at_rest(mode: Mode, last: Array) -> Array:
    """The wheels keep their steering angle."""
    command = np.zeros(len(last))
    command[0], command[ROW::ROW] = mode, last[ROW]
    return command


def course_of(command: Array) -> Array:
    """Each later command is this one, moved on by a row."""
    rows = rows_of(command)
    moving = np.flatnonzero(rows[:, :3].any(axis=1))
    if command[0] != Mode.MOVE or not len(moving):
        return command[None]
    count = moving[-1] + 2
    places = np.minimum(np.arange(count)[:, None] + np.arange(len(rows)), len(rows) - 1)
    course = np.column_stack([np.full(count, float(Mode.MOVE)), rows[places].reshape(count, -1)])
    course[-1, 0] = Mode.HALT
    return course
