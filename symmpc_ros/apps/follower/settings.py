"""The parameters of the path follower."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.apps.follower.planar import Array
from symmpc_ros.control import ControllerSettings
from symmpc_ros.errors import InputError
from symmpc_ros.parameters import parameter

DRIVES = ("differential", "omnidirectional", "ackermann")
SOURCES = ("scan", "grid", "obstacles", "none")
_JACKAL = (0.21, 0.165, -0.21, 0.165, -0.21, -0.165, 0.21, -0.165)
_MOST_CORNERS, _MOST_BRAKING_PERIODS = 32, 400


@dataclass(frozen=True, kw_only=True)
class RobotSettings:
    """What the follower and its simulator both know."""

    drive: str = parameter("How the robot moves.", "differential", choices=DRIVES)
    footprint: tuple[float, ...] = parameter(
        "The x and y of each corner, in the frame of the odometry's child.",
        _JACKAL, unit="m", low=-20, high=20,
    )  # fmt: skip
    wheelbase: float = parameter(
        "ackermann: from the rear axle, which is the origin, to the front one.",
        0.33, unit="m", low=0.01, high=20,
    )  # fmt: skip
    dead_time: float = parameter(
        "From a command to the start of its effect.", 0.0, unit="s", low=0, high=5
    )
    lag: float = parameter(
        "The time constant with which the drive follows a command.", 0.1, unit="s", low=0, high=5
    )
    sources: tuple[str, ...] = parameter(
        "The inputs that show obstacles. Each must be heard before the robot moves.",
        ("scan",), choices=SOURCES,
    )  # fmt: skip
    laser_pose: tuple[float, ...] = parameter(
        "The laser's x, y and yaw on the robot, for when tf does not say.", (), low=-20, high=20
    )

    @property
    def outline(self) -> Array:
        """(corners, 2), counter-clockwise."""
        corners = np.reshape(self.footprint, (-1, 2))
        return np.ascontiguousarray(corners if _area(corners) > 0 else corners[::-1])

    def check_robot(self) -> None:
        count = len(self.footprint)
        if count % 2 or not 6 <= count <= 2 * _MOST_CORNERS:
            raise InputError(
                f"footprint must have the x and y of 3 to {_MOST_CORNERS} corners; "
                f"got {count} numbers"
            )
        corners = np.reshape(self.footprint, (-1, 2))
        sides = np.roll(corners, -1, axis=0) - corners
        turns = np.diff(np.arctan2(*sides[[*range(len(sides)), 0]].T))
        winding = abs(((turns + math.pi) % math.tau - math.pi).sum()) / math.tau
        if np.hypot(*sides.T).min() < 1e-6 or abs(_area(corners)) < 1e-4 or round(winding) != 1:
            raise InputError("footprint must go once round an area, with no corner given twice")
        if len(self.laser_pose) not in (0, 3):
            raise InputError(f"laser_pose must be x, y and yaw; got {len(self.laser_pose)} numbers")
        if not self.sources or ("none" in self.sources and len(self.sources) > 1):
            raise InputError("sources must name the inputs that show obstacles, or only 'none'")


@dataclass(frozen=True, kw_only=True)
class FollowerSettings(RobotSettings, ControllerSettings):
    period: float = parameter("Time between solves.", 0.05, unit="s", low=0.005, high=0.25)
    input_timeout: float = parameter("Older odometry is stale.", 0.25, unit="s", low=1e-3, high=10)
    max_speed: float = parameter("Forwards.", 0.5, unit="m/s", low=0.01, high=30)
    max_reverse_speed: float = parameter("0: it never reverses.", 0.3, unit="m/s", low=0, high=30)
    max_sideways_speed: float = parameter(
        "omnidirectional only.", 0.5, unit="m/s", low=0.01, high=30
    )
    max_acceleration: float = parameter("Of speeding up.", 1.0, unit="m/s²", low=0.01, high=50)
    max_deceleration: float = parameter(
        "Of braking. The robot must really manage this.", 1.5, unit="m/s²", low=0.01, high=50
    )
    max_turn_rate: float = parameter("Of the heading.", 1.5, unit="rad/s", low=0.01, high=20)
    max_turn_acceleration: float = parameter(
        "Of the heading, unless the drive is ackermann.", 3.0, unit="rad/s²", low=0.01, high=100
    )
    max_lateral_acceleration: float = parameter(
        "The speed times the turn rate.", 2.0, unit="m/s²", low=0.01, high=50
    )
    min_turning_radius: float = parameter(
        "ackermann needs one. 0: the robot can turn on the spot.", 0.0, unit="m", low=0, high=100
    )
    max_steering_rate: float = parameter("ackermann only.", 2.0, unit="rad/s", low=0.01, high=50)
    xy_goal_tolerance: float = parameter("Of the last pose.", 0.1, unit="m", low=0.01, high=100)
    yaw_goal_tolerance: float = parameter(
        "Of the last pose. From π up, any heading will do.", 0.15, unit="rad", low=0.01, high=7
    )
    path_weight: float = parameter(
        "The cost of leaving the path, against that of arriving later.", 80.0, low=0.1, high=1e4
    )
    horizon_time: float = parameter(
        "Of a plan. 0: twice the time to brake, and at least 2.5 s.", 0.0, unit="s", low=0, high=60
    )
    margin: float = parameter(
        "The least distance from the footprint to an obstacle.", 0.04, unit="m", low=0.02, high=5
    )
    detour_range: float = parameter(
        "How far the robot may leave its path to go round something. 0: it waits on the path.",
        4.0, unit="m", low=0, high=50,
    )  # fmt: skip
    scan_timeout: float = parameter("An older scan is stale.", 0.5, unit="s", low=1e-3, high=10)
    grid_timeout: float = parameter(
        "An older grid is stale. 0: never, as for a map.", 0.0, unit="s", low=0, high=1e6
    )
    occupied_from: int = parameter(
        "A grid's cell is an obstacle from this value up. Use 100 for a Nav2 costmap.",
        65, low=1, high=100,
    )  # fmt: skip
    unknown_is_free: bool = parameter("Whether the robot may enter a grid's unknown cells.", False)
    obstacle_timeout: float = parameter(
        "An older list of obstacles is stale.", 0.5, unit="s", low=1e-3, high=10
    )
    obstacle_acceleration: float = parameter(
        "The most by which an obstacle leaves its prediction.", 1.5, unit="m/s²", low=0, high=50
    )
    obstacle_speed_error: float = parameter(
        "The most by which a tracked velocity is wrong.", 0.15, unit="m/s", low=0, high=50
    )
    height: float = parameter(
        "Of the robot. It passes under polytopes that are higher.", 2.0, unit="m", low=0.01, high=50
    )
    enable_stamped_cmd_vel: bool = parameter(
        "cmd_vel is a TwistStamped, as Kilted's Nav2 expects, and not a Twist as Jazzy's does.",
        True,
    )
    base_frame: str = parameter("The frame that the commands' headers name.", "base_link")
    controller_ids: tuple[str, ...] = parameter(
        "The names by which a FollowPath goal may ask for this controller.", ("FollowPath",)
    )
    movement_time_allowance: float = parameter(
        "FollowPath fails once the robot has been blocked so long.", 10.0, unit="s", low=0, high=1e6
    )
    failure_tolerance: float = parameter(
        "FollowPath fails once an input has been unusable so long.", 1.0, unit="s", low=0, high=1e6
    )
    bond_heartbeat_period: float = parameter(
        "Of the bond with Nav2's lifecycle manager. 0: no bond.", 0.1, unit="s", low=0, high=60
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_robot()
        if self.drive == "ackermann" and not self.min_turning_radius:
            raise InputError("an ackermann drive needs a min_turning_radius")
        if self.drive == "omnidirectional" and self.min_turning_radius:
            raise InputError("an omnidirectional drive has no min_turning_radius")
        if self.braking_periods > _MOST_BRAKING_PERIODS:
            raise InputError(
                f"braking would take {self.braking_time:.3g} s, which is over "
                f"{_MOST_BRAKING_PERIODS} periods; check max_deceleration and max_turn_acceleration"
            )
        if 0 < self.horizon_time < (least := max(1.5 * self.braking_time, 16 * self.period)):
            raise InputError(f"horizon_time must be at least {least:.3g} s, to hold a whole stop")

    @property
    def top_speed(self) -> float:
        sideways = self.max_sideways_speed * (self.drive == "omnidirectional")
        return max(self.max_speed, self.max_reverse_speed, sideways)

    @property
    def braking_time(self) -> float:
        turning = self.max_turn_rate / self.max_turn_acceleration * (self.drive != "ackermann")
        return max(self.top_speed / self.max_deceleration, turning)

    @property
    def braking_periods(self) -> int:
        return math.ceil(self.braking_time / self.period) + 1

    @property
    def swerving_length(self) -> float:
        """How far before an obstacle a way round it should leave the path."""
        return 1.0 + 2 * float(np.hypot(*self.outline.T).max()) + 1.5 * self.min_turning_radius

    @property
    def search_range(self) -> float:
        """A large robot needs more than the range that suits most."""
        return self.detour_range and max(self.detour_range, 1.3 * self.swerving_length)

    @property
    def horizon(self) -> float:
        return self.horizon_time or max(2 * self.braking_time, 2.5, 16 * self.period)


def _area(corners: Array) -> float:
    (x, y), (next_x, next_y) = corners.T, np.roll(corners, -1, axis=0).T
    return float(x @ next_y - next_x @ y) / 2
