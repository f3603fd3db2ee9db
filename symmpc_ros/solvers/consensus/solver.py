"""All the agents of a problem, in one process."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.risk import Risk
from symmpc_ros.solvers.consensus.agent import ConsensusAgent
from symmpc_ros.solvers.consensus.gap import duality_gap
from symmpc_ros.solvers.consensus.graph import CommunicationGraph
from symmpc_ros.solvers.consensus.joint_risk import check_chances, joint_risk
from symmpc_ros.solvers.consensus.link import Note
from symmpc_ros.solvers.consensus.local import LocalProblem
from symmpc_ros.solvers.consensus.local_qp import LocalQp
from symmpc_ros.solvers.consensus.method import Options
from symmpc_ros.solvers.solution import Residuals, Status, Violation


@dataclass(frozen=True, eq=False)
class ConsensusSolution:
    status: Status
    decisions: list[Array]
    """Each agent's x."""
    estimates: Array
    """(agents, size): of the shared variables, or of the multipliers."""
    cost: float
    residual: float
    """The most by which a shared limit is exceeded, or two agents differ on a shared variable."""
    iterations: int
    """Exchanges of messages."""
    solve_time: float
    violation: Violation | None = None
    """If an agent's own problem has no answer: the agent and the constraint."""
    residuals: Residuals | None = None
    """Once the agents rest: `residual` as that of the limits, and the duality gap."""
    local: bool = False
    """Whether the status holds only near these decisions, as a program need not be convex."""
    risk: Risk | None = None
    """If a problem has a `chance`: bounds on the probability that any agent breaks a limit."""


def assess(problems: Sequence[LocalProblem], decisions: Sequence[Array]) -> tuple[float, float]:
    """The cost and the residual."""
    pairs, shared = list(zip(problems, decisions, strict=True)), problems[0].shared
    if shared:
        residuals = np.ptp([x[:shared] for x in decisions], axis=0)
    else:
        residuals = np.sum([problem.usage_at(x) for problem, x in pairs], axis=0)
    return sum(problem.cost_at(x) for problem, x in pairs), float(residuals.max(initial=0.0))


class ConsensusSolver:
    """Another `solve` goes on from the last. The options are those of `ConsensusAgent`."""

    def __init__(
        self, problems: Sequence[LocalProblem], graph: CommunicationGraph, **options: Any
    ) -> None:
        if len(problems) != graph.agents:
            raise InputError(
                f"the graph has {graph.agents} agents, but {len(problems)} problems came"
            )
        self._problems, self._notes = list(problems), list[Note]()
        self.agents = [
            ConsensusAgent(problem, graph, index, **options)
            for index, problem in enumerate(problems)
        ]
        first, self._tolerance = problems[0], Options.of(options).tolerance
        for index, problem in enumerate(problems):
            if (problem.shared, problem.size) != (first.shared, first.size):
                raise InputError(
                    f"agent {index} shares {_describe(problem)}, but agent 0 {_describe(first)}"
                )
        check_chances(problems)

    def reset(self) -> None:
        self._notes = []
        for agent in self.agents:
            agent.reset()

    def update(self, problems: Sequence[LocalProblem]) -> None:
        """Other problems of the same shapes, which start from the present estimates."""
        checks.integer("the number of problems", len(problems), len(self.agents), len(self.agents))
        for agent, problem in zip(self.agents, problems, strict=True):
            agent.check_shape(problem)
        check_chances(problems)
        for agent, problem in zip(self.agents, problems, strict=True):
            agent.update(problem, agent.plan + 1)
        self._problems = list(problems)

    def solve(
        self,
        time_limit: float | None = None,
        iteration_limit: int | None = 10_000,
        *,
        is_lost: Callable[[Note], bool] = lambda _note: False,
    ) -> ConsensusSolution:
        """Until all agents rest. `is_lost` decides the fate of each note."""
        started, agents, iterations = time.monotonic(), self.agents, 0
        deadline = started + checks.limit("time_limit", time_limit)
        limit = checks.limit("iteration_limit", iteration_limit)
        while not (failure := next((agent.failure for agent in agents if agent.failure), None)):
            # A new call first listens, since a silent neighbour may be back.
            resting = all(agent.resting for agent in agents) and (iterations > 0 or limit <= 0)
            if resting or iterations >= limit or time.monotonic() >= deadline:
                break
            self._exchange(is_lost)
            iterations += 1
        decisions = [agent.decision.copy() for agent in agents]
        cost, residual = assess(self._problems, decisions)
        status = Status.ITERATION_LIMIT if iterations >= limit else Status.TIME_LIMIT
        residuals = None
        if failure:
            status = failure[0]
        elif resting:
            gap, magnitude = duality_gap(agents)
            residuals, best = (
                Residuals(0.0, residual, gap),
                gap <= math.sqrt(self._tolerance) * magnitude,
            )
            status = self._status_at_rest(residual, best=best)
        estimates = np.array([agent.estimate for agent in agents])
        return ConsensusSolution(
            status=status,
            decisions=decisions,
            estimates=estimates,
            cost=cost,
            residual=residual,
            iterations=iterations,
            solve_time=time.monotonic() - started,
            violation=failure[1] if failure else None,
            residuals=residuals,
            local=not all(isinstance(problem, LocalQp) for problem in self._problems),
            risk=joint_risk(self._problems, decisions, estimates, status),
        )

    def _status_at_rest(self, residual: float, *, best: bool) -> Status:
        """The agents' own rule sees neither a split network, nor multipliers that creep on."""
        agents = self.agents
        sizes = [
            np.abs(a.estimate if p.shared else [p.usage_at(a.decision), p.usage_at(p.rest)]).max()
            for a, p in zip(agents, self._problems, strict=True)
        ]
        size = max(sizes) if self._problems[0].shared else sum(sizes)
        if residual > math.sqrt(self._tolerance) * size + 1e-6 * min(self._span(), 1.0):
            return Status.ITERATION_LIMIT
        heard = [(agent.index, other) for agent in agents for other in agent.heard_neighbours]
        whole = not CommunicationGraph(len(agents), heard).parts.any()
        return Status.SOLVED if best and whole else Status.FEASIBLE

    def _span(self) -> float:
        """How far the bounds let a coupled quantity move."""
        spans = (
            (p.ub - p.lb)[: p.shared] if p.shared else p.usage_at(p.ub) - p.usage_at(p.lb)
            for p in self._problems
        )
        with np.errstate(invalid="ignore"):
            return max(float(np.nan_to_num(np.abs(span), nan=1.0).max()) for span in spans)

    def _exchange(self, is_lost: Callable[[Note], bool]) -> None:
        inboxes: list[list[Note]] = [[] for _ in self.agents]
        for note in self._notes:
            if not is_lost(note):
                inboxes[note.receiver].append(note)
        self._notes = []
        for agent, notes in zip(self.agents, inboxes, strict=True):
            agent.listen(notes)
            agent.advance()
            self._notes += agent.speak()


def _describe(problem: LocalProblem) -> str:
    return f"{problem.size} {'variables' if problem.shared else 'limits'}"
