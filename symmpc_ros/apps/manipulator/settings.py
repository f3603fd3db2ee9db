"""The parameters of the manipulator node and of its simulator."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from symmpc_ros.apps.manipulator.arm.settings import (
    PER_JOINT,
    JointSettings,
    PersonSettings,
    WholeArmSettings,
)
from symmpc_ros.apps.manipulator.readings import FARTHEST
from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.homotopy.obstacles import MAX_OBSTACLES
from symmpc_ros.solvers.homotopy.problem import MAX_STEPS

_PLACE: dict[str, Any] = {"unit": "m", "low": -FARTHEST, "high": FARTHEST}


@dataclass(frozen=True, kw_only=True)
class ToolSettings(JointSettings, NodeSettings):
    frame_id: str = parameter("Of all positions; with an arm, that of its model's world.", "world")
    mass: float = parameter(
        "Of the tool. With 1, forces are accelerations.", 1.0, unit="kg", low=1e-3, high=1e6
    )
    friction: float = parameter("Force against its speed.", 0.0, unit="N s/m", low=0, high=1e6)
    max_force: float = parameter(
        "On each axis. `protect: tool` needs it.", 0.0, unit="N", low=0, high=1e9
    )
    safety_radius: float = parameter(
        "Of the tool's point, or the whole arm, from every obstacle.",
        unit="m",
        low=0,
        high=1e3,
    )
    arm_model: str = parameter(
        "An MJCF or URDF file. Empty: odometry, or for the whole arm robot_description.",
        "", is_file=True,
    )  # fmt: skip
    tool: str = parameter("The site, body or link of that model which is the tool.", "tool")
    joints: tuple[str, ...] = parameter("Those that move the tool, in the commands' order.", ())
    max_joint_speed: float = parameter(
        "Of each joint. An arm needs it.", 0.0, unit="rad/s", low=0, high=1e3
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.frame_id:
            raise InputError("frame_id must not be empty")
        if self.protect == "tool" and self.max_force < 1e-6:
            raise InputError(f"max_force must be set, to at least 1e-06; got {self.max_force:g}")
        if self.has_arm and not (
            self.max_joint_speed or (self.protect == "arm" and self.joint_speed_limits)
        ):
            raise InputError("with an arm_model, max_joint_speed must be set")
        if self.joints and not self.has_arm:
            raise InputError("joints needs an arm_model")
        if self.protect == "arm" and not (self.joints or self.arm_model):
            raise InputError("protect: arm needs joints, and an arm_model or a robot_description")
        for name in PER_JOINT:
            if (count := len(getattr(self, name))) not in (0, len(self.joints)):
                raise InputError(f"{name} must have {len(self.joints)} numbers, got {count}")

    @property
    def has_arm(self) -> bool:
        return bool(self.arm_model) or self.protect == "arm"


@dataclass(frozen=True, kw_only=True)
class ManipulatorSettings(WholeArmSettings, ToolSettings, ControllerSettings):
    max_speed: float = parameter("Of the tool, on each axis.", unit="m/s", low=1e-4, high=1e3)
    max_turn_rate: float = parameter(
        "Towards the goal's orientation. 0: the tool keeps its own.",
        0.0, unit="rad/s", low=0, high=100,
    )  # fmt: skip
    goal: tuple[float, ...] = parameter(
        "x, y, z until a goal arrives. Empty: where the tool is.", (), **_PLACE
    )
    horizon: int = parameter("Steps to look ahead.", 60, low=4, high=MAX_STEPS)
    periods_per_step: int = parameter(
        "Above 1, the plan looks further for the same work.", 1, low=1, high=100
    )
    position_weight: float = parameter("On the distance to the goal.", 1.0, low=1e-9, high=1e9)
    speed_weight: float = parameter("On the speed.", 1.0, low=0, high=1e9)
    force_weight: float = parameter("On the force.", 1e-3, low=1e-9, high=1e9)
    tracking_error: float = parameter(
        "How far the tool, or a link, may stray. 0, for a force drive: plan from where it is.",
        0.0, unit="m", low=0, high=10,
    )  # fmt: skip
    feedback_gain: float = parameter(
        "Twist for each metre and radian that the tool is from its setpoint.",
        5.0, unit="1/s", low=0, high=1e3,
    )  # fmt: skip
    drift: float = parameter(
        "More distance later in a plan, for errors of the model and of predictions.",
        0.02, unit="m", low=0, high=100,
    )  # fmt: skip
    obstacle_timeout: float = parameter(
        "An obstacle that was not seen for longer stops the tool.",
        0.25, unit="s", low=1e-3, high=1e6,
    )  # fmt: skip
    max_obstacles: int = parameter(
        "More than these stop the tool. Room for each costs time.", 8, low=1, high=MAX_OBSTACLES
    )
    refine: bool = parameter("Improve on the homotopy's path while time is left.", True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.has_arm and not self.tracking_error:
            raise InputError("with an arm_model, tracking_error must be set: its joints lag")
        _check_groups("goal", self.goal, "x, y, z", most=1)


@dataclass(frozen=True, kw_only=True)
class ToolSimulatorSettings(PersonSettings, ToolSettings, SimulatorSettings):
    drive: str = parameter(
        "What a tool with no arm follows.", "force", choices=("force", "twist", "pose")
    )
    lag: float = parameter("Of a twist or pose drive.", 0.05, unit="s", low=1e-3, high=100)
    feedforward: bool = parameter("An arm's servos also get the joints' velocities.", True)
    model_error: float = parameter(
        "Masses and friction are off by up to this share.", 0.1, low=0, high=0.9
    )
    noise: float = parameter(
        "The standard deviation of each measured position and velocity.", 0.0, low=0, high=1
    )
    start: tuple[float, ...] = parameter(
        "x, y, z, or an arm's joints. Empty: zero, or the model's first keyframe.",
        (), low=-FARTHEST, high=FARTHEST,
    )  # fmt: skip
    goals: tuple[float, ...] = parameter("x, y, z of each, to be reached in turn.", **_PLACE)
    rounds: int = parameter("How often they are all reached.", 1, low=1, high=10**9)
    goal_error: float = parameter("A goal is reached this near.", 0.02, unit="m", low=0)
    fixtures: tuple[float, ...] = parameter("Fixed boxes: centre and size of each.", (), **_PLACE)
    hand_size: tuple[float, ...] = parameter("Of a moving box. Empty: there is none.", (), **_PLACE)
    hand_path: tuple[float, ...] = parameter(
        "Its centre: t, x, y, z of each corner. A path that ends where it began is repeated.",
        (), low=-FARTHEST, high=FARTHEST,
    )  # fmt: skip
    foresight: float = parameter(
        "How much of that path the tracker predicts. 0: it sends the velocity.",
        0.0, unit="s", low=0, high=1e3,
    )  # fmt: skip
    tracker_period: float = parameter(
        "Between messages of obstacles. 0: one with each sample.", 0.0, unit="s", low=0, high=1e6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_groups("goals", self.goals, "x, y, z", least=1)
        _check_groups("fixtures", self.fixtures, "x, y, z, length, width, height")
        _check_groups("hand_size", self.hand_size, "length, width, height", most=1)
        _check_groups("hand_path", self.hand_path, "t, x, y, z", least=int(bool(self.hand_size)))
        if any(later <= time for time, later in pairwise(self.hand_path[::4])):
            raise InputError(f"the times of hand_path must rise, got {list(self.hand_path[::4])}")
        sizes = [value for i, value in enumerate(self.fixtures) if i % 6 >= 3]
        if min([*sizes, *self.hand_size], default=0) < 0:
            raise InputError("a size in fixtures or hand_size is negative")
        if len(self.person_pose) != 4:
            raise InputError(f"person_pose must be x, y, z, turn; got {list(self.person_pose)}")
        if self.start and len(self.start) != (wanted := len(self.joints) or 3):
            raise InputError(f"start must have {wanted} numbers, got {len(self.start)}")


def _check_groups(
    name: str, values: tuple[float, ...], group: str, least: int = 0, most: int = 10_000
) -> None:
    count, rest = divmod(len(values), len(group.split(",")))
    if rest or not least <= count <= most:
        each = "" if most == 1 else " for each"
        raise InputError(f"{name} must be {group}{each}; got {len(values)} numbers")
