"""The parameters that every controller and every simulator has."""

import math
from dataclasses import dataclass
from typing import ClassVar

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.parameters import Settings, parameter

FAULTS = ("stall", "crash", "nan", "silence")
_SHORTEST_PERIOD = 1e-4


def to_nanoseconds(seconds: float) -> int:
    """Ticks and stamps are whole nanoseconds, so that they never drift or round."""
    return round(seconds * 1e9)


@dataclass(frozen=True, kw_only=True)
class NodeSettings(Settings):
    period: float = parameter("Time between solves.", unit="s", low=_SHORTEST_PERIOD, high=86400)
    use_sim_time: bool = parameter("Follow /clock and not the wall clock.", False)
    commands_per_period: int = parameter(
        "Commands in each period. Those between solves come from the plan.", 1, low=1, high=1000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.period / self.commands_per_period < _SHORTEST_PERIOD * (1 - 1e-9):
            raise InputError(
                f"commands_per_period ({self.commands_per_period}) would put the commands less "
                f"than {_SHORTEST_PERIOD:g} s apart"
            )

    @property
    def period_ns(self) -> int:
        """Internal. The period in whole nanoseconds."""
        return to_nanoseconds(self.period)


@dataclass(frozen=True, kw_only=True)
class ControllerSettings(NodeSettings):
    """The ROS parameters that every controller has.

    To add your own, subclass it as a frozen, keyword-only dataclass, and declare each field with
    `parameter`.
    """

    ticks_on_the_clock: ClassVar[bool] = False
    """Whether ticks fall on whole multiples of the period, as several nodes' may have to."""

    deadline: float = parameter(
        "Wall time from a tick to its fallback. 0: half the period, and at most 1 s.",
        0.0, unit="s", low=0, high=86400,
    )  # fmt: skip
    input_timeout: float = parameter(
        "An older measurement is stale. 0: two periods.", 0.0, unit="s", low=0, high=1e6
    )
    command_lifetime: float = parameter(
        "A command expires this long after its stamp. 0: two periods.",
        0.0, unit="s", low=0, high=1e6,
    )  # fmt: skip
    plan_ticks: int = parameter(
        "Periods for which the last good plan may stand in.", 3, low=0, high=1000
    )
    failure_limit: int = parameter(
        "Failed or late solves in a row that latch the safe command.", 10, low=1, high=10**9
    )
    command_interpolation: str = parameter(
        "Between solves. `auto`: hold if the controller's model assumes that, and else linear.",
        "auto", choices=("auto", "hold", "linear"),
    )  # fmt: skip
    command_feedback: bool = parameter(
        "Between solves, apply the controller's local feedback law, if it has one.", True
    )
    prediction_stride: int = parameter(
        "The status holds the plan's prediction, for reports, at every so many ticks. 0: never.",
        1, low=0, high=10**9,
    )  # fmt: skip
    autostart: bool = parameter("Configure and activate at start-up.", True)
    recorder_timeout: float = parameter(
        "Autostart waits this long at most for a subscriber to ~/ready, such as a recorder.",
        0.0, unit="s", low=0, high=3600,
    )  # fmt: skip
    realtime_priority: int = parameter(
        "SCHED_FIFO priority of the ticks; the solver gets two less. 0: normal scheduling.",
        0,
        low=0,
        high=99,
    )
    cpu_affinity: tuple[int, ...] = parameter(
        "The CPUs that the process may use. Empty: all.", (), low=0, high=4095
    )
    lock_memory: bool = parameter("Keep the process's memory from being paged out.", False)
    fault: str = parameter("A fault to rehearse.", "none", choices=("none", *FAULTS))
    fault_start: int = parameter("The tick at which it begins.", 5, low=0, high=10**9)
    fault_ticks: int = parameter("How many ticks it spoils.", 5, low=1, high=10**9)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.ordered("deadline", self.deadline, "period", self.period)
        if self.command_lifetime:
            gap = self.period + self.deadline_in_force
            checks.ordered("period + deadline", gap, "command_lifetime", self.command_lifetime)

    @property
    def deadline_in_force(self) -> float:
        """The deadline in seconds: `deadline`, or if that is 0, half the period and at most 1 s."""
        return self.deadline or min(self.period / 2, 1.0)

    @property
    def input_timeout_ns(self) -> int:
        """Internal. The input timeout in nanoseconds, with its default applied."""
        return to_nanoseconds(self.input_timeout) or 2 * self.period_ns

    @property
    def command_lifetime_ns(self) -> int:
        """Internal. The lifetime of a command in nanoseconds, with its default applied."""
        return to_nanoseconds(self.command_lifetime) or 2 * self.period_ns


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(NodeSettings):
    """The ROS parameters that every simulator has.

    To add your own, subclass it as a frozen, keyword-only dataclass, and declare each field with
    `parameter`.
    """

    steps: int = parameter("The run ends after this many periods.", 1000, low=1, high=10**9)
    stop_at_goal: bool = parameter("End sooner, once the goal is reached.", True)
    samples_per_period: int = parameter("Sensor messages in each period.", 1, low=1, high=100)
    seed: int = parameter("Of the plant's random parts.", 0, low=0, high=2**32)
    real_time_factor: float = parameter(
        "Simulated seconds per second. 0: as fast as the controller answers.", 0.0, low=0, high=1e9
    )
    command_timeout: float = parameter(
        "Wall time to wait for a command in simulated time.", 5.0, unit="s", low=1e-3, high=86400
    )
    wait_for: tuple[str, ...] = parameter(
        "More std_msgs/Bool topics that must say true before the run starts.", ()
    )

    @property
    def samples_in_force(self) -> int:
        """Internal. The samples in each period, with one at the time of each command."""
        return math.lcm(self.samples_per_period, self.commands_per_period)
