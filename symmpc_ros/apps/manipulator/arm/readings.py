"""What the whole arm's own inputs hold, and what makes each unusable."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.manipulator.readings import FARTHEST, JointReading, bounded, check_orientation
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.geometry.rotations import UPRIGHT
from symmpc_ros.geometry.shapes import Shape

_MOST_POINTS = 200


class Person(NamedTuple):
    points: Array
    """(points, 3); NaN where one is hidden."""
    radii: Array
    limbs: np.ndarray
    """(limbs, 2)."""
    max_speed: float = 0.0


class Crowd(NamedTuple):
    frame: str
    tracks: dict[str, Person]
    gone: Sequence[str] = ()


class Operation(IntEnum):
    """The first four are numbered as in MoveIt's CollisionObject."""

    ADD = 0
    REMOVE = 1
    APPEND = 2
    MOVE = 3
    DETACH = 4
    DELETE = 5
    """Unlike REMOVE, this takes a load away too."""


class Change(NamedTuple):
    """To a fixture or a load. An empty `name` stands for all, in a removal or a detaching."""

    name: str
    operation: Operation = Operation.ADD
    frame: str = ""
    time: float | None = None
    """Of the transform; None for the newest."""
    pose: Array = np.eye(4)
    shapes: Sequence[Shape] = ()
    """In that pose."""
    link: str = ""
    touches: Sequence[str] = ()
    refusal: str = ""
    """What was wrong with its message. The arm then stands, as it does not know what is there."""


class Kind(IntEnum):
    STOP = 0
    JOINTS = 1
    POSE = 2
    POSITION = 3


class ArmGoal(NamedTuple):
    kind: int
    id: int = 0
    names: Sequence[str] = ()
    joints: Array = np.zeros(0)
    frame: str = ""
    time: float | None = None
    position: Array = np.zeros(3)
    orientation: Array = UPRIGHT


def check_person(name: str, person: Person) -> None:
    label, count = f"person '{name}'", len(person.radii)
    if not name:
        raise InputError("a person has no id")
    checks.integer(f"the number of radii of {label}", count, 1, _MOST_POINTS)
    if person.points.size != 3 * count:
        raise InputError(f"{label} has {count} radii, and so needs {3 * count} numbers in points")
    if (np.abs(person.points) > FARTHEST).any():
        raise InputError(f"{label} has a point beyond {FARTHEST:g} m; a hidden one must be NaN")
    if not 0 <= person.radii.min() <= person.radii.max() <= 10:
        raise InputError(f"the radii of {label} must be from 0 to 10 m")
    limbs = person.limbs
    if limbs.size % 2 or limbs.size > 4 * _MOST_POINTS or limbs.max(initial=0) >= count:
        raise InputError(f"the limbs of {label} must be pairs of indices below {count}")
    checks.number(f"the max_speed of {label}", person.max_speed, 0, 100)


def check_goal(goal: ArmGoal, joints: Sequence[str]) -> None:
    checks.integer("kind", goal.kind, Kind.STOP, Kind.POSITION)
    if goal.kind == Kind.JOINTS:
        if goal.names and sorted(goal.names) != sorted(joints):
            raise InputError(f"joint_names must be {list(joints)}, in any order")
        bounded("joint_positions", goal.joints, len(joints))
    elif goal.kind != Kind.STOP:
        bounded("position", goal.position)
    if goal.kind == Kind.POSE:
        check_orientation(goal.orientation)


def check_joints(reading: JointReading, joints: Sequence[str]) -> None:
    """It may hold only some of them, as each may have a publisher of its own."""
    names, positions = list(reading.names), reading.positions.tolist()
    if len(positions) != len(names):
        raise InputError(f"it has {len(names)} names and {len(positions)} positions")
    own = [(name, value) for name, value in zip(names, positions, strict=True) if name in joints]
    if not own or len(dict(own)) < len(own):
        raise InputError(f"it must name joints of {list(joints)} once, and has {names[:20]}")
    for name, value in own:
        if not abs(value) <= FARTHEST:
            checks.number(f"the position of '{name}'", value, -FARTHEST, FARTHEST)
