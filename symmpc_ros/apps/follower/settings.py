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

    drive: str = parameter("The kinematics of the robot's drive.", "differential", choices=DRIVES)
    footprint: tuple[float, ...] = parameter(
        "The robot's outline, as the x and y of each corner in the odometry's child frame.",
        _JACKAL, unit="m", low=-20, high=20,
    )  # fmt: skip
    wheelbase: float = parameter(
        "For an `ackermann` drive: the distance from the rear axle, which is the robot's origin, "
        "to the front axle.",
        0.33, unit="m", low=0.01, high=20,
    )  # fmt: skip
    dead_time: float = parameter(
        "Dead time from a command to the start of its effect.", 0.0, unit="s", low=0, high=5
    )
    lag: float = parameter(
        "The time constant with which the drive follows a command.", 0.1, unit="s", low=0, high=5
    )
    sources: tuple[str, ...] = parameter(
        "The inputs that report obstacles. The robot does not move until each has sent a message.",
        ("scan",), choices=SOURCES,
    )  # fmt: skip
    laser_pose: tuple[float, ...] = parameter(
        "The laser's x, y and yaw on the robot, used when tf does not provide them.",
        (), low=-20, high=20,
    )  # fmt: skip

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
    period: float = parameter(
        "Control period: the time between two solves.", 0.05, unit="s", low=0.005, high=0.25
    )
    input_timeout: float = parameter(
        "Age beyond which odometry is stale and is not used.", 0.25, unit="s", low=1e-3, high=10
    )
    max_speed: float = parameter("Largest forward speed.", 0.5, unit="m/s", low=0.01, high=30)
    max_reverse_speed: float = parameter(
        "Largest reverse speed. 0: the robot never reverses.", 0.3, unit="m/s", low=0, high=30
    )
    max_sideways_speed: float = parameter(
        "Largest sideways speed, for an `omnidirectional` drive.",
        0.5, unit="m/s", low=0.01, high=30,
    )  # fmt: skip
    max_acceleration: float = parameter(
        "Largest acceleration when speeding up.", 1.0, unit="m/s²", low=0.01, high=50
    )
    max_deceleration: float = parameter(
        "Largest deceleration. Collision avoidance relies on it, so the robot must really be able "
        "to brake this hard.",
        1.5, unit="m/s²", low=0.01, high=50,
    )  # fmt: skip
    max_turn_rate: float = parameter("Largest yaw rate.", 1.5, unit="rad/s", low=0.01, high=20)
    max_turn_acceleration: float = parameter(
        "Largest yaw acceleration. It is not used for an `ackermann` drive.",
        3.0, unit="rad/s²", low=0.01, high=100,
    )  # fmt: skip
    max_lateral_acceleration: float = parameter(
        "Largest lateral acceleration, which is the speed times the yaw rate.",
        2.0, unit="m/s²", low=0.01, high=50,
    )  # fmt: skip
    min_turning_radius: float = parameter(
        "Smallest turning radius, which an `ackermann` drive requires. 0: the robot can turn on "
        "the spot.",
        0.0, unit="m", low=0, high=100,
    )  # fmt: skip
    max_steering_rate: float = parameter(
        "Largest rate of change of the steering angle, for an `ackermann` drive.",
        2.0, unit="rad/s", low=0.01, high=50,
    )  # fmt: skip
    xy_goal_tolerance: float = parameter(
        "Distance from the path's last pose within which the goal position counts as reached.",
        0.1, unit="m", low=0.01, high=100,
    )  # fmt: skip
    yaw_goal_tolerance: float = parameter(
        "Allowed heading error at the path's last pose. With π or more, any heading is accepted.",
        0.15, unit="rad", low=0.01, high=7,
    )  # fmt: skip
    path_weight: float = parameter(
        "Cost weight on the distance from the path, relative to progress along it. A larger value "
        "follows the path more closely.",
        80.0, low=0.1, high=1e4,
    )  # fmt: skip
    horizon_time: float = parameter(
        "Length of the prediction horizon. 0: twice the braking time, and at least 2.5 s and 16 "
        "periods.",
        0.0, unit="s", low=0, high=60,
    )  # fmt: skip
    margin: float = parameter(
        "Smallest allowed distance from the footprint to an obstacle.",
        0.04, unit="m", low=0.02, high=5,
    )  # fmt: skip
    detour_range: float = parameter(
        "How far the robot may leave its path to go round something. 0: it waits on the path.",
        4.0, unit="m", low=0, high=50,
    )  # fmt: skip
    scan_timeout: float = parameter(
        "Age beyond which a laser scan is stale and is not used.", 0.5, unit="s", low=1e-3, high=10
    )
    grid_timeout: float = parameter(
        "Age beyond which an occupancy grid is stale. 0: it never is, which suits a static map.",
        0.0, unit="s", low=0, high=1e6,
    )  # fmt: skip
    occupied_from: int = parameter(
        "Occupancy value from which a grid cell counts as an obstacle. Use 100 for a Nav2 costmap.",
        65, low=1, high=100,
    )  # fmt: skip
    unknown_is_free: bool = parameter("Whether the robot may enter a grid's unknown cells.", False)
    obstacle_timeout: float = parameter(
        "Age beyond which a list of tracked obstacles is stale and is not used.",
        0.5, unit="s", low=1e-3, high=10,
    )  # fmt: skip
    obstacle_acceleration: float = parameter(
        "Bound on the acceleration with which a tracked obstacle may deviate from its prediction.",
        1.5, unit="m/s²", low=0, high=50,
    )  # fmt: skip
    obstacle_speed_error: float = parameter(
        "Bound on the error of a tracked obstacle's reported velocity.",
        0.15, unit="m/s", low=0, high=50,
    )  # fmt: skip
    height: float = parameter(
        "Height of the robot. It passes under obstacle polytopes that lie entirely above this.",
        2.0, unit="m", low=0.01, high=50,
    )  # fmt: skip
    enable_stamped_cmd_vel: bool = parameter(
        "Publish `cmd_vel` as a `TwistStamped`, as Nav2 expects in Kilted. If false, it is a "
        "`Twist`, as in Jazzy.",
        True,
    )
    base_frame: str = parameter("The `frame_id` in the headers of the commands.", "base_link")
    controller_ids: tuple[str, ...] = parameter(
        "The names by which a FollowPath goal may ask for this controller.", ("FollowPath",)
    )
    movement_time_allowance: float = parameter(
        "A FollowPath action fails once the robot has been blocked for this long.",
        10.0, unit="s", low=0, high=1e6,
    )  # fmt: skip
    failure_tolerance: float = parameter(
        "A FollowPath action fails once an input, such as odometry, has been unusable for this "
        "long.",
        1.0, unit="s", low=0, high=1e6,
    )  # fmt: skip
    bond_heartbeat_period: float = parameter(
        "Heartbeat period of the bond with Nav2's lifecycle manager. 0: no bond.",
        0.1, unit="s", low=0, high=60,
    )  # fmt: skip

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
