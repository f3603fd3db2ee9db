"""What all platoons share: vehicles on one road, and their odometry."""

from dataclasses import dataclass
from typing import NamedTuple

from symmpc_ros.control.job import FleetJob
from symmpc_ros.control.network import PeerSettings
from symmpc_ros.control.settings import NodeSettings
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter

MAX_VEHICLES = 200
FARTHEST = 1e7
"""Metres from the origin of the road."""
ODOMETRY = "odometry"


def for_vehicle(values: tuple[float, ...], index: int) -> float:
    """A list that is shorter than the platoon repeats."""
    return values[index % len(values)]


@dataclass(frozen=True, kw_only=True)
class RoadSettings(NodeSettings):
    """Lists by vehicle begin with vehicle 1, the last of the platoon, and repeat if short."""

    vehicles: int = parameter(
        "Number of vehicles in the platoon. The one with the highest number leads.",
        low=1, high=MAX_VEHICLES,
    )  # fmt: skip
    min_gap: float = parameter(
        "Safety constraint: the smallest allowed distance between the positions of consecutive "
        "vehicles.",
        unit="m", low=0, high=1e4,
    )  # fmt: skip
    speed_profile: str = parameter(
        "A CSV file of time and speed, for the leader to follow.", "", is_file=True
    )
    frame_id: str = parameter("The coordinate frame whose x axis runs along the road.", "map")

    def require_entries(self, *names: str) -> None:
        for name in names:
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")


@dataclass(frozen=True, kw_only=True)
class MemberSettings(RoadSettings, PeerSettings):
    vehicle: int = parameter(
        "Number of this vehicle, from 1 at the tail of the platoon. 0 in a scenario: start a node "
        "for every vehicle.",
        0, low=0, high=MAX_VEHICLES,
    )  # fmt: skip
    faulty_vehicle: int = parameter(
        "Number of the vehicle to which `fault` and `silent_from` apply. 0: the middle one.",
        0, low=0, high=MAX_VEHICLES,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        self._place_in_fleet("vehicle")

    @property
    def deadline_in_force(self) -> float:
        """In simulated time the whole platoon shares one machine, and the plant waits."""
        return self.deadline or (1 + self.vehicles / 20 if self.use_sim_time else 0.9 * self.period)


class RoadJob(FleetJob):
    member_parameter = "vehicle"
    figure_height = 10.0
    agreed: tuple[str, ...] = ("vehicles",)


class Motion(NamedTuple):
    """Along the road. A goal has no speed."""

    position: float
    speed: float
    frame_id: str

    def check(self, settings: RoadSettings, slowest: float, fastest: float) -> None:
        if self.frame_id not in ("", settings.frame_id):
            raise InputError(
                f"its frame is '{self.frame_id}', but frame_id is '{settings.frame_id}'"
            )
        checks.number("the position", self.position, -FARTHEST, FARTHEST)
        checks.number("the speed", self.speed, slowest, fastest)
