"""The parameters that count only with `protect: arm`."""

from dataclasses import dataclass
from typing import Any

from symmpc_ros.core.parameters import Settings, parameter

_EACH: dict[str, Any] = {"low": 1e-6, "high": 1e7}
PER_JOINT = ("joint_speed_limits", "joint_acceleration_limits", "joint_jerk_limits")


@dataclass(frozen=True, kw_only=True)
class JointSettings(Settings):
    protect: str = parameter(
        "What is kept clear: the tool's point, or the whole arm.", "tool", choices=("tool", "arm")
    )
    max_joint_acceleration: float = parameter(
        "Whole arm: of each joint.", 8.0, unit="rad/s²", **_EACH
    )
    max_joint_jerk: float = parameter("Whole arm: of each joint.", 200.0, unit="rad/s³", **_EACH)
    joint_speed_limits: tuple[float, ...] = parameter(
        "Whole arm: one for each joint, in place of max_joint_speed.", (), **_EACH
    )
    joint_acceleration_limits: tuple[float, ...] = parameter("Likewise.", (), **_EACH)
    joint_jerk_limits: tuple[float, ...] = parameter("Likewise.", (), **_EACH)
    joint_interface: str = parameter(
        "Whole arm: what the drive follows. With velocity, its drift is taken up at rest.",
        "position", choices=("position", "velocity"),
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class WholeArmSettings(Settings):
    srdf: str = parameter(
        "Whole arm: names the links that may touch. Empty: neighbours may.", "", is_file=True
    )
    self_clearance: float = parameter(
        "Whole arm: the least distance between two links.", 0.005, unit="m", low=0, high=1
    )
    drive_lag: float = parameter(
        "Whole arm: the longest that the joints take to reach a setpoint, and to settle on it.",
        0.06, unit="s", low=0, high=2,
    )  # fmt: skip
    person_speed: float = parameter(
        "Whole arm: the top speed of any part of a person whose message gives none.",
        2.0, unit="m/s", low=0.01, high=100,
    )  # fmt: skip
    obstacle_speed_error: float = parameter(
        "Whole arm: how fast a moving obstacle may stray from its prediction.",
        0.0, unit="m/s", low=0, high=100,
    )  # fmt: skip
    needs_obstacles: bool = parameter("Whole arm: it stands unless `obstacles` is fresh.", True)
    needs_people: bool = parameter(
        "Whole arm: it stands unless `people` is fresh. Else that holds from the first message on.",
        False,
    )
    detours: bool = parameter(
        "Whole arm: go round what moves. Else it only slows down, stops and waits.", True
    )


@dataclass(frozen=True, kw_only=True)
class PersonSettings(Settings):
    person_file: str = parameter(
        "Whole arm: a table of a person's points over time. Empty: nobody comes.", "", is_file=True
    )
    person_pose: tuple[float, ...] = parameter(
        "x, y, z and the turn about z of that table's frame.",
        (0.0, 0.0, 0.0, 0.0),
        low=-1e6,
        high=1e6,
    )
    person_start: float = parameter(
        "The time in it at which the run begins.", 0.0, unit="s", low=0, high=1e9
    )
    person_pace: float = parameter("How much faster it is played.", 1.0, low=0, high=100)
