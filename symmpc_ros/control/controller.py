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
    """One measurement of one input. Times are in seconds, on the node's clock."""

    input: str
    time: float
    value: Any


@dataclass(frozen=True, eq=False)
class SentCommand:
    """A command that went out, which may have been a fallback."""

    time: float
    valid_until: float
    value: Array
    latency: float = 0.0
    """How long after `time` it really went out. In simulated time that is zero."""


@dataclass(frozen=True, eq=False)
class Observation:
    """What a controller knows at a tick."""

    time: float
    latest: Mapping[str, Sample]
    """The newest sample of each input. All but the optional ones are present and fresh."""
    samples: Sequence[Sample] = ()
    """Every sample since the last step, oldest first."""
    sent: Sequence[SentCommand] = ()
    """Every command since the last step, oldest first."""
    recorded: Mapping[str, Array] = field(default_factory=dict)
    """In a replay, the signals that this step gave when it was recorded."""
    last_command: Array | None = None
    """The newest that went out, even from before a reset; at first, the safe command."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A controller's answer."""

    commands: Array
    """(steps, size): the command for now, then those to use if later ticks get no answer."""
    status: Status = Status.SOLVED
    feasible: bool = False
    """Whether a plan that was cut short keeps all limits, and so may be used."""
    iterations: int = 0
    detail: str = ""
    """Shown with the status, unless that is SOLVED."""
    signals: Mapping[str, Array] = field(default_factory=dict)
    """Anything worth recording, such as an estimate."""
    messages: Mapping[str, Any] = field(default_factory=dict)
    """For other controllers, by output name. They go out after the command, if the plan is used."""
    objection: str = ""
    """Why the inputs cannot be acted on. As with a stale one, the safe command does not latch."""
    fallback: Callable[[Mapping[str, Sample], int], Array] | None = None
    """In place of a later row of `commands`: from the newest samples, and that row's index."""
    view: Any = None
    """What the node's displays are made from."""
    feedback: Feedback | None = None
    """The law for the commands between solves, if there are several in a period."""
    warning: str = ""
    """What is wrong although the plan can be used. It is shown in the status and /diagnostics."""
    prediction: Callable[[], Prediction] | None = None
    """Makes what a report shows of this plan. Without it, the report shows the commands."""

    @classmethod
    def from_solution(cls, solution: Solution, **signals: Array) -> "Plan":
        """The plan whose commands are a solver's inputs."""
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
    """The node, `simulate` and `replay` all drive this same object.

    `step`, `prepare` and `reset` run on the solver's thread. The other methods may run beside them,
    so they must be quick and must not touch what those change.
    """

    inputs: Sequence[str]
    """The names of the measurements that it needs."""
    optional_inputs: Sequence[str] = ()
    """Such as references: none need arrive, and the last one never goes stale."""
    message_inputs: Sequence[str] = ()
    """Optional too, but each stands alone, as a goal or a peer's does: a bad one costs one tick."""
    pooled_inputs: Sequence[str] = ()
    """Those with several sources: none is dropped for its age, and a bad one counts until stale."""
    journal_inputs: Sequence[str] = ()
    """Each message changes a state. All reach a step, last and in order, whatever their stamps."""
    input_timeouts: Mapping[str, float] = {}
    """Seconds, for those that `input_timeout` does not suit."""
    outlasting_commands = False
    """Whether the first step after a reset is also told of the commands from before it."""
    feedback_input = ""
    """The input that `Plan.feedback` acts on. Its value is a vector of its message's numbers."""
    piecewise_constant = False
    """Whether its plans assume that a command is held for a period, and so are not interpolated."""
    notice = ""
    """What the user should know before a run, such as that a reference is out of reach."""
    braking: Braking | None = None
    """If its commands cannot simply end. Then the safe command is only for a plant at rest."""
    recorded_files: Mapping[str, str] = {}
    """By parameter: the text that a bag should keep, in place of a file that refers to others."""
    is_obeyed = True
    """A replay of sensor topics alone clears this, as the plant did not get its commands."""

    @abstractmethod
    def step(
        self, observation: Observation, time_limit: float | None, iteration_limit: int | None
    ) -> Plan:
        """Plan within `time_limit` seconds. A replay gives `iteration_limit` in its place."""

    @abstractmethod
    def safe_command(self, latest: Mapping[str, Sample]) -> Array:
        """What to send when there is no plan. `latest` has the last good samples, if any."""

    def safe_command_after(
        self, last: Array, latest: Mapping[str, Sample], now: float | None
    ) -> Array:
        """The same, given the last command. `now` is None if no fresher one will follow."""
        return self.safe_command(latest)

    def rate_limits(self) -> Array | None:
        """(2, size): the least and greatest change a second, on the way to the safe command."""
        return None

    def prepare(self, time_limit: float | None) -> None:  # noqa: B027
        """Work ahead for the next step, once a command is out. A step must do it if it was not."""

    def describe(self) -> str:
        """What the node should log once it is configured, if anything."""
        return ""

    def tunables(self) -> Mapping[str, Array]:
        """The values that may change while it runs. The node shows them as `tuning.KEY`."""
        return {}

    def check_tuning(self, changes: Mapping[str, Any]) -> Mapping[str, Array]:
        """Raise `InputError` to refuse them. The result reaches a step as a sample of `TUNING`."""
        raise InputError("this controller cannot be tuned while it runs")

    def reset(self) -> None:  # noqa: B027
        """Forget all estimates and warm starts."""

    def check(self, sample: Sample) -> None:
        """Raise `InputError` if a measurement cannot be used."""
        checks.array(sample.input, np.ravel(sample.value), (-1,))

    def ignores(self, sample: Sample) -> bool:
        """Whether a message is only for others who share its topic."""
        return False

    def admits(self, command: Array) -> bool:
        """Whether a finite command of the right size is within the actuators' limits."""
        return True
