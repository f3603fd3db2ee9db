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
    period: float = parameter(
        "Control period: the time between two solves.", unit="s", low=_SHORTEST_PERIOD, high=86400
    )
    use_sim_time: bool = parameter("Follow /clock and not the wall clock.", False)
    commands_per_period: int = parameter(
        "Number of commands sent in each period. Those between two solves are taken from the "
        "latest plan.",
        1, low=1, high=1000,
    )  # fmt: skip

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
        "Wall time that a solve may take from the start of its period, before the fallback is "
        "sent. 0: half the period and at most 1 s, except in controllers with peers, which have "
        "their own default.",
        0.0, unit="s", low=0, high=86400,
    )  # fmt: skip
    input_timeout: float = parameter(
        "Age beyond which a measurement is stale and is not used. 0: two periods.",
        0.0, unit="s", low=0, high=1e6,
    )  # fmt: skip
    command_lifetime: float = parameter(
        "A command expires this long after its stamp. 0: two periods.",
        0.0, unit="s", low=0, high=1e6,
    )  # fmt: skip
    plan_ticks: int = parameter(
        "Number of periods for which the last good plan serves as the fallback when solves fail or "
        "are late. After that, the safe command is sent.",
        3, low=0, high=1000,
    )  # fmt: skip
    failure_limit: int = parameter(
        "Number of consecutive failed or late solves after which the safe command is latched until "
        "a reset.",
        10, low=1, high=10**9,
    )  # fmt: skip
    command_interpolation: str = parameter(
        "How commands between two solves are interpolated from the plan. `auto`: `hold` if the "
        "controller's model assumes a zero-order hold, and otherwise `linear`.",
        "auto", choices=("auto", "hold", "linear"),
    )  # fmt: skip
    command_feedback: bool = parameter(
        "Between solves, apply the controller's local feedback law, if it has one.", True
    )
    prediction_stride: int = parameter(
        "The status message includes the predicted trajectory, for reports, once in this many "
        "periods. 0: never.",
        1, low=0, high=10**9,
    )  # fmt: skip
    autostart: bool = parameter("Configure and activate the lifecycle node at start-up.", True)
    recorder_timeout: float = parameter(
        "Longest time for which `autostart` waits for a subscriber to `~/ready`, such as a "
        "recorder. 0: it does not wait.",
        0.0, unit="s", low=0, high=3600,
    )  # fmt: skip
    realtime_priority: int = parameter(
        "SCHED_FIFO priority of the control loop; the solver's thread runs two levels lower. 0: "
        "normal scheduling.",
        0, low=0, high=99,
    )  # fmt: skip
    cpu_affinity: tuple[int, ...] = parameter(
        "The CPUs that the process may use. Empty: all.", (), low=0, high=4095
    )
    lock_memory: bool = parameter("Keep the process's memory from being paged out.", False)
    fault: str = parameter(
        "A fault to inject, to test the fallback: the solver hangs, raises an exception or returns "
        "NaN, or sensor messages are dropped.",
        "none", choices=("none", *FAULTS),
    )  # fmt: skip
    fault_start: int = parameter(
        "Number of the control period in which the injected `fault` begins.", 5, low=0, high=10**9
    )
    fault_ticks: int = parameter(
        "Number of control periods for which the injected `fault` lasts.", 5, low=1, high=10**9
    )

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
    stop_at_goal: bool = parameter(
        "End the run before `steps` periods have passed, as soon as the goal is reached.", True
    )
    samples_per_period: int = parameter(
        "Number of times that the sensors are sampled in each control period.", 1, low=1, high=100
    )
    seed: int = parameter(
        "Seed of the simulated plant's random parts, such as noise and model errors.",
        0, low=0, high=2**32,
    )  # fmt: skip
    real_time_factor: float = parameter(
        "Simulated seconds per second of wall time. 0: as fast as the controller answers.",
        0.0, low=0, high=1e9,
    )  # fmt: skip
    command_timeout: float = parameter(
        "With simulated time, the longest wall time for which the simulator waits for a command.",
        5.0, unit="s", low=1e-3, high=86400,
    )  # fmt: skip
    wait_for: tuple[str, ...] = parameter(
        "Additional `std_msgs/Bool` topics that must each publish true before the run starts.", ()
    )

    @property
    def samples_in_force(self) -> int:
        """Internal. The samples in each period, with one at the time of each command."""
        return math.lcm(self.samples_per_period, self.commands_per_period)
