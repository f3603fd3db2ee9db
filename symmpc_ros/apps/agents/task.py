"""What the agents are to do: each one's problem in each slot, and what it means for the plant."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from symmpc_ros.apps.agents.forecast import Forecast
from symmpc_ros.apps.agents.settings import AgentsSimulatorSettings, TaskSettings
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.local import LocalProblem


class Task(ABC):
    """Agents and slots count from 0. A host asks only about its own agents."""

    graph: CommunicationGraph
    applied_limits: Sequence[int] = ()
    """The shared limits that bind the command of a plan's first slot. They always hold."""
    tolerance = 1e-3
    """A simulated run's first plan may exceed a shared limit, or disagree, by so much."""
    spare = 0.0
    """Its problems' inequalities are tighter than they need be by so much, which a risk counts."""
    takes_forecasts = False
    """Whether its hosts listen for forecasts of the weather."""

    def __init__(self, settings: TaskSettings) -> None:
        self.settings = settings

    @abstractmethod
    def initial_state(self, agent: int) -> Array:
        """A simulation starts from it, and the solver is set up for it."""

    @abstractmethod
    def problem(self, agent: int, slot: int, state: Array) -> LocalProblem:
        """For a plan that begins with this slot and state. All have the same shape."""

    @abstractmethod
    def command(self, agent: int, state: Array, decision: Array) -> Array:
        """For the plan's first slot."""

    @abstractmethod
    def safe_command(self, agent: int) -> Array:
        """It may use no more of a shared limit than the x nearest to zero does."""

    def predict(self, agent: int, slot: int, state: Array, command: Array) -> Array:
        """The state at the end of a slot."""
        return state

    def shift(self, estimate: Array) -> Array:
        """Shared variables, or multipliers, as a guess for one slot later."""
        return estimate

    def check_state(self, agent: int, state: Array) -> None:  # noqa: B027
        """Raise `InputError` if a finite measurement cannot be true."""

    def admits(self, agent: int, command: Array) -> bool:
        return True

    def take_forecast(self, forecast: Forecast | None) -> None:  # noqa: B027
        """Its times count from the start of slot 0. None: forget all that was heard."""

    def lacks(self, slot: int) -> str:
        """What is still missing for this slot's plan, which is not begun until nothing is."""
        return ""

    def review(self, agent: int, slot: int, state: Array) -> str:
        """Sees the state with which a slot begins. Returns a warning for that slot, if any."""
        return ""

    def first_problems(self) -> list[LocalProblem]:
        """Of all agents, for a `ConsensusSolver`."""
        return [self.problem(n, 0, self.initial_state(n)) for n in range(self.graph.agents)]

    def make_site(self, settings: AgentsSimulatorSettings) -> "Site":
        return Site(self)


class Site:
    """The simulated world of a task. This one follows the task's own model."""

    def __init__(self, task: Task) -> None:
        self._task, self._applied = task, np.zeros(1)
        self.states = np.array([task.initial_state(a) for a in range(task.graph.agents)], float)
        """(agents, size): what each agent measures."""

    def advance(self, slot: int, share: float, commands: Array) -> None:
        """By a share of a slot, with a row of commands for each agent."""
        self._applied = self._applied + share * commands

    def end_slot(self, slot: int) -> None:
        if self._applied.ndim > 1:
            predict, states = self._task.predict, enumerate(self.states)
            self.states = np.array(
                [predict(n, slot, x, self._applied[n]) for n, x in states], float
            )
        self._applied = np.zeros(1)

    def within_limits(self) -> bool:
        return True

    def forecast(self) -> Forecast | None:
        """To publish now, with times that count from now."""
        return None

    def signals(self) -> Mapping[str, Array]:
        return {}

    def data(self) -> Mapping[str, Array]:
        """Signals that are recorded once."""
        return {}

    def verdict(self) -> tuple[bool, Mapping[str, float]]:
        """At the end: whether all went well, and figures for the summary."""
        return True, {}
