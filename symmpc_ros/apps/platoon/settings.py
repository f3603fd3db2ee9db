"""The parameters of the vehicle node and of the platoon's simulator."""

from dataclasses import dataclass
from typing import ClassVar

from symmpc_ros import checks
from symmpc_ros.control.settings import ControllerSettings, NodeSettings, SimulatorSettings
from symmpc_ros.errors import InputError
from symmpc_ros.parameters import parameter
from symmpc_ros.solvers.distributed.agent import LEAST_BID_RANGE, SPARE_SLOTS

MAX_VEHICLES = 200
FARTHEST = 1e7
"""Metres from the origin of the road."""


def for_vehicle(values: tuple[float, ...], index: int) -> float:
    """A list that is shorter than the platoon repeats."""
    return values[index % len(values)]


@dataclass(frozen=True, kw_only=True)
class PlatoonSettings(NodeSettings):
    """Lists by vehicle begin with vehicle 1, the last of the platoon, and repeat if short."""

    vehicles: int = parameter("How many. The highest number leads.", low=1, high=MAX_VEHICLES)
    slots: int = parameter("Periods in a step of the model.", 10, low=SPARE_SLOTS, high=100)
    spacing: float = parameter("The wanted gap between positions.", unit="m", low=0.01, high=1e4)
    min_gap: float = parameter("A smaller gap is a collision.", unit="m", low=0, high=1e4)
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
        "The first goal, from where the leader first stands.", 0.0, unit="m", low=-1e6, high=1e6
    )
    speed_profile: str = parameter(
        "A CSV file of time and speed, followed in place of distance.", "", is_file=True
    )
    frame_id: str = parameter("The frame whose x axis is the road.", "map")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, count in (("mode_speeds", 4), ("drags", 3), ("gains", 3)):
            checks.array(name, getattr(self, name), (count,))
        for name in ("input_limits", "strengths", "drag_factors"):
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")
        ends = self.mode_speeds
        if not ends[0] < ends[1] < 0 < ends[2] < ends[3]:
            raise InputError(f"mode_speeds must rise, with 0 in the low gear; got {list(ends)}")
        lost = max(self.drags) * max(self.drag_factors) * self.step_time
        checks.number("the share of its speed that drag takes in a step", lost, high=1)

    @property
    def step_time(self) -> float:
        return self.period_ns * self.slots / 1e9


@dataclass(frozen=True, kw_only=True)
class VehicleSettings(PlatoonSettings, ControllerSettings):
    ticks_on_the_clock: ClassVar[bool] = True

    vehicle: int = parameter(
        "This one's number, from 1. 0 in a scenario: start them all.", 0, low=0, high=MAX_VEHICLES
    )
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
    message_loss: float = parameter("Rehearsal: the share of messages lost.", 0.0, low=0, high=1)
    message_delay: float = parameter(
        "Rehearsal: each message is late by up to this.", 0.0, unit="s", low=0, high=1e3
    )
    silent_from: float = parameter(
        "Rehearsal: so long after its start, faulty_vehicle is cut off. 0: never.",
        0.0, unit="s", low=0, high=1e9,
    )  # fmt: skip
    silent_for: float = parameter("For so long.", 1e9, unit="s", low=0, high=1e9)
    faulty_vehicle: int = parameter(
        "The one that rehearses a fault or silence. 0: the middle one.", 0, low=0, high=MAX_VEHICLES
    )
    seed: int = parameter("Of the rehearsed losses and delays.", 0, low=0, high=2**32)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("vehicle", "faulty_vehicle"):
            checks.ordered(name, getattr(self, name), "vehicles", self.vehicles)
        needed = 2 * self.events_per_step + SPARE_SLOTS
        checks.ordered(f"2 · events_per_step + {SPARE_SLOTS}", needed, "slots", self.slots)
        if self.vehicle and self.vehicle != (self.faulty_vehicle or self.vehicles // 2 + 1):
            object.__setattr__(self, "fault", "none")
            object.__setattr__(self, "silent_from", 0.0)

    @property
    def deadline_in_force(self) -> float:
        """In simulated time the whole platoon shares one machine, and the plant waits."""
        return self.deadline or (1 + self.vehicles / 20 if self.use_sim_time else 0.9 * self.period)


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
