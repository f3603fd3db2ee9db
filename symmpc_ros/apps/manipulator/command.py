"""The fields of the ToolCommand message, and their places in a command's vector."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.geometry.rotations import UPRIGHT

FORCE, TWIST, POSITION = slice(2, 5), slice(5, 11), slice(11, 14)
_ORIENTATION, _VELOCITY, _JOINTS = slice(14, 18), slice(18, 21), 21


class Mode(IntEnum):
    STOP = 0
    HOLD = 1
    MOVE = 2


@dataclass(frozen=True, eq=False)
class Command:
    mode: int
    has_pose: bool
    force: Array
    twist: Array
    position: Array
    orientation: Array
    velocity: Array
    joints: Array
    joint_velocities: Array

    @classmethod
    def of(cls, vector: Array) -> "Command":
        parts = [vector[part] for part in (FORCE, TWIST, POSITION, _ORIENTATION, _VELOCITY)]
        middle = (_JOINTS + len(vector)) // 2
        parts += [vector[_JOINTS:middle], vector[middle:]]
        return cls(int(vector[0]), bool(vector[1]), *parts)

    @classmethod
    def resting(cls, mode: Mode, position: Array, orientation: Array, joints: Array) -> "Command":
        force, twist, velocity, speeds = (np.zeros(size) for size in (3, 6, 3, len(joints)))
        return cls(mode, True, force, twist, position, orientation, velocity, joints, speeds)

    def to_vector(self) -> Array:
        tool = self.force, self.twist, self.position, self.orientation, self.velocity
        return np.concatenate(
            [[self.mode, self.has_pose], *tool, self.joints, self.joint_velocities], dtype=float
        )


def blind_stop(joints: int) -> Array:
    """The command for a tool that has never been measured."""
    vector = np.zeros(_JOINTS + 2 * joints)
    vector[_ORIENTATION] = UPRIGHT
    return vector
