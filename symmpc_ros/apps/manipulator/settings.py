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
    frame_id: str = parameter(
        "Coordinate frame of all positions. With an arm, it is the world frame of the arm's model.",
        "world",
    )
    mass: float = parameter(
        "Mass of the tool in the point-mass model. With 1, forces equal accelerations.",
        1.0, unit="kg", low=1e-3, high=1e6,
    )  # fmt: skip
    friction: float = parameter(
        "Viscous friction coefficient of the tool in the point-mass model.",
        0.0, unit="N s/m", low=0, high=1e6,
    )  # fmt: skip
    max_force: float = parameter(
        "Bound on the force on the tool along each axis. Required with `protect: tool`.",
        0.0, unit="N", low=0, high=1e9,
    )  # fmt: skip
    safety_radius: float = parameter(
        "Smallest allowed distance from every obstacle to the tool's point, or with `protect: arm` "
        "to the whole arm.",
        unit="m", low=0, high=1e3,
    )  # fmt: skip
    arm_model: str = parameter(
        "An MJCF or URDF file of the arm. Empty: the tool is measured by odometry, or with "
        "`protect: arm` the model is read from `robot_description`.",
        "", is_file=True,
    )  # fmt: skip
    tool: str = parameter(
        "Name of the site, body or link of the arm's model that is the tool.", "tool"
    )
    joints: tuple[str, ...] = parameter(
        "Names of the joints that move the tool, in the order that the commands use.", ()
    )
    max_joint_speed: float = parameter(
        "Bound on each joint's speed. Required with an arm, unless `protect: arm` has "
        "`joint_speed_limits`.",
        0.0, unit="rad/s", low=0, high=1e3,
    )  # fmt: skip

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
    max_speed: float = parameter(
        "Bound on the tool's speed along each axis.", unit="m/s", low=1e-4, high=1e3
    )
    max_turn_rate: float = parameter(
        "Bound on the angular speed at which the tool turns towards the goal's orientation. 0: the "
        "goal's orientation is ignored.",
        0.0, unit="rad/s", low=0, high=100,
    )  # fmt: skip
    goal: tuple[float, ...] = parameter(
        "Goal position x, y, z until a goal message arrives. Empty: the tool's initial position.",
        (), **_PLACE,
    )  # fmt: skip
    horizon: int = parameter(
        "Prediction horizon, in steps of `periods_per_step` periods.", 60, low=4, high=MAX_STEPS
    )
    periods_per_step: int = parameter(
        "Number of control periods in one step of the horizon. A larger value looks further ahead "
        "for the same computation.",
        1, low=1, high=100,
    )  # fmt: skip
    position_weight: float = parameter(
        "Cost weight on the tool's distance from the goal.", 1.0, low=1e-9, high=1e9
    )
    speed_weight: float = parameter("Cost weight on the tool's speed.", 1.0, low=0, high=1e9)
    force_weight: float = parameter(
        "Cost weight on the force on the tool.", 1e-3, low=1e-9, high=1e9
    )
    tracking_error: float = parameter(
        "Bound on how far the tool, or a link, deviates from its setpoint; it is added to "
        "`safety_radius`. 0, for a force drive: each plan starts from the measured state.",
        0.0, unit="m", low=0, high=10,
    )  # fmt: skip
    feedback_gain: float = parameter(
        "Proportional gain from the tool's position and orientation errors to the commanded twist.",
        5.0, unit="1/s", low=0, high=1e3,
    )  # fmt: skip
    drift: float = parameter(
        "Extra distance from obstacles that the later part of a plan keeps, to allow for errors of "
        "the model and of predictions.",
        0.02, unit="m", low=0, high=100,
    )  # fmt: skip
    obstacle_timeout: float = parameter(
        "The tool stops if an obstacle has not been updated for longer than this.",
        0.25, unit="s", low=1e-3, high=1e6,
    )  # fmt: skip
    max_obstacles: int = parameter(
        "Largest number of obstacles that the planner handles; with more, the tool stops. A larger "
        "value costs computation time.",
        8, low=1, high=MAX_OBSTACLES,
    )  # fmt: skip
    refine: bool = parameter(
        "Use the time that is left in a solve to improve the path that the homotopy method found.",
        True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.has_arm and not self.tracking_error:
            raise InputError("with an arm_model, tracking_error must be set: its joints lag")
        _check_groups("goal", self.goal, "x, y, z", most=1)


@dataclass(frozen=True, kw_only=True)
class ToolSimulatorSettings(PersonSettings, ToolSettings, SimulatorSettings):
    drive: str = parameter(
        "The kind of command that a simulated tool without an arm follows.",
        "force", choices=("force", "twist", "pose"),
    )  # fmt: skip
    lag: float = parameter(
        "Time constant of a simulated `twist` or `pose` drive.", 0.05, unit="s", low=1e-3, high=100
    )
    feedforward: bool = parameter(
        "The simulated arm's position servos also get the joint velocities as feedforward.", True
    )
    model_error: float = parameter(
        "Largest relative error of the simulated masses and friction.", 0.1, low=0, high=0.9
    )
    noise: float = parameter(
        "The standard deviation of each measured position and velocity.", 0.0, low=0, high=1
    )
    start: tuple[float, ...] = parameter(
        "Initial position x, y, z of the tool, or the initial joint positions of an arm. Empty: "
        "zero, or the model's first keyframe.",
        (), low=-FARTHEST, high=FARTHEST,
    )  # fmt: skip
    goals: tuple[float, ...] = parameter(
        "Goal positions, as x, y, z for each, which the tool must reach in turn.", **_PLACE
    )
    rounds: int = parameter(
        "Number of times that the tool must go through all `goals`.", 1, low=1, high=10**9
    )
    goal_error: float = parameter(
        "A goal is reached when the tool is within this distance of it.", 0.02, unit="m", low=0
    )
    fixtures: tuple[float, ...] = parameter(
        "Fixed box obstacles, each as its centre x, y, z and its length, width and height.",
        (), **_PLACE,
    )  # fmt: skip
    hand_size: tuple[float, ...] = parameter(
        "Length, width and height of a moving box obstacle, the hand. Empty: there is none.",
        (), **_PLACE,
    )  # fmt: skip
    hand_path: tuple[float, ...] = parameter(
        "Waypoints of the centre of the moving box, as t, x, y, z for each. A path that ends where "
        "it began is repeated.",
        (), low=-FARTHEST, high=FARTHEST,
    )  # fmt: skip
    foresight: float = parameter(
        "How far ahead the simulated obstacle tracker predicts `hand_path`. 0: it sends only the "
        "present position and velocity.",
        0.0, unit="s", low=0, high=1e3,
    )  # fmt: skip
    tracker_period: float = parameter(
        "Time between obstacle messages. 0: one with each sensor sample.",
        0.0, unit="s", low=0, high=1e6,
    )  # fmt: skip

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
