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
    slots: int = parameter("Periods in a step of the model.", 10, low=SPARE_SLOTS, high=100)
    spacing: float = parameter("The wanted gap between positions.", unit="m", low=0.01, high=1e4)
    mode_speeds: tuple[float, ...] = parameter(
        "The four ends of the three modes: reverse, low gear and high gear.",
        unit="m/s", low=-200, high=200,
    )  # fmt: skip
    drags: tuple[float, ...] = parameter("By mode.", unit="1/s", low=0, high=100)
    gains: tuple[float, ...] = parameter("By mode: acceleration per input.", low=1e-3, high=1e3)
    input_limits: tuple[float, ...] = parameter("By vehicle: of |input|.", low=1e-3, high=1e3)
    strengths: tuple[float, ...] = parameter(
        "By vehicle: a factor on the gains.", (1.0,), low=0.01, high=100
    )
    drag_factors: tuple[float, ...] = parameter(
        "By vehicle: a factor on the drags.", (1.0,), low=0, high=100
    )
    disturbance: float = parameter(
        "The most by which the speed misses the model's in a step; the position by half of it, "
        "times the step.",
        unit="m/s", low=0, high=100,
    )  # fmt: skip
    distance: float = parameter(
        "Without a speed profile: the first goal, from where the leader first stands.",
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
    horizon: int = parameter("Steps in a plan.", 30, low=8, high=80)
    position_weight: float = parameter(
        "On the leader's distance from its target.", 1.0, low=1e-6, high=1e6
    )
    place_weight: float = parameter(
        "On each follower's distance from its place. It keeps a long platoon tight.",
        0.0, low=0, high=1e6,
    )  # fmt: skip
    spacing_weight: float = parameter("On each gap's error.", 1.0, low=1e-6, high=1e6)
    speed_weight: float = parameter("On each speed's error.", 0.1, low=0, high=1e6)
    input_weight: float = parameter("On each input.", 0.1, low=1e-6, high=1e6)
    threshold: float = parameter("The least gain in cost that is worth an event.", 1.0, low=0)
    events_per_step: int = parameter("Rounds of bids in a step.", 3, low=0, high=48)
    bid_range: int = parameter(
        "Bids compete over so many vehicles to each side.",
        6,
        low=LEAST_BID_RANGE,
        high=MAX_VEHICLES,
    )
    priorities: tuple[float, ...] = parameter(
        "By vehicle: the higher wins a tie of bids. Empty: the one in front.", ()
    )
    lead: int = parameter("Steps whose inputs a new plan leaves as they are.", 1, low=1, high=5)
    qp_limit: int = parameter("QPs in the search for one bid.", 10, low=1, high=10**6)
    node_limit: int = parameter(
        "Nodes of branch and bound after the local moves.", 0, low=0, high=10**5
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        needed = 2 * self.events_per_step + SPARE_SLOTS
        checks.ordered(f"2 · events_per_step + {SPARE_SLOTS}", needed, "slots", self.slots)


@dataclass(frozen=True, kw_only=True)
class PlatoonSimulatorSettings(PlatoonSettings, SimulatorSettings):
    initial_gaps: tuple[float, ...] = parameter(
        "By vehicle: to the one in front. Empty: spacing.", (), unit="m", low=-1e4, high=1e4
    )
    initial_speeds: tuple[float, ...] = parameter(
        "By vehicle. Empty: at rest.", (), unit="m/s", low=-200, high=200
    )
    gain_error: float = parameter(
        "Each true gain is off by up to this share.", 0.01, low=0, high=0.9
    )
    gusts: float = parameter(
        "A random push on each speed in each step, of up to this.",
        0.02,
        unit="m/s",
        low=0,
        high=100,
    )
    noise: float = parameter(
        "Odometry is off by up to this, in m and in m/s.", 0.002, low=0, high=100
    )
    goal_error: float = parameter("How near its place each vehicle must end.", 0.3, unit="m", low=0)
    new_goal: float = parameter(
        "A position for the leader, sent on the goal topic.", 0.0, unit="m", low=-1e6, high=1e6
    )
    new_goal_time: float = parameter("When it is sent. 0: never.", 0.0, unit="s", low=0, high=1e9)
