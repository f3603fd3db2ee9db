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
    """The result of `ConsensusSolver.solve`.

    Args:
        status: How the solve ended. Agents that cannot agree end at `ITERATION_LIMIT`.
        decisions: Each agent's decision variables x, in the order of the problems.
        estimates: Each agent's estimate of the shared variables, or of the multipliers of the
            shared constraints, with one row for each agent.
        cost: The sum of all agents' costs.
        residual: The most by which a shared constraint is exceeded, or by which two agents differ
            on a shared variable.
        iterations: The number of message exchanges in this call.
        solve_time: The duration of this call, in seconds.
        violation: The agent and the constraint, if an agent's own problem has no solution.
        residuals: The constraint residual and the duality gap, or None if the agents have not come
            to rest.
        local: Whether the status holds only near these decisions. It is true if any problem is a
            `LocalProgram`, whose convexity is not checked.
        risk: Bounds on the probability that any agent violates a constraint, or None if no problem
            has a `chance`.
    """

    status: Status
    decisions: list[Array]
    estimates: Array
    cost: float
    residual: float
    iterations: int
    solve_time: float
    violation: Violation | None = None
    residuals: Residuals | None = None
    local: bool = False
    risk: Risk | None = None


def assess(problems: Sequence[LocalProblem], decisions: Sequence[Array]) -> tuple[float, float]:
    """The cost and the residual."""
    pairs, shared = list(zip(problems, decisions, strict=True)), problems[0].shared
    if shared:
        residuals = np.ptp([x[:shared] for x in decisions], axis=0)
    else:
        residuals = np.sum([problem.usage_at(x) for problem, x in pairs], axis=0)
    return sum(problem.cost_at(x) for problem, x in pairs), float(residuals.max(initial=0.0))


class ConsensusSolver:
    """Minimises the sum of several agents' costs by messages between neighbours, in one process.

    Args:
        problems: A `LocalQp` or `LocalProgram` for each agent. All must have the same number of
            shared variables, or of shared constraints.
        graph: The links between the agents.
        **options: `method` is "admm" (the default), "proximal", "subgradient" or "dual". The last
            three take the step `step` / (k + 1)^`decay` in round k, and average with `weights` that
            are "agreed" or "sinkhorn"; "admm" only starts from `step`. The agents stop when they
            move and disagree by less than the relative `tolerance`. A neighbour that is silent for
            `patience` exchanges is left out. "dual" restarts its average once the multipliers move
            by less than the relative `restart_threshold`.
    """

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
        """Forget the agents' estimates and messages, so that the next solve starts cold."""
        self._notes = []
        for agent in self.agents:
            agent.reset()

    def update(self, problems: Sequence[LocalProblem]) -> None:
        """Replace the problems, and keep the present estimates as a warm start.

        Args:
            problems: A new problem for each agent, of the same class as its last one and with the
                same numbers of variables, shared variables and shared constraints.
        """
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
        """Exchange messages until all agents have converged, continuing from the last call.

        Args:
            time_limit: The most time to spend, in seconds. None sets no limit.
            iteration_limit: The most message exchanges to make. None sets no limit.
            is_lost: A function that simulates packet loss. It gets each message, which has a
                `sender` and a `receiver`, and returns True to drop it.

        Returns:
            The agents' present decisions, with a status that says whether they have converged.
        """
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
