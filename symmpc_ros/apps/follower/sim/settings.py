"""The parameters of the simulated robot and its world."""

from dataclasses import dataclass

from symmpc_ros.apps.follower.settings import RobotSettings
from symmpc_ros.control import SimulatorSettings
from symmpc_ros.errors import InputError
from symmpc_ros.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class WorldSettings(RobotSettings, SimulatorSettings):
    period: float = parameter("Time between solves.", 0.05, unit="s", low=0.005, high=0.25)
    steps: int = parameter("Periods after which a run is given up.", 2400, low=1, high=10**9)
    map_file: str = parameter(
        "The YAML file of a Nav2 map. Empty: an open floor.", "", is_file=True
    )
    posts: tuple[float, ...] = parameter(
        "The x, y and radius of each round obstacle that the map does not show.",
        (), unit="m", low=-1e5, high=1e5,
    )  # fmt: skip
    start: tuple[float, ...] = parameter(
        "The robot's x, y and yaw.", (0.0, 0.0, 0.0), low=-1e5, high=1e5
    )
    goal: tuple[float, ...] = parameter(
        "Its x, y and yaw. The path to it is planned on the map, by A*.", (), low=-1e5, high=1e5
    )
    waypoints: tuple[float, ...] = parameter(
        "In place of a goal: the x, y and yaw of each pose of the path.", (), low=-1e5, high=1e5
    )
    path_file: str = parameter("Or a table of x, y and yaw.", "", is_file=True)
    goal_radius: float = parameter(
        "A run ends once the robot rests this near to the path's end.",
        0.15,
        unit="m",
        low=0,
        high=1e3,
    )
    goal_angle: float = parameter("And this near to its yaw.", 0.2, unit="rad", low=0, high=7)
    people: int = parameter(
        "How many walk across the path. They do not give way.", 0, low=0, high=60
    )
    slip: float = parameter(
        "The mean share of the wheels' speed that is lost. Turning loses three times as much.",
        0.04, low=0, high=0.3,
    )  # fmt: skip
    added_delay: float = parameter(
        "Dead time that the follower is not told of.", 0.0, unit="s", low=0, high=5
    )
    laser_beams: int = parameter("In a scan.", 720, low=2, high=20_000)
    laser_angle: float = parameter("That a scan spans.", 4.712, unit="rad", low=0.01, high=6.284)
    laser_range: float = parameter("The longest.", 10.0, unit="m", low=0.2, high=200)
    laser_noise: float = parameter("A range's standard deviation.", 0.005, unit="m", low=0, high=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_robot()
        for name in ("posts", "waypoints"):
            if len(getattr(self, name)) % 3:
                raise InputError(f"{name} must have three numbers for each")
        if len(self.start) != 3 or len(self.goal) not in (0, 3):
            raise InputError("start and goal must each be an x, y and yaw")
