"""The agreement protocol: which plan an agent may follow. All of the scheme's safety is here.

An agent switches to a plan only when, in the latest message of each neighbour, that neighbour
acknowledges the plan, and the plan fits every plan that the neighbour may be on.
docs/distributed-mpc.md shows why that is enough.
"""

from dataclasses import dataclass, field

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.distributed.graph import CouplingGraph
from symmpc_ros.solvers.distributed.messages import Message, SharedPlan
from symmpc_ros.solvers.distributed.trajectory import TOLERANCE, Trajectory, overlap

# Plans of a silent agent cannot be forgotten, so only so many are taken in.
_MOST_PLANS = 8


@dataclass(eq=False)
class View:
    """What is known of another agent: its latest message, and the plans that it may be on."""

    report: Message | None = None
    plans: dict[int, Trajectory] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        return self.report is not None and self.report.live_versions <= self.plans.keys()

    @property
    def following(self) -> Trajectory | None:
        return self.plans.get(self.report.following) if self.report else None

    def pending(self) -> list[Trajectory]:
        following = self.report.following if self.report else -1
        return [plan for version, plan in self.plans.items() if version != following]

    def is_possible(self, plan: SharedPlan, slots: int) -> bool:
        report = self.report
        if report is None or plan.version in report.live_versions:
            return True
        return plan.version > report.newest and plan.due * slots > report.slot


class Ledger:
    """A `step` is the last one whose input has been decided."""

    def __init__(self, graph: CouplingGraph, first: Trajectory, slots: int) -> None:
        self._graph, self._slots, self.index = graph, slots, first.plan.owner
        self.neighbours = [j for j in graph.neighbours[self.index] if j != self.index]
        self.views = {j: View() for j in graph.within(self.index, 2) if j != self.index}
        self._conditions = graph.involving([self.index])
        self.changes = 0
        """Counts whatever could alter an intent."""
        self.impose(first)

    def impose(self, plan: Trajectory) -> None:
        """Follow a plan without asking. This alone is not covered by the protocol."""
        self.following, self.newest = plan, plan.plan.version
        self.wanted: Trajectory | None = None
        self.changes += 1

    def take_back(self, plan: Trajectory) -> None:
        """Return to the plan before a switch that no message has told of."""
        self.following, self.changes = plan, self.changes + 1

    def receive(self, message: Message) -> None:
        view = self.views.get(message.sender)
        if view and (view.report is None or message.slot > view.report.slot):
            before, view.report = (view.following, len(view.plans)), message
            view.plans = {
                v: p for v, p in view.plans.items() if view.is_possible(p.plan, self._slots)
            }
            self.changes += before != (view.following, len(view.plans))
        for plan in message.plans:
            self.offer(plan)

    def offer(self, plan: SharedPlan) -> None:
        if plan.owner == self.index and plan.version > self.newest:
            wanted = Trajectory.of(self._graph, plan)
            self.wanted = wanted if wanted.keeps_own_limits(self._graph) else None
            self.newest, self.changes = plan.version, self.changes + 1
        view = self.views.get(plan.owner)
        if view and plan.version not in view.plans and view.is_possible(plan, self._slots):
            named = view.report and plan.version in view.report.live_versions
            if named or len(view.plans) < _MOST_PLANS:
                view.plans[plan.version] = Trajectory.of(self._graph, plan)
                self.changes += 1

    def drop_unreachable(self, step: int, anchor: Array | None) -> bool:
        """A plan can be taken up only if it begins where the subsystem will be."""
        if (wanted := self.wanted) is None:
            return False
        if wanted.plan.step <= step + 1 <= wanted.plan.due:
            start = wanted.state(step + 1)
            for state in (self.following.state(step + 1), anchor):
                if state is not None and np.abs(start - state).max() <= TOLERANCE:
                    return False
        self.wanted, self.changes = None, self.changes + 1
        return True

    def switch_if_safe(self, step: int) -> bool:
        wanted = self.wanted
        if wanted is None or any(self.acknowledged_by(j) != self.newest for j in self.neighbours):
            return False
        if not all(self.views[j].complete for j in self.neighbours):
            return False
        choices = {j: list(self.views[j].plans.values()) for j in self.neighbours}
        if not overlap(self._conditions, choices | {self.index: [wanted]}, step + 1) <= TOLERANCE:
            return False
        self.following, self.wanted, self.changes = wanted, None, self.changes + 1
        return True

    def acknowledgements(self) -> tuple[int, ...]:
        return tuple(max(self.views[j].plans, default=0) for j in self.neighbours)

    def acknowledged_by(self, neighbour: int) -> int:
        if (report := self.views[neighbour].report) is None:
            return 0
        others = [j for j in self._graph.neighbours[neighbour] if j != neighbour]
        return report.acknowledged[others.index(self.index)]

    def intents(self, step: int) -> dict[int, Trajectory]:
        """The plan that each agent is heading for, as far as it is known."""
        found = {self.index: self.wanted or self.following}
        for j, view in self.views.items():
            if view.complete and view.following:
                fresh = [plan for plan in view.pending() if plan.plan.due > step]
                found[j] = max([view.following, *fresh], key=lambda plan: plan.plan.version)
        return found

    def clashes(self, plan: Trajectory, step: int) -> dict[int, float]:
        """By how much a plan of its own would break a limit with what each neighbour follows."""
        known = {j: [p] for j in self.neighbours if (p := self.views[j].following)}
        known[self.index] = [plan]
        found: dict[int, float] = {}
        for condition in self._conditions:
            if condition.blocks.keys() <= known.keys():
                amount = overlap([condition], known, step + 1)
                for j in condition.blocks.keys() - {self.index} if amount > TOLERANCE else ():
                    found[j] = max(amount, found.get(j, 0.0))
        return found
