"""The parameters of a vehicle on a highway."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from symmpc_ros.apps.road import MAX_VEHICLES, for_vehicle
from symmpc_ros.control.network import PeerSettings
from symmpc_ros.control.settings import NodeSettings
from symmpc_ros.control.wiring import Channel
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import group, parameter

LAST_NUMBER = 65535
FASTEST = 70.0
COMMAND_FIELDS = ("acceleration", "speed", "steering")


class Build(NamedTuple):
    """One vehicle's entry of each list of the same name."""

    length: float
    width: float
    wheelbase: float
    lag: float
    delay: float
    jerk: float
    acceleration: float
    braking: float
    set_speed: float
    speed_limit: float


def _by_vehicle(meaning: str, default: float, unit: str, low: float, high: float) -> Any:
    return parameter(f"By vehicle: {meaning}", (default,), unit=unit, low=low, high=high)


@dataclass(frozen=True, kw_only=True)
class HighwaySettings(NodeSettings):
    """Lists by vehicle begin with vehicle 1, and repeat if they are short."""

    period: float = parameter("Time between solves.", 0.1, unit="s", low=0.02, high=0.2)
    vehicles: int = parameter(
        "How many a scenario starts. No vehicle needs to know it.", 1, low=1, high=MAX_VEHICLES
    )
    frame_id: str = parameter("The map's frame.", "map")
    lengths: tuple[float, ...] = _by_vehicle("from bumper to bumper.", 4.5, "m", 0.2, 30)
    widths: tuple[float, ...] = _by_vehicle("with its mirrors.", 1.8, "m", 0.1, 4)
    wheelbases: tuple[float, ...] = _by_vehicle("of the bicycle model.", 2.7, "m", 0.1, 15)
    lags: tuple[float, ...] = _by_vehicle("the drive's longest time constant.", 0.5, "s", 0.01, 2)
    delays: tuple[float, ...] = _by_vehicle("the drive's longest dead time.", 0.1, "s", 0, 1)
    jerks: tuple[float, ...] = _by_vehicle("the drive's rate limit.", 20.0, "m/s³", 1, 1000)
    accelerations: tuple[float, ...] = _by_vehicle("the greatest command.", 2.5, "m/s²", 0.2, 8)
    brakings: tuple[float, ...] = _by_vehicle("the hardest command to brake.", 8.0, "m/s²", 1, 11)
    set_speeds: tuple[float, ...] = _by_vehicle("when it follows no platoon.", 0, "m/s", 0, FASTEST)
    speed_limits: tuple[float, ...] = _by_vehicle("never planned above.", 36.1, "m/s", 1, FASTEST)
    gain_tolerance: float = parameter(
        "The true acceleration is within this share of the command.", 0.1, low=0, high=0.5
    )
    push_tolerance: float = parameter(
        "Slopes and drag add or take at most this.", 0.3, unit="m/s²", low=0, high=3
    )
    sensor: str = parameter(
        "What looks ahead. Only `objects` allows lane changes.",
        "objects", choices=("objects", "range"),
    )  # fmt: skip
    sensor_range: float = parameter(
        "The sensor misses nothing that is nearer.", 200.0, unit="m", low=5, high=2000
    )
    range_tolerance: float = parameter("Of measured gaps.", 0.1, unit="m", low=0, high=5)
    speed_tolerance: float = parameter(
        "Of its own measured speed, and of an object's.", 0.05, unit="m/s", low=0, high=3
    )
    lanes: int = parameter("In its direction. The path is lane 0.", 1, low=1, high=8)
    lane_width: float = parameter("Of each.", 3.5, unit="m", low=0.3, high=6)
    left_hand_traffic: bool = parameter("Lanes count to the right of the path.", False)
    oncoming_lane: bool = parameter("The next lane is oncoming, and may be used to pass.", False)
    ramp: tuple[float, ...] = parameter(
        "Where along the path lane −1 may first be left, and where it ends.",
        (), unit="m", low=0, high=1e6,
    )  # fmt: skip
    command: dict[str, Any] = group(
        "Another `topic` and `type`, with fields for `acceleration`, `speed` and `steering`."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in Build._fields:
            if not getattr(self, f"{name}s"):
                raise InputError(f"{name}s must not be empty")
        if self.ramp:
            start, end = checks.array("ramp", self.ramp, (2,))
            checks.ordered("the ramp's start", start, "its end", end)
        checks.ordered("widths", max(self.widths), "lane_width", self.lane_width)
        if min(self.brakings) * (1 - self.gain_tolerance) - self.push_tolerance < 0.5:
            raise InputError(
                "brakings leave under 0.5 m/s² after gain_tolerance and push_tolerance"
            )
        if self.command and tuple(Channel.of("command", self.command).fields) != COMMAND_FIELDS:
            raise InputError(f"command needs a field for each of {', '.join(COMMAND_FIELDS)}")

    def build_of(self, index: int) -> Build:
        return Build(*(for_vehicle(getattr(self, f"{n}s"), index) for n in Build._fields))


@dataclass(frozen=True, kw_only=True)
class HighwayVehicleSettings(HighwaySettings, PeerSettings):
    vehicle: int = parameter(
        "This one's number, which no other in radio range may have. 0: start them all.",
        0, low=0, high=LAST_NUMBER,
    )  # fmt: skip
    faulty_vehicle: int = parameter(
        "The one that rehearses a fault or silence. 0: the middle one.", 0, low=0, high=LAST_NUMBER
    )
    nose: float = parameter(
        "From the odometry's point to the front bumper. 0: half the length.",
        0.0, unit="m", low=0, high=30,
    )  # fmt: skip
    uses_path: bool = parameter(
        "If not, someone else steers, and the sensor must be a range.", True
    )
    braking_ahead: float = parameter(
        "The hardest that a vehicle ahead brakes, unless it says otherwise.",
        9.0, unit="m/s²", low=1, high=15,
    )  # fmt: skip
    min_gap: float = parameter(
        "What the worst case leaves between bumpers.", 0.5, unit="m", low=0, high=50
    )
    standstill_gap: float = parameter("The wanted gap at rest.", 2.5, unit="m", low=0, high=100)
    time_gap: float = parameter(
        "In a platoon. It grows where the safety layer needs more.", 0.6, unit="s", low=0.3, high=5
    )
    acc_time_gap: float = parameter("Behind any other vehicle.", 1.4, unit="s", low=0.3, high=5)
    comfortable_braking: float = parameter(
        "For stops and slower traffic that it sees in time.", 2.0, unit="m/s²", low=0.3, high=6
    )
    emergency_braking: float = parameter(
        "Harder braking is an emergency message.", 4.0, unit="m/s²", low=0.5, high=12
    )
    lateral_acceleration: float = parameter(
        "It slows for curves to keep below this.", 2.5, unit="m/s²", low=0.3, high=8
    )
    joins: bool = parameter("From the start, join any platoon that is ahead in its lane.", True)
    threshold: float = parameter("The least gain in cost that is worth a bid.", 8.0, low=0)
    heartbeat: float = parameter("It bids at least this often.", 0.5, unit="s", low=0.02, high=5)
    radio_timeout: float = parameter(
        "A vehicle that is silent for longer has no radio.", 2.6, unit="s", low=0.1, high=30
    )
    overtakes: bool = parameter("Change lanes unasked, to pass and to return.", False)
    lane_change_time: float = parameter("At speed.", 4.0, unit="s", low=2, high=10)
    time_gap_behind: float = parameter(
        "What a lane change leaves to the vehicle behind.", 1.0, unit="s", low=0.3, high=5
    )
    steering_limit: float = parameter("At the wheels.", 0.6, unit="rad", low=0.05, high=1.2)
    steering_lag: float = parameter(
        "From a command to the turn that it makes, beyond the dead time.",
        0.3, unit="s", low=0.02, high=1,
    )  # fmt: skip
    understeer: float = parameter(
        "Extra steering per lateral acceleration.", 0.002, unit="rad s²/m", low=0, high=0.05
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.ordered("min_gap", self.min_gap, "standstill_gap", self.standstill_gap)
        checks.ordered("time_gap", self.time_gap, "acc_time_gap", self.acc_time_gap)
        checks.ordered("heartbeat", self.heartbeat, "radio_timeout", self.radio_timeout)
        checks.ordered("nose", self.nose, "the length", self.build.length)
        if self.commands_per_period > 1:
            raise InputError("commands_per_period must be 1, as the safety layer checks each one")
        if self.overtakes and self.sensor != "objects":
            raise InputError("overtakes needs objects as the sensor")
        if self.sensor == "objects" and not self.uses_path:
            raise InputError("objects need uses_path, as only that tells which are in its lane")
        self._leave_rehearsals_to(self.vehicle, self.faulty_vehicle or self.vehicles // 2 + 1)

    @cached_property
    def build(self) -> Build:
        return self.build_of(max(self.vehicle - 1, 0))

    @property
    def deadline_in_force(self) -> float:
        """In simulated time all vehicles share one machine, and the plant waits."""
        return self.deadline or (1 + self.vehicles / 20 if self.use_sim_time else self.period / 2)
