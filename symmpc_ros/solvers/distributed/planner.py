"""An agent's two ways to plan: for its neighbourhood in an event, and for itself alone."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.arguments import per_step
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.distributed.graph import CouplingGraph
from symmpc_ros.solvers.distributed.local_problem import LocalProblem, Part, Request
from symmpc_ros.solvers.distributed.messages import SharedPlan
from symmpc_ros.solvers.distributed.target import Target
from symmpc_ros.solvers.distributed.trajectory import TOLERANCE, Trajectory, overlap

Plans = Mapping[int, Trajectory]
SAME_REST = 1e-3
# Alone, it may have no plan to start from; and its QPs are small.
_QPS_ALONE = 60


class Planner:
    """Of two subsystems, the one with the higher index is the senior."""

    def __init__(self, graph: CouplingGraph, index: int, qps: int, nodes: int) -> None:
        self.graph, self._index, self.target = graph, index, Target()
        free = graph.neighbours[index]
        self._conditions = graph.involving(free)
        joint: list[Part] = []
        self._in_order: list[Part] = []
        for condition in self._conditions:
            moving = sorted(condition.blocks.keys() & free, reverse=True)
            joint.append((condition, tuple(moving)))
            self._in_order += [(condition, tuple(moving[:n])) for n in range(1, len(moving))]
        own: list[Part] = [(condition, (index,)) for condition in graph.involving([index])]
        self._to_juniors = [p for p in own if min(p[0].blocks) < index]
        self._to_seniors = [part[0] for part in own if part not in self._to_juniors]
        self.event = LocalProblem(
            graph, free, joint + self._in_order, alone=False, most_qps=qps, node_limit=nodes
        )
        self._alone = LocalProblem(
            graph, [index], own, alone=True, most_qps=max(qps, _QPS_ALONE), node_limit=nodes
        )

    def reset(self) -> None:
        self.event.solver.reset()
        self._alone.solver.reset()

    def event_request(self, plans: Plans, step: int, due: int) -> Request:
        references = {j: self._reference(j, due) for j in plans}
        rests = {j: plans[j].plan.rest for j in self.event.free}
        return Request(plans, step, due, references, rests, self._in_order)

    def candidate(
        self, request: Request, budget: Budget, threshold: float
    ) -> tuple[float, list[SharedPlan]]:
        """The neighbourhood's best plans that its members can take up one after another."""
        for attempt in (request, replace(request, ignored=())):
            gain, plans = self.event.solve(attempt, 0, budget, threshold)
            if not plans or self._have_an_order(request.plans, plans, request.step):
                return gain, plans
        return 0.0, []

    def plan_alone(
        self, request: Request, version: int, budget: Budget, *, heed_juniors: bool
    ) -> SharedPlan | None:
        """Unless it heeds them, its juniors are left to get out of the way before it can switch."""
        index, reference = self._index, self._reference(self._index, request.due)
        rest = request.rests[index]
        beyond = (reference - rest) @ (self.target_rest(index) - rest) > SAME_REST
        request = replace(
            request,
            references={index: np.where(beyond[:, None], rest, reference)},
            ignored=() if heed_juniors else self._to_juniors,
        )
        return next(iter(self._alone.solve(request, version, budget)[1]), None)

    def in_a_seniors_way(self, plans: Plans, step: int) -> bool:
        choices = {j: [plan] for j, plan in plans.items()}
        return overlap(self._to_seniors, choices, step + 1) > TOLERANCE

    def target_rest(self, subsystem: int) -> Array:
        size = self.graph.dynamics(subsystem).f.shape[1]
        return np.zeros(size) + np.asarray(self.target.rest(subsystem), np.float64)

    def open_rest(self, plans: Plans) -> Array:
        """The nearest to the target's that the neighbours' rests leave room for."""
        index, movable = self._index, self.graph.dynamics(self._index).rests
        targets = {j: self.target_rest(j) for j in self.graph.neighbours[index]}
        rests = {j: targets[j] if j == index else plans[j].plan.rest for j in targets}
        for condition in [*(part[0] for part in self._to_juniors), *self._to_seniors]:
            for row in range(0 if condition.excludes else len(condition.limits)):
                value, allowed = (
                    sum(block[row] @ points[j] for j, block in condition.blocks.items())
                    for points in (rests, targets)
                )
                if not self.target.in_formation:
                    allowed = (allowed + condition.limits[row]) / 2
                direction = movable @ condition.blocks[index][row]
                if value > allowed + SAME_REST and direction @ direction > 1e-12:
                    rests[index] = rests[index] - (value - allowed) * direction / (
                        direction @ direction
                    )
        return np.asarray(rests[index])

    def _reference(self, subsystem: int, due: int) -> Array:
        steps, size = self.graph.problem.horizon, self.graph.dynamics(subsystem).f.shape[1]
        return per_step("reference", self.target.reference(subsystem, due, steps), steps, size)

    def _have_an_order(self, old: Plans, plans: list[SharedPlan], step: int) -> bool:
        """Play the agreement through: each in its turn must fit all that the others may be on."""
        waiting = {plan.owner: Trajectory.of(self.graph, plan) for plan in plans}
        choices = {j: [plan, *([waiting[j]] if j in waiting else [])] for j, plan in old.items()}
        while waiting:
            for j, new in waiting.items():
                conditions = [c for c in self._conditions if j in c.blocks]
                if overlap(conditions, choices | {j: [new]}, step + 1) <= TOLERANCE:
                    choices[j] = [waiting.pop(j)]
                    break
            else:
                return False
        return True
