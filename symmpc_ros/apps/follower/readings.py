"""The follower's inputs, and what makes each unusable."""

import math
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from symmpc_ros.apps.follower.planar import FARTHEST, Array
from symmpc_ros.errors import InputError

ODOMETRY, SCAN, GRID, OBSTACLES = "odom", "scan", "map", "obstacles"
PATH, PATH_GOAL, MAX_SPEED, SPEED_LIMIT = "path", "path_goal", "max_speed", "speed_limit"
MOST_BEAMS = 20_000
_FASTEST = 100.0


def has_nav2() -> bool:
    return find_spec("nav2_msgs") is not None


def require_within(name: str, values: object, most: float) -> None:
    if not np.abs(np.asarray(values)).max(initial=0.0) <= most:
        raise InputError(f"{name} must be finite, and within ±{most:g}")


class Odometry(NamedTuple):
    frame: str
    child_frame: str
    pose: Array
    twist: Array
    """Forwards, to the left, and the turn rate."""

    def check(self) -> None:
        require_within("the pose", self.pose, FARTHEST)
        require_within("the twist", self.twist, _FASTEST)


class Scan(NamedTuple):
    frame: str
    first_angle: float
    angle_step: float
    beam_time: float
    shortest: float
    longest: float
    ranges: Array
    """As in REP 117: +inf is free, −inf is too near to measure, and NaN says nothing."""

    def check(self) -> None:
        if not 2 <= len(self.ranges) <= MOST_BEAMS:
            raise InputError(f"a scan must have 2 to {MOST_BEAMS} ranges, got {len(self.ranges)}")
        require_within("angle_min", self.first_angle, 2 * math.tau)
        if not 0 < abs(self.angle_step) * (len(self.ranges) - 1) <= 1.05 * math.tau:
            raise InputError(f"angle_increment cannot be {self.angle_step:g} for so many ranges")
        require_within("the time of a sweep", self.beam_time * len(self.ranges), 2.0)
        if not 0 <= self.shortest < self.longest:
            raise InputError(f"no range lies between {self.shortest:g} and {self.longest:g} m")
        if not (self.ranges > self.shortest).any():
            raise InputError("no beam has a valid range, so the laser is covered or has failed")


class Grid(NamedTuple):
    frame: str
    origin: Array
    resolution: float
    cells: np.ndarray
    """(rows, columns) of int8: 0 to 100, or −1 for unknown."""

    def check(self) -> None:
        require_within("the origin", self.origin, FARTHEST)
        if not 0.005 <= self.resolution <= 10:
            raise InputError(f"the resolution must be in 0.005..10 m, got {self.resolution:g}")
        if not self.cells.size:
            raise InputError("the grid has no cells")


class Track(NamedTuple):
    normals: Array
    offsets: Array
    time_step: float
    velocity: Array


class Sighting(NamedTuple):
    frame: str
    tracks: Mapping[str, Track]
    gone: Sequence[str] = ()


class Goal(NamedTuple):
    """A path. It is checked when it is taken up, since a bad one must stop the robot."""

    frame: str
    poses: Array
    """x, y and yaw of each pose in turn."""
    id: int = 0


class SpeedLimit(NamedTuple):
    value: float
    is_percentage: bool = False

    def check(self) -> None:
        if not self.value >= 0:
            raise InputError(f"a speed limit must be at least 0, got {self.value:g}")
