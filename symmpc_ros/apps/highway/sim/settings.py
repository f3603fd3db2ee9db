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
        "Length of each successive section of the road.", (5000.0,), unit="m", low=10, high=1e5
    )
    road_curvatures: tuple[float, ...] = parameter(
        "Curvature of each section in `road_lengths`, positive to the left. Empty: a straight "
        "road.",
        (), unit="1/m", low=-0.1, high=0.1,
    )  # fmt: skip
    initial_stations: tuple[float, ...] = parameter(
        "Initial distance of each vehicle along the road. Empty: vehicle 1 starts at 50 m, and the "
        "others ahead of it by `initial_gaps`.",
        (), unit="m", low=0, high=1e6,
    )  # fmt: skip
    initial_gaps: tuple[float, ...] = parameter(
        "By vehicle: the initial gap to the rear bumper of the vehicle ahead.",
        (40.0,), unit="m", low=0, high=1e4,
    )  # fmt: skip
    initial_speeds: tuple[float, ...] = parameter(
        "By vehicle: the initial speed.", (0.0,), unit="m/s", low=0, high=FASTEST
    )
    initial_lanes: tuple[int, ...] = parameter(
        "By vehicle: the initial lane. −1 is the on-ramp.", (0,), low=-1, high=8
    )
    mismatch: float = parameter(
        "Fraction of each tolerance that the simulated gain errors, slopes and noise use; above 1 "
        "they exceed what the controller assumes. Lags and delays are drawn up to half this "
        "fraction below their bounds.",
        0.9, low=0, high=1.9,
    )  # fmt: skip
    orders: tuple[str, ...] = parameter(
        "Timed orders to the vehicles, each as `SECONDS VEHICLE WHAT`. `WHAT` is a manoeuvre, "
        "`stop`, `speed M/S` or `goal STATION`.",
        (),
    )
    person: bool = parameter(
        "A simulated human drives the leading vehicle (the highest number) at its set speed.", False
    )
    speed_profile: str = parameter(
        "A CSV file of time and speed, by which a simulated human drives the leading vehicle. "
        "Empty: none.",
        "", is_file=True,
    )  # fmt: skip
    swing: float = parameter(
        "Amplitude of a sinusoidal oscillation in the human driver's speed.",
        0.0, unit="m/s", low=0, high=20,
    )  # fmt: skip
    swing_frequency: float = parameter(
        "Frequency of the speed oscillation `swing`.", 0.2, unit="Hz", low=0, high=2
    )
    swing_from: float = parameter(
        "Time at which the speed oscillation `swing` begins.", 0.0, unit="s", low=0, high=1e9
    )
    brake_at: float = parameter(
        "Time at which the human driver brakes to a stop. 0: never.", 0.0, unit="s", low=0
    )
    brake_with: float = parameter(
        "Deceleration with which the human driver brakes at `brake_at`.",
        8.0, unit="m/s²", low=0, high=15,
    )  # fmt: skip
    traffic: dict[str, Any] = group(
        "Scripted vehicles without a radio, by name, each with fields such as `station`, `lane` "
        "and `speed`."
    )
    sumo_config: str = parameter(
        "A SUMO `.sumocfg` file, whose road and traffic replace the built-in ones. Empty: SUMO is "
        "not used.",
        "", is_file=True,
    )  # fmt: skip
    sumo_route: tuple[str, ...] = parameter(
        "The SUMO edges along which the controlled vehicles' path runs. Required with "
        "`sumo_config`.",
        (),
    )
    sumo_warm_up: float = parameter(
        "Time for which SUMO simulates its traffic before the run starts.",
        0.0, unit="s", low=0, high=1e5,
    )  # fmt: skip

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
