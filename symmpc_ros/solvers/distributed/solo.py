"""When an agent plans alone: at the start, when the target has moved, and when it has to."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.distributed.ledger import Ledger
from symmpc_ros.solvers.distributed.local_problem import Request
from symmpc_ros.solvers.distributed.messages import SharedPlan
from symmpc_ros.solvers.distributed.planner import SAME_REST, Planner

_STEPS_BETWEEN_PART_WAYS = 4
_LONGEST_PAUSE = 4
_SMALLEST_SHARE = 1e-3


class Solo:
    """Whoever is free to reach the target goes first, and makes room for the next, slot by slot."""

    def __init__(self, ledger: Ledger, planner: Planner, movable: Array, lead: int) -> None:
        self._ledger, self._planner, self._movable, self._lead = ledger, planner, movable, lead
        self._failures = self._paused_until = self._part_way_from = 0
        self._share = 1.0
        """Of the way to its place of rest. It is halved for as long as no plan gets there."""
        self._out_of_reach = False
        self._target: object = None
        self._seen: tuple[int, int, object] | None = None

    def failed(self, step: int) -> None:
        """Its plan was not agreed on in time."""
        self._failures += 1
        self._paused_until = step + min(self._failures // 2, _LONGEST_PAUSE)

    def succeeded(self) -> None:
        self._failures = 0

    def plan(
        self, step: int, anchor: Array | None, version: int, budget: Budget
    ) -> SharedPlan | None:
        """`anchor` is the next state, if the subsystem has left its plan."""
        ledger, planner, index = self._ledger, self._planner, self._ledger.index
        situation = (ledger.changes, step, planner.target)
        if situation == self._seen and anchor is None:
            return None
        if self._target is not planner.target:
            self._target = planner.target
            self._part_way_from = max(step + 2, planner.target.not_before)
        self._seen, plans = situation, ledger.intents(step)
        if step < self._paused_until or not plans.keys() >= set(ledger.neighbours):
            return None
        in_the_way = planner.in_a_seniors_way(plans, step)
        by_turns = not planner.target.in_formation
        # It must be able to switch first, if a senior waits for it or if all move up by turns.
        followed = {j: view.following for j, view in ledger.views.items() if view.following}
        held = followed if in_the_way or by_turns else {}
        current, rest = plans[index].plan.rest, planner.open_rest(followed if by_turns else plans)
        urgent = anchor is not None or in_the_way
        if not (urgent or self._should_move(step, current, rest)):
            return None
        due = step + self._lead + (not urgent) + min(self._failures, 2)
        due = step + 1 if anchor is not None else max(due, planner.target.not_before)
        rest = rest + (1 - self._share) * self._movable @ (current - rest)
        request = Request(plans, step, due, {}, {index: rest}, state=anchor, fallbacks=held)
        plan = planner.plan_alone(request, version, budget, heed_juniors=True)
        if urgent and not plan:
            plan = planner.plan_alone(request, version, budget, heed_juniors=False)
        if plan is None and self._share > _SMALLEST_SHARE:
            self._share, self._seen = self._share / 2, None
            return None
        if plan is None:
            self.failed(step + 1)
        self._out_of_reach, self._share = self._share < 1, 1.0
        self._part_way_from = step + _STEPS_BETWEEN_PART_WAYS
        return plan

    def _should_move(self, step: int, current: Array, rest: Array) -> bool:
        if same_rest(current, rest):
            self._part_way_from = max(self._part_way_from, step + 2)
            return False
        goal = self._planner.target_rest(self._ledger.index)
        if not (self._planner.target.in_formation or self._out_of_reach):
            nearer = np.linalg.norm(rest - goal) < np.linalg.norm(current - goal)
            return bool(nearer) and not self._ledger.wanted
        whole_way = same_rest(rest, goal)
        # To wait a little with a part of the way spares a plan for each one that a neighbour makes.
        return (whole_way and not self._out_of_reach) or step >= self._part_way_from


def same_rest(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() <= SAME_REST)
