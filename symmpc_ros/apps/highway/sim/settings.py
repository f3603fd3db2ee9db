"""The parameters of the highway's simulator."""

from dataclasses import dataclass
from typing import Any

from symmpc_ros.apps.highway.settings import FASTEST, HighwaySettings
from symmpc_ros.control.settings import SimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import group, parameter


@dataclass(frozen=True, kw_only=True)
class HighwaySimulatorSettings(HighwaySettings, SimulatorSettings):
    """The vehicles start in a line, in which the highest number leads."""

    road_lengths: tuple[float, ...] = parameter(
        "Of the road's stretches.", (5000.0,), unit="m", low=10, high=1e5
    )
    road_curvatures: tuple[float, ...] = parameter(
        "Of each, to the left. Empty: straight.", (), unit="1/m", low=-0.1, high=0.1
    )
    initial_stations: tuple[float, ...] = parameter(
        "Of each vehicle. Empty: by initial_gaps, from 50 m on.", (), unit="m", low=0, high=1e6
    )
    initial_gaps: tuple[float, ...] = parameter(
        "By vehicle: to the next one's rear bumper.", (40.0,), unit="m", low=0, high=1e4
    )
    initial_speeds: tuple[float, ...] = parameter(
        "By vehicle.", (0.0,), unit="m/s", low=0, high=FASTEST
    )
    initial_lanes: tuple[int, ...] = parameter("By vehicle.", (0,), low=-1, high=8)
    mismatch: float = parameter(
        "The share of each tolerance that gains, slopes and noise use. Lags and delays are drawn "
        "down to half this share below their bounds.",
        0.9, low=0, high=1.9,
    )  # fmt: skip
    orders: tuple[str, ...] = parameter(
        "Each is `SECONDS VEHICLE WHAT`: a manoeuvre, `stop`, `speed M/S` or `goal STATION`.", ()
    )
    person: bool = parameter("A person drives the highest vehicle, at its set speed.", False)
    speed_profile: str = parameter("Or by this CSV file of time and speed.", "", is_file=True)
    swing: float = parameter("The person's speed swings by this.", 0.0, unit="m/s", low=0, high=20)
    swing_frequency: float = parameter("So often.", 0.2, unit="Hz", low=0, high=2)
    swing_from: float = parameter("From this time on.", 0.0, unit="s", low=0, high=1e9)
    brake_at: float = parameter("The person brakes to a stop. 0: never.", 0.0, unit="s", low=0)
    brake_with: float = parameter("So hard.", 8.0, unit="m/s²", low=0, high=15)
    traffic: dict[str, Any] = group("Vehicles with no radio, by name. See the highway's page.")
    sumo_config: str = parameter(
        "A .sumocfg file, whose road and traffic then replace ours.", "", is_file=True
    )
    sumo_route: tuple[str, ...] = parameter("The edges along which our path runs.", ())
    sumo_warm_up: float = parameter("SUMO runs so long before.", 0.0, unit="s", low=0, high=1e5)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("road_lengths", "initial_gaps", "initial_speeds", "initial_lanes"):
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")
        if self.road_curvatures:
            checks.array("road_curvatures", self.road_curvatures, (len(self.road_lengths),))
        if self.initial_stations:
            checks.array("initial_stations", self.initial_stations, (self.vehicles,))
        if bool(self.sumo_config) != bool(self.sumo_route):
            raise InputError("sumo_config and sumo_route must be given together")
        if self.sumo_config and self.traffic:
            raise InputError("with sumo_config the traffic is SUMO's, so traffic must be empty")
