"""Algorithm 7 for one subsystem, with no coordinator.

The slots of a step: 0 applies the input; 1, 3, … are for bids; in 2, 4, … the winners send their
plans; and in the last three the agreement is finished.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.distributed.bidder import Bidder
from symmpc_ros.solvers.distributed.graph import CouplingGraph
from symmpc_ros.solvers.distributed.ledger import Ledger
from symmpc_ros.solvers.distributed.messages import Message, SharedPlan, first_version
from symmpc_ros.solvers.distributed.outbox import Outbox
from symmpc_ros.solvers.distributed.planner import Planner
from symmpc_ros.solvers.distributed.solo import Solo
from symmpc_ros.solvers.distributed.target import Target
from symmpc_ros.solvers.distributed.trajectory import TOLERANCE, Trajectory
from symmpc_ros.solvers.qp.problem import indices

SPARE_SLOTS = 4
LEAST_BID_RANGE = 4
"""At a greater distance, two subsystems' N¹ are apart."""


class ArbitratedAgent:
    """Controls one subsystem of a `PwaMpc` by distributed MPC, with no coordinator.

    Each control step is divided into slots, counted on a clock that all agents share. An agent bids
    the cost that it could save by planning for itself and its neighbours. The highest bidder then
    sends its plans, which is called an event. Call `start` once, and then `step` in every slot. The
    agent does no I/O, so you deliver its messages.

    Args:
        graph: The `CouplingGraph` of the whole problem.
        index: The index of the subsystem that this agent controls.
        threshold: The least saving in cost that is worth an event. With 0, every round has one.
        events_per_step: The number of rounds of bids in a control step.
        slots: The number of slots in a control step. The default, and the least allowed, is 2 ·
            `events_per_step` + 4.
        bid_range: Bids compete within this many hops of the graph, at least 4. Winners that are
            further apart act at the same time.
        priorities: A number for each subsystem, of which the higher wins a tie between bids. By
            default it is the subsystem's index.
        lead: The number of steps, from the current one, whose inputs a new plan leaves unchanged.
            Raise it if messages take a good part of a step.
        qp_limit: The most QPs in the search for one bid.
        node_limit: The `node_limit` of the `BranchAndBoundSolver` that makes the plans.

    Attributes:
        peers: The indices of the other agents within `bid_range`, whose messages this one needs.
        events: The number of events that this agent has won.
    """

    def __init__(
        self,
        graph: CouplingGraph,
        index: int,
        *,
        threshold: float = 1.0,
        events_per_step: int = 3,
        slots: int | None = None,
        bid_range: int = LEAST_BID_RANGE,
        priorities: Sequence[float] | None = None,
        lead: int = 1,
        qp_limit: int = 200,
        node_limit: int = 0,
    ) -> None:
        self.graph, self.index = graph, checks.integer("index", index, 0, graph.size - 1)
        self._threshold = checks.number("threshold", threshold, 0) or -math.inf
        self._rounds = checks.integer("events_per_step", events_per_step, 0)
        fewest = 2 * self._rounds + SPARE_SLOTS
        self.slots = fewest if slots is None else checks.integer("slots", slots, fewest)
        hops = checks.integer("bid_range", bid_range, LEAST_BID_RANGE)
        self.peers = tuple(j for j in graph.within(index, hops) if j != index)
        given = range(graph.size) if priorities is None else priorities
        order = np.argsort(checks.array("priorities", given, (graph.size,)), kind="stable")
        self._ranks: list[int] = np.argsort(order).tolist()
        self._lead = checks.integer("lead", lead, 1)
        self.planner = Planner(graph, index, checks.integer("qp_limit", qp_limit, 1), node_limit)
        for j in graph.within(index, 2):
            graph.dynamics(j)
        self.planning = True
        """Internal. While false, it answers its peers and makes no plans of its own."""
        self.events = 0
        self.start(0, np.zeros(graph.dynamics(index).f.shape[1]))

    @property
    def target(self) -> Target:
        """The `Target` that the agent steers to. Assign a new object to change it."""
        return self.planner.target

    @target.setter
    def target(self, target: Target) -> None:
        self.planner.target = target

    @property
    def following(self) -> Trajectory:
        """The plan in force, whose `state(step)` and `input(step)` give its values at any step."""
        return self.ledger.following

    def start(self, slot: int, state: ArrayLike, first: SharedPlan | None = None) -> None:
        """Forget all plans and messages, and stay at `state` until a plan has been agreed on.

        Args:
            slot: The number of the current slot on the shared clock.
            state: The subsystem's own current state, as a vector.
            first: A plan to go on with instead of staying at `state`, as after a restart.
        """
        self.first_slot = checks.integer("slot", slot, 0)
        self._slot = self.first_slot - 1
        if first is None:
            own = self.graph.dynamics(self.index)
            x, step = checks.array("state", state, own.f.shape[1:]), slot // self.slots
            no_inputs = np.zeros((0, own.B.shape[2]))
            first = SharedPlan(self.index, 0, step, step, True, x, no_inputs, indices(0), x)
        first = replace(first, version=first_version(self.graph, slot) + self.index + 1)
        self.ledger = Ledger(self.graph, self.unroll(first), self.slots)
        self.outbox = Outbox(self.ledger, self.slots, slot)
        self.outbox.add([first])
        self._solo = Solo(
            self.ledger, self.planner, self.graph.dynamics(self.index).rests, self._lead
        )
        self._anchor: tuple[int, Array] | None = None
        self._bidder = Bidder(self.ledger, self.planner, self._ranks, self._threshold, self._lead)
        self._bid_slot: int | None = None
        self.planner.reset()

    def step(self, slot: int, messages: Iterable[Message] = ()) -> Message | None:
        """Take in the messages that have arrived, and do this slot's bidding or planning.

        In the first slot of a control step, apply the input of `following` after this call.

        Args:
            slot: The number of the current slot, which must rise from call to call. The control
                step is `slot // slots`.
            messages: The messages from `peers` that have arrived since the last call.

        Returns:
            The message to send to all `peers`, or None if there is nothing to send.
        """
        self.listen(slot, messages)
        return self.speak(Budget())

    def listen(self, slot: int, messages: Iterable[Message]) -> None:
        """Internal. Take in the messages of a slot, which is the first half of `step`."""
        if slot <= self._slot:
            raise InputError(f"slot must be above the last one, {self._slot}; got {slot}")
        self._slot, self._versions, rivals = slot, 0, []
        for message in messages:
            # One from before a restart may name plans that it had long known to be over.
            if message.slot < self.first_slot:
                continue
            self.ledger.receive(message)
            self.outbox.answer(message)
            if message.slot == slot - 1 and message.sender in self.peers:
                rivals.append(message)
        self._bidder.hear(rivals)
        self._settle((slot - 1) // self.slots)

    def leave_plan(self, next_state: Array) -> None:
        """Internal. Note that the subsystem needs a plan from this state at the next step."""
        self._anchor = (self._slot // self.slots, next_state)

    def unroll(self, plan: SharedPlan) -> Trajectory:
        """Internal. Return a plan's whole trajectory, continued by the terminal law."""
        return Trajectory.of(self.graph, plan)

    def impose(self, plan: SharedPlan) -> None:
        """Internal. Follow a plan without anyone's consent, and tell the neighbours."""
        plan = replace(plan, version=self._new_version())
        self.ledger.impose(self.unroll(plan))
        self.outbox.add([plan])
        self._anchor = None

    def speak(self, budget: Budget) -> Message | None:
        """Internal. Plan and return the slot's message, which is the second half of `step`."""
        (step, phase), bid = divmod(self._slot, self.slots), 0.0
        self._drop_unreachable(step)
        if not self.planning:
            return self.outbox.compose(self._slot, bid)
        anchor, intent = self._anchor_in(step), self.ledger.wanted or self.following
        if anchor is not None and np.abs(intent.state(step + 1) - anchor).max() <= TOLERANCE:
            anchor = None
        if plan := self._solo.plan(step, anchor, self._new_version(), budget):
            self._propose([plan])
        elif self._bid_slot == self._slot - 1:
            if plans := self._bidder.claim(step):
                version = self._new_version()
                self._propose([replace(plan, version=version) for plan in plans])
                self.events += 1
        elif phase % 2 and phase < 2 * self._rounds:
            bid = self._bidder.bid(step, self.outbox.unanswered(self._slot), budget)
            if bid:
                self._bid_slot = self._slot
        return self.outbox.compose(self._slot, bid)

    def _propose(self, plans: list[SharedPlan]) -> None:
        for plan in plans:
            self.ledger.offer(plan)
        self.outbox.add(plans)
        self._settle(self._slot // self.slots)

    def _settle(self, step: int) -> None:
        self._drop_unreachable(step)
        if self.ledger.switch_if_safe(step):
            self._solo.succeeded()
            self._bidder.succeeded()

    def _drop_unreachable(self, step: int) -> None:
        wanted = self.ledger.wanted
        if not (wanted and self.ledger.drop_unreachable(step, self._anchor_in(step))):
            return
        if wanted.plan.alone:
            self._solo.failed(step)
        else:
            self._bidder.failed(wanted.plan, step)

    def _anchor_in(self, step: int) -> Array | None:
        return self._anchor[1] if self._anchor and self._anchor[0] == step else None

    def _new_version(self) -> int:
        self._versions += 1
        offset = self._versions * self.graph.size + self.index + 1
        return first_version(self.graph, self._slot) + offset
