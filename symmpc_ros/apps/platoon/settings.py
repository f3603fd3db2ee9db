"""The parameters of the vehicle node and of the platoon's simulator."""

from dataclasses import dataclass

from symmpc_ros.apps.road import MAX_VEHICLES, MemberSettings, RoadSettings
from symmpc_ros.control.settings import SimulatorSettings
from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import parameter
from symmpc_ros.solvers.distributed.agent import LEAST_BID_RANGE, SPARE_SLOTS


@dataclass(frozen=True, kw_only=True)
class PlatoonSettings(RoadSettings):
    slots: int = parameter(
        "Number of periods (communication slots) in one step of the prediction model.",
        10, low=SPARE_SLOTS, high=100,
    )  # fmt: skip
    spacing: float = parameter(
        "Desired distance between the positions of consecutive vehicles.",
        unit="m", low=0.01, high=1e4,
    )  # fmt: skip
    mode_speeds: tuple[float, ...] = parameter(
        "The four increasing speeds that bound the three modes of the model: reverse, low gear and "
        "high gear.",
        unit="m/s", low=-200, high=200,
    )  # fmt: skip
    drags: tuple[float, ...] = parameter(
        "Linear drag coefficient in each mode: reverse, low gear and high gear.",
        unit="1/s", low=0, high=100,
    )  # fmt: skip
    gains: tuple[float, ...] = parameter(
        "Acceleration per unit of input in each mode: reverse, low gear and high gear.",
        low=1e-3, high=1e3,
    )  # fmt: skip
    input_limits: tuple[float, ...] = parameter(
        "By vehicle: the bound on the magnitude of the input.", low=1e-3, high=1e3
    )
    strengths: tuple[float, ...] = parameter(
        "By vehicle: a factor that multiplies `gains`.", (1.0,), low=0.01, high=100
    )
    drag_factors: tuple[float, ...] = parameter(
        "By vehicle: a factor that multiplies `drags`.", (1.0,), low=0, high=100
    )
    disturbance: float = parameter(
        "Bound on the model's speed error in one step; the bound on the position error is half of "
        "it times the step's length. A larger value tightens the constraints.",
        unit="m/s", low=0, high=100,
    )  # fmt: skip
    distance: float = parameter(
        "Distance from the leader's initial position to its first goal. It is not used with a "
        "`speed_profile`.",
        0.0, unit="m", low=-1e6, high=1e6,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, count in (("mode_speeds", 4), ("drags", 3), ("gains", 3)):
            checks.array(name, getattr(self, name), (count,))
        self.require_entries("input_limits", "strengths", "drag_factors")
        ends = self.mode_speeds
        if not ends[0] < ends[1] < 0 < ends[2] < ends[3]:
            raise InputError(f"mode_speeds must rise, with 0 in the low gear; got {list(ends)}")
        lost = max(self.drags) * max(self.drag_factors) * self.step_time
        checks.number("the share of its speed that drag takes in a step", lost, high=1)

    @property
    def step_time(self) -> float:
        return self.period_ns * self.slots / 1e9


@dataclass(frozen=True, kw_only=True)
class VehicleSettings(PlatoonSettings, MemberSettings):
    horizon: int = parameter(
        "Prediction horizon, in steps of `slots` periods each.", 30, low=8, high=80
    )
    position_weight: float = parameter(
        "Cost weight on the leader's distance from its target position.", 1.0, low=1e-6, high=1e6
    )
    place_weight: float = parameter(
        "Cost weight on each follower's distance from its target position in the formation. A "
        "larger value keeps a long platoon tighter.",
        0.0, low=0, high=1e6,
    )  # fmt: skip
    spacing_weight: float = parameter(
        "Cost weight on each gap's deviation from `spacing`.", 1.0, low=1e-6, high=1e6
    )
    speed_weight: float = parameter(
        "Cost weight on each vehicle's speed error.", 0.1, low=0, high=1e6
    )
    input_weight: float = parameter("Cost weight on each vehicle's input.", 0.1, low=1e-6, high=1e6)
    threshold: float = parameter(
        "Smallest cost reduction for which a vehicle bids to change the plans. A larger value "
        "gives fewer plan changes (events).",
        1.0, low=0,
    )  # fmt: skip
    events_per_step: int = parameter(
        "Number of bidding rounds in each step of the model. The winner of a round may change the "
        "plans.",
        3, low=0, high=48,
    )  # fmt: skip
    bid_range: int = parameter(
        "A vehicle's bid to change the plans competes with those of this many vehicles ahead and "
        "behind.",
        6, low=LEAST_BID_RANGE, high=MAX_VEHICLES,
    )  # fmt: skip
    priorities: tuple[float, ...] = parameter(
        "By vehicle: a priority, of which the higher wins when bids are equal. Empty: the vehicle "
        "in front wins.",
        (),
    )
    lead: int = parameter(
        "Number of initial steps whose inputs a new plan leaves unchanged. Raise it if messages "
        "take longer than a period.",
        1, low=1, high=5,
    )  # fmt: skip
    qp_limit: int = parameter(
        "Maximum number of QPs that a vehicle solves in the search for one bid.",
        10, low=1, high=10**6,
    )  # fmt: skip
    node_limit: int = parameter(
        "Maximum number of branch-and-bound nodes after the local search over modes. 0: local "
        "search only.",
        0, low=0, high=10**5,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        needed = 2 * self.events_per_step + SPARE_SLOTS
        checks.ordered(f"2 · events_per_step + {SPARE_SLOTS}", needed, "slots", self.slots)


@dataclass(frozen=True, kw_only=True)
class PlatoonSimulatorSettings(PlatoonSettings, SimulatorSettings):
    initial_gaps: tuple[float, ...] = parameter(
        "By vehicle: the initial distance to the vehicle in front. Empty: `spacing`.",
        (), unit="m", low=-1e4, high=1e4,
    )  # fmt: skip
    initial_speeds: tuple[float, ...] = parameter(
        "By vehicle: the initial speed. Empty: all start at rest.",
        (), unit="m/s", low=-200, high=200,
    )  # fmt: skip
    gain_error: float = parameter(
        "Largest relative error of each simulated vehicle's `gains`.", 0.01, low=0, high=0.9
    )
    gusts: float = parameter(
        "Largest random disturbance of each vehicle's speed in one step.",
        0.02, unit="m/s", low=0, high=100,
    )  # fmt: skip
    noise: float = parameter(
        "Largest random error of the simulated odometry, in m for position and in m/s for speed.",
        0.002, low=0, high=100,
    )  # fmt: skip
    goal_error: float = parameter(
        "The goal is reached when every vehicle is within this distance of its target position.",
        0.3, unit="m", low=0,
    )  # fmt: skip
    new_goal: float = parameter(
        "A new goal position for the leader, which is published on the topic `goal` at "
        "`new_goal_time`.",
        0.0, unit="m", low=-1e6, high=1e6,
    )  # fmt: skip
    new_goal_time: float = parameter(
        "Time at which `new_goal` is published. 0: never.", 0.0, unit="s", low=0, high=1e9
    )
