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

    period: float = parameter(
        "Control period: the time between two solves.", 0.1, unit="s", low=0.02, high=0.2
    )
    vehicles: int = parameter(
        "Number of vehicles that a scenario starts. A single vehicle's controller does not need to "
        "know it.",
        1, low=1, high=MAX_VEHICLES,
    )  # fmt: skip
    frame_id: str = parameter(
        "Coordinate frame of the map, in which the path, odometry and objects are given.", "map"
    )
    lengths: tuple[float, ...] = _by_vehicle("the length from bumper to bumper.", 4.5, "m", 0.2, 30)
    widths: tuple[float, ...] = _by_vehicle("the width, including the mirrors.", 1.8, "m", 0.1, 4)
    wheelbases: tuple[float, ...] = _by_vehicle(
        "the wheelbase of the bicycle model.", 2.7, "m", 0.1, 15
    )
    lags: tuple[float, ...] = _by_vehicle(
        "an upper bound on the drive's time constant.", 0.5, "s", 0.01, 2
    )
    delays: tuple[float, ...] = _by_vehicle(
        "an upper bound on the drive's dead time.", 0.1, "s", 0, 1
    )
    jerks: tuple[float, ...] = _by_vehicle(
        "the rate limit of the drive's acceleration.", 20.0, "m/s³", 1, 1000
    )
    accelerations: tuple[float, ...] = _by_vehicle(
        "the largest acceleration that may be commanded.", 2.5, "m/s²", 0.2, 8
    )
    brakings: tuple[float, ...] = _by_vehicle(
        "the largest deceleration that may be commanded.", 8.0, "m/s²", 1, 11
    )
    set_speeds: tuple[float, ...] = _by_vehicle(
        "the cruising speed when it is not following a platoon.", 0, "m/s", 0, FASTEST
    )
    speed_limits: tuple[float, ...] = _by_vehicle(
        "the highest speed that a plan may have.", 36.1, "m/s", 1, FASTEST
    )
    gain_tolerance: float = parameter(
        "Bound on the relative error between the commanded and the true acceleration.",
        0.1, low=0, high=0.5,
    )  # fmt: skip
    push_tolerance: float = parameter(
        "Bound on the acceleration disturbance from slopes and drag.",
        0.3, unit="m/s²", low=0, high=3,
    )  # fmt: skip
    sensor: str = parameter(
        "The sensor that detects other vehicles: a list of tracked `objects`, or a single `range` "
        "ahead. Only `objects` allows lane changes.",
        "objects", choices=("objects", "range"),
    )  # fmt: skip
    sensor_range: float = parameter(
        "Distance within which the sensor is assumed to detect every object.",
        200.0, unit="m", low=5, high=2000,
    )  # fmt: skip
    range_tolerance: float = parameter(
        "Bound on the error of a measured gap.", 0.1, unit="m", low=0, high=5
    )
    speed_tolerance: float = parameter(
        "Bound on the error of a measured speed, both the vehicle's own and an object's.",
        0.05, unit="m/s", low=0, high=3,
    )  # fmt: skip
    lanes: int = parameter(
        "Number of lanes in the direction of travel. The path is the centre of lane 0.",
        1, low=1, high=8,
    )  # fmt: skip
    lane_width: float = parameter("Width of each lane.", 3.5, unit="m", low=0.3, high=6)
    left_hand_traffic: bool = parameter(
        "Traffic keeps left, so lane numbers rise to the right of the path instead of to its left.",
        False,
    )
    oncoming_lane: bool = parameter(
        "There is a lane of oncoming traffic beyond the last lane, which may be used to overtake.",
        False,
    )
    ramp: tuple[float, ...] = parameter(
        "The on-ramp (lane −1), as two distances along the path: where merging may begin, and "
        "where the ramp ends. Empty: no ramp.",
        (), unit="m", low=0, high=1e6,
    )  # fmt: skip
    command: dict[str, Any] = group(
        "A custom command output: its `topic`, its message `type`, and the message fields for "
        "`acceleration`, `speed` and `steering`. Empty: the default message."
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
        "Number of this vehicle, which must be unique within radio range. 0 in a scenario: start a "
        "node for every vehicle.",
        0, low=0, high=LAST_NUMBER,
    )  # fmt: skip
    faulty_vehicle: int = parameter(
        "Number of the vehicle to which `fault` and `silent_from` apply. 0: the middle one.",
        0, low=0, high=LAST_NUMBER,
    )  # fmt: skip
    nose: float = parameter(
        "Distance from the odometry's reference point to the front bumper. 0: half the vehicle's "
        "length.",
        0.0, unit="m", low=0, high=30,
    )  # fmt: skip
    uses_path: bool = parameter(
        "Steer along the path. If false, the node controls only the speed, and `sensor` must be "
        "`range`.",
        True,
    )
    braking_ahead: float = parameter(
        "Largest deceleration that is assumed of a vehicle ahead, unless it announces its own by "
        "radio.",
        9.0, unit="m/s²", low=1, high=15,
    )  # fmt: skip
    min_gap: float = parameter(
        "Gap between bumpers that the safety layer keeps even in the worst case.",
        0.5, unit="m", low=0, high=50,
    )  # fmt: skip
    standstill_gap: float = parameter(
        "Desired gap to the vehicle ahead at standstill.", 2.5, unit="m", low=0, high=100
    )
    time_gap: float = parameter(
        "Desired time headway within a platoon. It is increased where the safety layer needs a "
        "larger gap.",
        0.6, unit="s", low=0.3, high=5,
    )  # fmt: skip
    acc_time_gap: float = parameter(
        "Desired time headway behind a vehicle that is not followed as part of a platoon (adaptive "
        "cruise control).",
        1.4, unit="s", low=0.3, high=5,
    )  # fmt: skip
    comfortable_braking: float = parameter(
        "Deceleration that is used for stops and for slower traffic that is seen in time.",
        2.0, unit="m/s²", low=0.3, high=6,
    )  # fmt: skip
    emergency_braking: float = parameter(
        "Deceleration above which the vehicle broadcasts an emergency message.",
        4.0, unit="m/s²", low=0.5, high=12,
    )  # fmt: skip
    lateral_acceleration: float = parameter(
        "Largest lateral acceleration in curves. The vehicle slows down to stay below it.",
        2.5, unit="m/s²", low=0.3, high=8,
    )  # fmt: skip
    joins: bool = parameter(
        "Join any platoon ahead in the same lane, without waiting for an order to join.", True
    )
    threshold: float = parameter(
        "Smallest cost reduction for which the vehicle broadcasts a new plan (a bid). A larger "
        "value gives fewer radio messages.",
        8.0, low=0,
    )  # fmt: skip
    heartbeat: float = parameter(
        "Longest time between two radio messages of the vehicle.", 0.5, unit="s", low=0.02, high=5
    )
    radio_timeout: float = parameter(
        "A vehicle that has not been heard for this long is treated as having no radio.",
        2.6, unit="s", low=0.1, high=30,
    )  # fmt: skip
    overtakes: bool = parameter("Change lanes without an order, to overtake and to return.", False)
    lane_change_time: float = parameter(
        "Duration of a lane change at cruising speed. It takes longer at low speed.",
        4.0, unit="s", low=2, high=10,
    )  # fmt: skip
    time_gap_behind: float = parameter(
        "Time headway that a lane change must leave to the vehicle behind in the new lane.",
        1.0, unit="s", low=0.3, high=5,
    )  # fmt: skip
    steering_limit: float = parameter(
        "Largest steering angle at the wheels.", 0.6, unit="rad", low=0.05, high=1.2
    )
    steering_lag: float = parameter(
        "Lag from a steering command to the vehicle's turning, in addition to the dead time in "
        "`delays`.",
        0.3, unit="s", low=0.02, high=1,
    )  # fmt: skip
    understeer: float = parameter(
        "Initial estimate of the understeer gradient: the extra steering angle per unit of lateral "
        "acceleration.",
        0.002, unit="rad s²/m", low=0, high=0.05,
    )  # fmt: skip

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
