"""The fields of the ArmCommand message as a vector, and the course from any command to rest."""

import threading
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.command import Mode
from symmpc_ros.control.course import HELD, LINEAR
from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.body import Body
from symmpc_ros.geometry.rotations import UPRIGHT
from symmpc_ros.solvers.arm.course import KNOWN, Course, write_rows
from symmpc_ros.solvers.arm.motion import Drive

_JOINTS = 14


class ArmCommand(NamedTuple):
    """Views of a vector, or of each of several rows."""

    mode: Array
    position: Array
    orientation: Array
    twist: Array
    joints: Array
    velocities: Array
    accelerations: Array
    points: Array

    @classmethod
    def of(cls, vector: Array) -> "ArmCommand":
        count = (vector.shape[-1] - _JOINTS) // (3 + KNOWN)
        each = vector[..., _JOINTS:].reshape(*vector.shape[:-1], 3 + KNOWN, count)
        tool = vector[..., 0], vector[..., 1:4], vector[..., 4:8], vector[..., 8:_JOINTS]
        return cls(*tool, each[..., 0, :], each[..., 1, :], each[..., 2, :], each[..., 3:, :])


def no_setpoint(joints: int) -> Array:
    vector = np.zeros(_JOINTS + (3 + KNOWN) * joints)
    ArmCommand.of(vector).orientation[:] = UPRIGHT
    return vector


def slopes(joints: int) -> np.ndarray:
    """For a `Braking`. With these, the joints between two rows are exactly the spline's."""
    result = np.full(len(no_setpoint(joints)), LINEAR)
    parts, places = ArmCommand.of(result), ArmCommand.of(np.arange(len(result), dtype=float))
    parts.position[:], parts.joints[:] = places.twist[:3], places.velocities
    parts.velocities[:], parts.points[:], result[0] = places.accelerations, HELD, HELD
    return result


class Courses:
    """Any thread may ask."""

    def __init__(self, body: Body, drive: Drive) -> None:
        self._course, self._lock = Course.of(body.twin(), drive), threading.Lock()
        self._rows = np.zeros((len(self._course.points), len(no_setpoint(len(body.order)))))
        self._last = self._rows[:1].copy()

    def after(self, command: Array) -> Array:
        """The command itself, and the rows until the arm is at rest."""
        if (last := self._last)[0].tobytes() == command.tobytes():
            return last
        given = ArmCommand.of(command)
        return self.through(given.points, given.orientation)

    def through(self, points: Array, orientation: Array = UPRIGHT) -> Array:
        """One point alone is an arm at rest. The tool's quaternion keeps the side of this one."""
        with self._lock:
            self._course.points[:KNOWN], self._rows[0, 4:8] = points, orientation
            rows = self._rows[: write_rows(self._course, self._rows)].copy()
        rows[:, 0], rows[-1, 0] = Mode.MOVE, Mode.HOLD
        self._last = rows
        return rows
