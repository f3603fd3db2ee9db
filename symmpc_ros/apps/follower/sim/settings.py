"""The parameters of the simulated robot and its world."""

from dataclasses import dataclass

from symmpc_ros.apps.follower.settings import RobotSettings
from symmpc_ros.control import SimulatorSettings
from symmpc_ros.errors import InputError
from symmpc_ros.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class WorldSettings(RobotSettings, SimulatorSettings):
    period: float = parameter(
        "Control period: the time between two solves.", 0.05, unit="s", low=0.005, high=0.25
    )
    steps: int = parameter(
        "Maximum number of periods, after which an unfinished run is abandoned.",
        2400, low=1, high=10**9,
    )  # fmt: skip
    map_file: str = parameter(
        "The YAML file of a Nav2 map. Empty: an open floor.", "", is_file=True
    )
    posts: tuple[float, ...] = parameter(
        "The x, y and radius of each round obstacle that the map does not show.",
        (), unit="m", low=-1e5, high=1e5,
    )  # fmt: skip
    start: tuple[float, ...] = parameter(
        "The robot's initial x, y and yaw.", (0.0, 0.0, 0.0), low=-1e5, high=1e5
    )
    goal: tuple[float, ...] = parameter(
        "The goal's x, y and yaw, to which A* plans a path on the map. If this, `waypoints` and "
        "`path_file` are empty, the path must come from another node.",
        (), low=-1e5, high=1e5,
    )  # fmt: skip
    waypoints: tuple[float, ...] = parameter(
        "The path to follow, as the x, y and yaw of each pose. If given, it replaces `goal`.",
        (), low=-1e5, high=1e5,
    )  # fmt: skip
    path_file: str = parameter(
        "A file with the path to follow, as a table of x, y and yaw. If given, it replaces "
        "`waypoints` and `goal`.",
        "", is_file=True,
    )  # fmt: skip
    goal_radius: float = parameter(
        "The goal is reached when the robot is at rest within this distance of the path's end, and "
        "within `goal_angle` of its yaw.",
        0.15, unit="m", low=0, high=1e3,
    )  # fmt: skip
    goal_angle: float = parameter(
        "Largest heading error at the path's end with which the goal counts as reached.",
        0.2, unit="rad", low=0, high=7,
    )  # fmt: skip
    people: int = parameter(
        "Number of simulated people who walk across the path. They do not give way.",
        0, low=0, high=60,
    )  # fmt: skip
    slip: float = parameter(
        "Wheel slip: the mean fraction of the speed that is lost. The yaw rate loses three times "
        "as much.",
        0.04, low=0, high=0.3,
    )  # fmt: skip
    added_delay: float = parameter(
        "Dead time of the simulated robot in addition to `dead_time`, which the follower does not "
        "know.",
        0.0, unit="s", low=0, high=5,
    )  # fmt: skip
    laser_beams: int = parameter("Number of beams in a laser scan.", 720, low=2, high=20_000)
    laser_angle: float = parameter(
        "Field of view of the laser.", 4.712, unit="rad", low=0.01, high=6.284
    )
    laser_range: float = parameter("Maximum range of the laser.", 10.0, unit="m", low=0.2, high=200)
    laser_noise: float = parameter(
        "Standard deviation of the noise on each laser range.", 0.005, unit="m", low=0, high=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_robot()
        for name in ("posts", "waypoints"):
            if len(getattr(self, name)) % 3:
                raise InputError(f"{name} must have three numbers for each")
        if len(self.start) != 3 or len(self.goal) not in (0, 3):
            raise InputError("start and goal must each be an x, y and yaw")
