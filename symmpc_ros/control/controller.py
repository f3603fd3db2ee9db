"""A controller: measurements and a time limit in, a plan out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symmpc_ros.control.course import Braking
from symmpc_ros.control.feedback import Feedback
from symmpc_ros.control.prediction import Prediction
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers import Solution, Status

TUNING = "~/tuning"
"""The input on which changes to a controller's `tunables` come."""


@dataclass(frozen=True, eq=False)
class Sample:
    """One message of one of a controller's inputs.

    Args:
        input: The input's name.
        time: The time of the measurement, in seconds on the node's clock.
        value: What the topic's `to_value` made of the message, usually an array.
    """

    input: str
    time: float
    value: Any


@dataclass(frozen=True, eq=False)
class SentCommand:
    """A command that was published, whether it came from a new plan or was a fallback.

    Args:
        time: The command's stamp, in seconds on the node's clock.
        valid_until: The time at which it expires, in seconds on the same clock.
        value: The command vector, of shape (size,).
        latency: The seconds from `time` until it was really published; zero in simulated time.
    """

    time: float
    valid_until: float
    value: Array
    latency: float = 0.0


@dataclass(frozen=True, eq=False)
class Observation:
    """What a controller knows at a tick, as `Controller.step` receives it.

    Args:
        time: The time of the tick, in seconds on the node's clock.
        latest: The newest sample of each input, by name. All required inputs are present and fresh.
        samples: Every sample since the last step, oldest first.
        sent: Every command that was published since the last step, oldest first.
        recorded: In a replay, the signals that this step gave when it was recorded.
        last_command: The newest command vector that was published, even if that was before a reset.
            At first it is the safe command.
    """

    time: float
    latest: Mapping[str, Sample]
    samples: Sequence[Sample] = ()
    sent: Sequence[SentCommand] = ()
    recorded: Mapping[str, Array] = field(default_factory=dict)
    last_command: Array | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """The result of `Controller.step`: the command for now, and fallbacks for later ticks.

    Args:
        commands: An array of shape (steps, size). The first row is the command for now. The others,
            a period apart, are sent if later ticks get no usable plan.
        status: How the solve ended. A plan that is `SOLVED` or `FEASIBLE` is used.
        feasible: Whether a plan that stopped at a time or iteration limit keeps all constraints,
            and so may be used too.
        iterations: The solver's iteration count. A replay passes it back as `iteration_limit` where
            the time limit had stopped the solve.
        detail: Text that is shown with the status, unless that is `SOLVED`.
        signals: Arrays to record in the status message by name, such as a state estimate.
        messages: Values to publish on the spec's `outputs`, by topic name. They go out after the
            command, if the plan is used.
        objection: If not empty, why the inputs cannot be acted on. The safe command is then sent,
            but the tick does not count toward `failure_limit`.
        fallback: A function that computes a later command in place of a row of `commands`, from the
            newest samples and that row's index. It is ignored if `feedback` is given.
        view: Any value, from which the spec's `displays` are made.
        feedback: A feedback law for the commands between solves, if a period has several.
        warning: What is wrong although the plan can be used, for the status and /diagnostics.
        prediction: A function that returns the `Prediction` which a report shows of this plan.
            Without it, the report has no plans.
    """

    commands: Array
    status: Status = Status.SOLVED
    feasible: bool = False
    iterations: int = 0
    detail: str = ""
    signals: Mapping[str, Array] = field(default_factory=dict)
    messages: Mapping[str, Any] = field(default_factory=dict)
    objection: str = ""
    fallback: Callable[[Mapping[str, Sample], int], Array] | None = None
    view: Any = None
    feedback: Feedback | None = None
    warning: str = ""
    prediction: Callable[[], Prediction] | None = None

    @classmethod
    def from_solution(cls, solution: Solution, **signals: Array) -> "Plan":
        """Return the plan whose commands are a solver's planned inputs.

        Args:
            solution: The solver's result. Its status, iteration count and violation are taken over.
            **signals: Arrays to record in the status message, by name.
        """
        broken = solution.violation
        return cls(
            commands=solution.inputs,
            status=solution.status,
            feasible=broken is None,
            iterations=solution.iterations,
            detail=str(broken or ""),
            signals=signals,
        )


class Controller(ABC):
    """The base of every controller, which turns measurements into a plan without using ROS.

    Subclass it, set `inputs`, and define `step` and `safe_command`. The node, a simulation and a
    replay all drive the same class. `step`, `prepare` and `reset` run on the solver's thread. The
    other methods may run at the same time, so they must be quick and must not use data that those
    three change.
    """

    inputs: Sequence[str]
    """The names of the required inputs. If one is missing or stale, the safe command is sent."""
    optional_inputs: Sequence[str] = ()
    """The inputs, such as references, that need not arrive and never go stale."""
    message_inputs: Sequence[str] = ()
    """Optional inputs of separate events, such as goals. A bad message spoils one tick only."""
    pooled_inputs: Sequence[str] = ()
    """The inputs that have several publishers.

    A message is kept even if it is older than another. A bad one causes the safe command until it
    is stale, whatever good ones follow.
    """
    journal_inputs: Sequence[str] = ()
    """The inputs whose every message reaches `step`, after the other samples and as it arrived."""
    input_timeouts: Mapping[str, float] = {}
    """The seconds after which an input is stale, by name, in place of `input_timeout`."""
    outlasting_commands = False
    """Whether the first step after a reset is also told of the commands from before it."""
    feedback_input = ""
    """The input that `Plan.feedback` acts on, whose value must be a vector of message fields."""
    piecewise_constant = False
    """Whether its plans assume that a command is held for a period, and so are not interpolated."""
    notice = ""
    """A remark for the user before a run, such as that a reference is out of reach."""
    braking: Braking | None = None
    """How to bring the plant to rest, if the safe command only suits a plant that is at rest."""
    recorded_files: Mapping[str, str] = {}
    """By parameter, the text that a bag keeps in place of a file that refers to other files."""
    is_obeyed = True
    """Whether the plant gets the commands. It is false in a replay of sensor topics alone."""

    @abstractmethod
    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        """Compute and return the plan for one tick.

        Args:
            observation: The measurements, and the commands that were sent since the last step.
            time_limit: The seconds within which to return, or None for no limit.
            iteration_limit: The most solver iterations, or None for no limit. A replay gives it in
                place of `time_limit`, to stop where the recorded solve stopped.
        """

    @abstractmethod
    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        """Return the command vector, of shape (size,), to send when there is no usable plan.

        Args:
            latest: The last good sample of each input, by name. It may be empty.
        """

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        """Return the safe command that follows a given command. By default it is `safe_command`.

        Args:
            last: The preceding command vector, of shape (size,).
            latest: The last good sample of each input, by name. It may be empty.
            now: The time in seconds on the node's clock, or None if no fresher command will follow.
        """
        return self.safe_command(latest)

    def rate_limits(self) -> Array | None:
        """Return the rate limits of the ramp to the safe command, or None to jump to it.

        The result has the shape (2, size): the lowest and the highest change per second of each
        entry of the command.
        """
        return None

    def prepare(self, time_limit: float | None) -> None:  # noqa: B027
        """Do work for the next step in advance, once a command has been published.

        It is not always called, and never in a replay, so `step` must do the work if it is not
        done.

        Args:
            time_limit: The seconds within which to return, or None for no limit.
        """

    def describe(self) -> str:
        """Return a line for the node to log once it is configured, or an empty string."""
        return ""

    def tunables(self) -> Mapping[str, Array]:
        """Return the values that may change during a run, which become parameters `tuning.KEY`."""
        return {}

    def check_tuning(self, changes: Mapping[str, Any]) -> Mapping[str, Array]:
        """Check changes to the `tunables`, and raise `InputError` to refuse them.

        Args:
            changes: The requested values, by key.

        Returns:
            The accepted values as arrays by key, which reach `step` as a sample of the input
                `~/tuning`.
        """
        raise InputError("this controller cannot be tuned while it runs")

    def reset(self) -> None:  # noqa: B027
        """Forget all estimates and warm starts."""

    def check(self, sample: Sample) -> None:
        """Raise `InputError` if a sample cannot be used. By default its numbers must be finite.

        Args:
            sample: A sample that has just arrived.
        """
        checks.array(sample.input, np.ravel(sample.value), (-1,))

    def ignores(self, sample: Sample) -> bool:
        """Return whether to drop a sample that is meant for other nodes on the same topic.

        Args:
            sample: A sample that has just arrived.
        """
        return False

    def admits(self, command: Array) -> bool:
        """Return whether a command is within the actuators' limits. If not, it is not sent.

        Args:
            command: A finite command vector, of shape (size,).
        """
        return True
