"""What an event would gain an agent, and whether it wins the right to one."""

import math
from collections.abc import Collection, Sequence

from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.distributed.ledger import Ledger
from symmpc_ros.solvers.distributed.messages import Message, SharedPlan
from symmpc_ros.solvers.distributed.planner import Planner
from symmpc_ros.solvers.distributed.solo import same_rest

_LONGEST_ABSTENTION = 4


class Bidder:
    """Of equal bids, that of the higher rank wins."""

    def __init__(
        self, ledger: Ledger, planner: Planner, ranks: Sequence[int], threshold: float, lead: int
    ) -> None:
        self._ledger, self._planner, self._ranks = ledger, planner, ranks
        self._threshold, self._lead = threshold, lead
        self._best_rival = (0.0, -1)
        self._gain, self._candidate, self._solve_again = 0.0, list[SharedPlan](), 0
        self._solved_for: tuple[object, ...] = ()
        self._won_in = self._abstain_until = -1
        self._lost_events = 0

    def hear(self, rivals: Sequence[Message]) -> None:
        """The peers' messages of the last slot."""
        bids = ((rival.bid, self._ranks[rival.sender]) for rival in rivals if rival.bid)
        self._best_rival = max(bids, default=(0.0, -1))

    def bid(self, step: int, unanswered: Collection[int], budget: Budget) -> float:
        """0 for none."""
        ledger, planner, plans = self._ledger, self._planner, self._ledger.intents(step)
        if step == self._won_in or step < self._abstain_until or len(plans) <= len(ledger.views):
            return 0.0
        if not set(unanswered).isdisjoint(ledger.neighbours):
            return 0.0
        # Plans that are made alone come first: an event would overrule them.
        for j in plans:
            following = ledger.following if j == ledger.index else ledger.views[j].following
            waiting = plans[j] is not following and plans[j].plan.alone
            if waiting or not same_rest(plans[j].plan.rest, planner.target_rest(j)):
                return 0.0
        situation = (planner.target, *(plan.plan.version for plan in plans.values()))
        if situation != self._solved_for or step >= self._solve_again:
            due = max(step + self._lead, planner.target.not_before)
            request, self._solved_for = planner.event_request(plans, step, due), situation
            self._gain, self._candidate = planner.candidate(request, budget, self._threshold)
            # On the same plans a later step has less left to gain, but for its longer reach.
            hopeless = not (self._candidate or budget.cut)
            self._solve_again = step + 1 + hopeless * (planner.graph.problem.horizon // 3)
        if not self._candidate:
            return 0.0
        self._gain = max(self._gain, math.ulp(1.0))
        return self._gain

    def claim(self, step: int) -> list[SharedPlan]:
        """In the slot after a bid: the event's plans, or none if it was outbid."""
        if (self._gain, self._ranks[self._ledger.index]) <= self._best_rival:
            return []
        self._won_in = step
        return self._candidate

    def failed(self, plan: SharedPlan, step: int) -> None:
        """An event's plan was not agreed on in time."""
        if self._won_in >= plan.step - 1:
            # One whose events come to nothing must not win every round.
            self._abstain_until = step + min(self._lost_events, _LONGEST_ABSTENTION)
            self._lost_events += 1

    def succeeded(self) -> None:
        self._lost_events = 0
