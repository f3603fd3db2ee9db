"""What the manipulator's inputs hold, and what makes each unusable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.control import Sample
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.homotopy.obstacles import stack
from symmpc_ros.solvers.homotopy.tracks import Resampler, Track

FARTHEST = 1e6
MAX_POLYTOPES = 1000
_LEAST_TIME_STEP = 1e-4


class Odometry(NamedTuple):
    frame: str
    position: Array
    orientation: Array
    velocity: Array
    """In that frame."""


class JointReading(NamedTuple):
    names: Sequence[str]
    positions: Array
    velocities: Array


class Goal(NamedTuple):
    frame: str
    position: Array
    orientation: Array


class Sighting(NamedTuple):
    frame: str
    tracks: dict[str, Track]
    gone: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class ToolState:
    position: Array
    orientation: Array
    velocity: Array | None
    """None if the joints' velocities are not measured."""
    joints: Array


def make_track(name: str, polytopes: Any, time_step: float, velocity: ArrayLike) -> Track:
    """`polytopes` is a list of (C, d)."""
    label = f"obstacle '{name}'"
    if not name:
        raise InputError("an obstacle has no id")
    normals, offsets = stack(label, polytopes, 3, MAX_POLYTOPES + 1)
    checks.integer(f"the number of polytopes of {label}", len(offsets), 1, MAX_POLYTOPES)
    checks.within(
        f"{label}: offsets over their normals' lengths", offsets.ravel(), -FARTHEST, FARTHEST
    )
    several = len(offsets) > 1
    checks.number(f"{label}: time_step", time_step, _LEAST_TIME_STEP * several, FARTHEST)
    speeds = bounded(f"{label}: velocity", velocity)
    return Track(normals, offsets, float(time_step) if several else 1.0, speeds)


def check_tracks(tracks: Mapping[str, Track], checker: Resampler) -> None:
    for name, track in tracks.items():
        if (empty := checker.first_empty(track)) >= 0:
            raise InputError(
                f"obstacle '{name}'[{empty}] is empty: no point is behind all its faces"
            )
        if checker.sweeps_all_space(track):
            raise InputError(f"obstacle '{name}' is unbounded, so its faces must not turn")


def bounded(name: str, values: ArrayLike, size: int = 3) -> Array:
    result = checks.array(name, values, (size,))
    checks.within(name, result, -FARTHEST, FARTHEST)
    return result


def check_frame(frame: str, wanted: str) -> None:
    """ROS 1 put a slash before a frame's name."""
    if frame.lstrip("/") != wanted.lstrip("/"):
        raise InputError(f"its frame is '{frame}', and must be '{wanted}'")


def check_orientation(orientation: Array) -> None:
    length = np.linalg.norm(bounded("orientation", orientation, 4))
    if abs(length - 1) > 0.01:
        raise InputError(f"orientation must be a unit quaternion; its length is {length:.3g}")


class SharedJoints:
    """Tells the arm's messages on `joint_states` from those of a gripper or of wheels."""

    def __init__(self, joints: Sequence[str]) -> None:
        self._joints, self._has_heard = set(joints), False

    def is_foreign(self, sample: Sample) -> bool:
        """None is before the arm's first, so that wrong names are refused with their cause."""
        if sample.input != "joint_states":
            return False
        is_own = not self._joints.isdisjoint(sample.value.names)
        self._has_heard |= is_own
        return self._has_heard and not is_own


def by_name(reading: JointReading, joints: Sequence[str]) -> tuple[Array, Array | None]:
    """The positions of these joints, and their velocities if all are known."""
    names = list(reading.names)
    if len(reading.positions) != len(names):
        raise InputError(f"it has {len(names)} names and {len(reading.positions)} positions")
    for joint in joints:
        if names.count(joint) != 1:
            raise InputError(f"it must name the joint '{joint}' once, and has {names[:20]}")
    places = [names.index(joint) for joint in joints]
    positions = reading.positions[places]
    for place in np.flatnonzero(~(np.abs(positions) <= FARTHEST)).tolist():
        checks.number(f"the position of '{joints[place]}'", positions[place], -FARTHEST, FARTHEST)
    if len(reading.velocities) != len(names):
        return positions, None
    velocities = reading.velocities[places]
    return positions, velocities if (np.abs(velocities) <= FARTHEST).all() else None
