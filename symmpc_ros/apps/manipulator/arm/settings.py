"""The parameters that count only with `protect: arm`."""

from dataclasses import dataclass
from typing import Any

from symmpc_ros.core.parameters import Settings, parameter

_EACH: dict[str, Any] = {"low": 1e-6, "high": 1e7}
PER_JOINT = ("joint_speed_limits", "joint_acceleration_limits", "joint_jerk_limits")


@dataclass(frozen=True, kw_only=True)
class JointSettings(Settings):
    protect: str = parameter(
        "What is kept clear of obstacles: only the tool's point (`tool`), or the whole arm "
        "(`arm`).",
        "tool", choices=("tool", "arm"),
    )  # fmt: skip
    max_joint_acceleration: float = parameter(
        "With `protect: arm`: the bound on each joint's acceleration.", 8.0, unit="rad/s²", **_EACH
    )
    max_joint_jerk: float = parameter(
        "With `protect: arm`: the bound on each joint's jerk.", 200.0, unit="rad/s³", **_EACH
    )
    joint_speed_limits: tuple[float, ...] = parameter(
        "With `protect: arm`: a speed bound for each joint. Empty: `max_joint_speed` applies to "
        "all.",
        (), **_EACH,
    )  # fmt: skip
    joint_acceleration_limits: tuple[float, ...] = parameter(
        "With `protect: arm`: an acceleration bound for each joint. Empty: "
        "`max_joint_acceleration` applies to all.",
        (), **_EACH,
    )  # fmt: skip
    joint_jerk_limits: tuple[float, ...] = parameter(
        "With `protect: arm`: a jerk bound for each joint. Empty: `max_joint_jerk` applies to all.",
        (), **_EACH,
    )  # fmt: skip
    joint_interface: str = parameter(
        "With `protect: arm`: whether the drive follows joint positions or velocities. With "
        "`velocity`, the setpoint is reset to the measured position when the arm has drifted and "
        "is at rest.",
        "position", choices=("position", "velocity"),
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class WholeArmSettings(Settings):
    srdf: str = parameter(
        "With `protect: arm`: an SRDF file that names the pairs of links that may touch. Empty: "
        "neighbouring links may touch.",
        "", is_file=True,
    )  # fmt: skip
    self_clearance: float = parameter(
        "With `protect: arm`: the smallest allowed distance between two links.",
        0.005, unit="m", low=0, high=1,
    )  # fmt: skip
    drive_lag: float = parameter(
        "With `protect: arm`: the longest time that the joints take to reach a setpoint and settle "
        "on it.",
        0.06, unit="s", low=0, high=2,
    )  # fmt: skip
    person_speed: float = parameter(
        "With `protect: arm`: the top speed that is assumed for any part of a person whose message "
        "states none.",
        2.0, unit="m/s", low=0.01, high=100,
    )  # fmt: skip
    obstacle_speed_error: float = parameter(
        "With `protect: arm`: a bound on the speed at which a moving obstacle may deviate from its "
        "prediction.",
        0.0, unit="m/s", low=0, high=100,
    )  # fmt: skip
    needs_obstacles: bool = parameter(
        "With `protect: arm`: the arm stands still unless the topic `obstacles` has a recent "
        "message.",
        True,
    )
    needs_people: bool = parameter(
        "With `protect: arm`: the arm stands still unless the topic `people` has a recent message. "
        "If false, this applies only after the first message.",
        False,
    )
    detours: bool = parameter(
        "With `protect: arm`: plan around moving obstacles. If false, the arm only slows down, "
        "stops and waits for them.",
        True,
    )


@dataclass(frozen=True, kw_only=True)
class PersonSettings(Settings):
    person_file: str = parameter(
        "With `protect: arm`: a table of a person's body points over time, which is played back. "
        "Empty: there is no person.",
        "", is_file=True,
    )  # fmt: skip
    person_pose: tuple[float, ...] = parameter(
        "Placement of the frame of `person_file` in the world: x, y, z and the rotation about z.",
        (0.0, 0.0, 0.0, 0.0), low=-1e6, high=1e6,
    )  # fmt: skip
    person_start: float = parameter(
        "Time in `person_file` at which the playback starts.", 0.0, unit="s", low=0, high=1e9
    )
    person_pace: float = parameter(
        "Playback speed of `person_file`. 1: as recorded.", 1.0, low=0, high=100
    )
