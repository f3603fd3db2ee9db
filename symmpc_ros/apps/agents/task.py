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
    """A distributed optimisation problem that the agent node solves over a receding horizon.

    Subclass it, set `graph`, and define the abstract methods. Time is divided into slots, each with
    one plan and one command. Agents and slots count from 0. A node, called a host, may run several
    agents, and asks only about its own.

    Args:
        settings: The node's parameters, such as `agents`, `horizon` and `task_file`.
    """

    graph: CommunicationGraph
    """The links over which the agents exchange messages."""
    applied_limits: Sequence[int] = ()
    """The rows of `usage` that constrain the first slot's command. Applied commands keep them."""
    tolerance = 1e-3
    """The largest consensus residual that the first plan of a simulated run may have."""
    spare = 0.0
    """The margin by which the inequalities are tightened, which the risk bound allows for."""
    takes_forecasts = False
    """Whether the hosts subscribe to weather forecasts, and pass them to `take_forecast`."""

    def __init__(self, settings: TaskSettings) -> None:
        self.settings = settings

    @abstractmethod
    def initial_state(self, agent: int) -> Array:
        """Return an agent's state vector for setting up the solver and starting a simulation.

        Args:
            agent: The agent's number.
        """

    @abstractmethod
    def problem(self, agent: int, slot: int, state: Array) -> LocalProblem:
        """Return an agent's `LocalQp` or `LocalProgram`, which must always have the same shape.

        Args:
            agent: The agent's number.
            slot: The number of the plan's first slot.
            state: The agent's state vector at the start of that slot.
        """

    @abstractmethod
    def command(self, agent: int, state: Array, decision: Array) -> Array:
        """Return the command vector for a plan's first slot, of one length for all agents.

        Args:
            agent: The agent's number.
            state: The agent's state vector at the start of the slot.
            decision: The values of the decision variables x of the agent's problem.
        """

    @abstractmethod
    def safe_command(self, agent: int) -> Array:
        """Return the command vector to send when an agent has no plan.

        It must use no more of a shared constraint than the x nearest to zero within the bounds
        does.

        Args:
            agent: The agent's number.
        """

    def predict(self, agent: int, slot: int, state: Array, command: Array) -> Array:
        """Return an agent's state vector at the end of a slot. By default it does not change.

        Args:
            agent: The agent's number.
            slot: The slot's number.
            state: The agent's state vector at the start of the slot.
            command: The command vector that is applied during the slot.
        """
        return state

    def shift(self, estimate: Array) -> Array:
        """Return a warm start for the plan of the next slot. By default it is `estimate` itself.

        Args:
            estimate: The last plan's vector of shared variables, or of the multipliers of the
                shared constraints.
        """
        return estimate

    def check_state(self, agent: int, state: Array) -> None:  # noqa: B027
        """Raise `InputError` if a measured state cannot be true. By default all are accepted.

        Args:
            agent: The agent's number.
            state: The measured state vector, whose entries are finite.
        """

    def admits(self, agent: int, command: Array) -> bool:
        """Return whether an agent's actuators can carry out a command. By default they can.

        Args:
            agent: The agent's number.
            command: The agent's command vector.
        """
        return True

    def take_forecast(self, forecast: Forecast | None) -> None:  # noqa: B027
        """Receive a weather forecast, if `takes_forecasts` is set.

        Args:
            forecast: Its `times` in seconds from the start of slot 0, with `temperatures` in °C,
                `irradiances` in W/m² and any `prices` per kWh. None means to forget all forecasts.
        """

    def lacks(self, slot: int) -> str:
        """Return in words what is missing to plan a slot. Planning waits until this is empty.

        Args:
            slot: The number of the plan's first slot.
        """
        return ""

    def review(self, agent: int, slot: int, state: Array) -> str:
        """Inspect the state with which a slot begins, and return a warning or an empty string.

        Args:
            agent: The agent's number.
            slot: The number of the slot that begins.
            state: The agent's measured state vector.
        """
        return ""

    def first_problems(self) -> list[LocalProblem]:
        """Return all agents' problems for slot 0, as `ConsensusSolver` takes them."""
        return [self.problem(n, 0, self.initial_state(n)) for n in range(self.graph.agents)]

    def make_site(self, settings: AgentsSimulatorSettings) -> "Site":
        """Internal. The simulated world, which by default follows `predict`."""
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
