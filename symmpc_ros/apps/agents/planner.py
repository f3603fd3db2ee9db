"""One agent over the receding horizon: it poses each slot's problem, and commits to a command."""

import numpy as np

from symmpc_ros.apps.agents.settings import HostSettings
from symmpc_ros.apps.agents.task import Task
from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.chance.risk import risk_of
from symmpc_ros.solvers.consensus.agent import ConsensusAgent
from symmpc_ros.solvers.consensus.local import LocalProblem


class Planner:
    def __init__(self, task: Task, index: int, settings: HostSettings) -> None:
        self._task, self.index = task, index
        state = checks.array("the initial state", task.initial_state(index), (-1,))
        self.agent = ConsensusAgent(
            task.problem(index, 0, state), task.graph, index, **settings.options
        )
        self.state_size = len(state)
        self.safe = checks.array("the safe command", task.safe_command(index), (-1,))
        self._rows = list(task.applied_limits)
        limits = 0 if self.agent.problem.shared else self.agent.problem.size
        checks.within("applied_limits", np.array(self._rows), 0, limits - 1)
        if self._rows:
            self._floor(self.agent.problem)
        self._forget()

    def reset(self) -> None:
        self.agent.reset()
        self._forget()

    def _forget(self) -> None:
        self.command = self._before = self.safe
        self.warning = ""
        self.risk = 1.0
        """The bound for the plan that is applied, if its problem has a chance."""

    def pose(self, slot: int, state: Array, *, ahead: bool) -> None:
        """With `ahead`, the state is that of one slot before."""
        task = self._task
        if ahead:
            state = task.predict(self.index, slot - 1, state, self.command)
        problem = task.problem(self.index, slot, state)
        floor = self._floor(problem) if self._rows else None
        self.agent.update(problem, slot, task.shift)
        if floor is not None:
            self.agent.hold_shares(self._rows, floor)

    def commit(self, slot: int, state: Array, *, usable: bool) -> str:
        """Take the command for the slot that begins. Returns why it is the safe one, if it is."""
        agent, self._before, self.command = self.agent, self.command, self.safe
        self.risk, self.warning = 1.0, self._task.review(self.index, slot, state)
        if agent.failure:
            status, broken = agent.failure
            return f"{broken.constraint} cannot be met ({status.value})"
        if not (usable and agent.advanced):
            return f"agent {self.index} has no plan for this slot"
        decision = self._within_share(agent.decision)
        if agent.problem.drawn and not self.warning:
            self._assess(decision)
        command = self._task.command(self.index, state, decision)
        self.command = checks.array("the task's command", command, self.safe.shape)
        return ""

    @property
    def handover(self) -> Array:
        """Within the old share and the new, since the hosts do not all change at one instant."""
        if not self._rows:
            return self.command
        nearer = np.abs(self._before - self.safe) < np.abs(self.command - self.safe)
        return np.where(nearer, self._before, self.command)

    def _assess(self, decision: Array) -> None:
        """This does not count on the optimum, so it holds however far the agents got."""
        risk = risk_of([self.agent.problem.evidence(decision, spare=self._task.spare)])
        self.risk, self.warning = risk.bound, "" if risk.is_met else f"agent {self.index}: {risk}"

    def _floor(self, problem: LocalProblem) -> Array:
        floor = problem.usage_at(problem.rest)[self._rows]
        if floor.max() > 0:
            raise InputError(
                f"agent {self.index} uses {floor.max():.3g} more than its share of limit "
                f"{self._rows[floor.argmax()]} even at rest; give it a larger share"
            )
        return np.asarray(floor)

    def _within_share(self, decision: Array) -> Array:
        """Scaled toward rest until it fits. The usage is convex, so one step does it."""
        problem, shares = self.agent.problem, self.agent.shares
        if shares is None:
            return decision
        wanted = problem.usage_at(decision)[self._rows] - shares.floor
        room = np.maximum(shares.allowance - shares.floor, 0)
        scale = (room[wanted > room] / wanted[wanted > room]).min(initial=1.0)
        return np.asarray(problem.rest + scale * (decision - problem.rest))
