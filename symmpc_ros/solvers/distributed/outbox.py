"""What an agent has to say in a slot. Once all is agreed and known, that is nothing."""

from collections.abc import Iterable

from symmpc_ros.solvers.distributed.ledger import Ledger
from symmpc_ros.solvers.distributed.messages import Message, SharedPlan

_ROUND_TRIP = 2
# An agent that has not answered for so many steps is asked only once a step.
_PATIENCE = 3


class Outbox:
    def __init__(self, ledger: Ledger, slots: int, slot: int) -> None:
        self._ledger, self._slots = ledger, slots
        self._plans: dict[tuple[int, int], SharedPlan] = {}
        self._last: Message | None = None
        self._last_slot = self._plans_slot = self._asking_since = slot - _ROUND_TRIP
        self._asked = False
        self._also_asking: set[int] = set()

    def ask(self, agents: Iterable[int], *, at_once: bool) -> None:
        """For a caller that sends something of its own along: ask these too, from now on."""
        self._also_asking, self._asked = set(agents), self._asked or at_once

    def add(self, plans: Iterable[SharedPlan]) -> None:
        self._plans |= {(plan.owner, plan.version): plan for plan in plans}

    def answer(self, message: Message) -> None:
        """A question that has crossed with its answer gets no second one."""
        ledger = self._ledger
        self._asked |= ledger.index in message.asks and message.slot > self._last_slot
        if message.slot <= self._plans_slot:
            return
        if ledger.index in message.lacks:
            self.add(plan.plan for plan in (ledger.following, ledger.wanted) if plan)
        if message.sender in message.lacks and message.sender in ledger.neighbours:
            known = ledger.views[message.sender].plans
            newest = max(known, default=0)
            self.add([known[newest].plan] if newest > message.newest else [])

    def unanswered(self, slot: int) -> list[int]:
        """The agents whose word it lacks on plans that should have been settled."""
        ledger, overdue = self._ledger, (slot - _ROUND_TRIP) // self._slots
        return [
            j
            for j, view in ledger.views.items()
            if not view.complete
            or any(plan.plan.due <= overdue for plan in view.pending())
            or (
                j in ledger.neighbours and ledger.acknowledged_by(j) < ledger.following.plan.version
            )
        ]

    def compose(self, slot: int, bid: float) -> Message | None:
        ledger, last = self._ledger, self._last
        lacks = [j for j, view in ledger.views.items() if not view.complete]
        ahead = [j for j in ledger.neighbours if ledger.acknowledged_by(j) > ledger.newest]
        asks = {*self.unanswered(slot), *(ledger.neighbours if ledger.wanted else ahead)}
        asks |= self._also_asking
        message = Message(
            ledger.index, slot, ledger.following.plan.version, ledger.newest, bool(ledger.wanted),
            ledger.acknowledgements(), tuple(sorted(asks)), (*lacks, *[ledger.index] * bool(ahead)),
            bid, tuple(self._plans.values()),
        )  # fmt: skip
        news = last is None or _standing(last) != _standing(message)
        if news or not asks:
            self._asking_since = slot
        pause = self._slots if slot - self._asking_since > _PATIENCE * self._slots else _ROUND_TRIP
        repeat = asks and slot - self._last_slot >= pause
        if not (news or repeat or bid or self._plans or self._asked):
            return None
        self._last, self._last_slot, self._asked = message, slot, False
        self._plans_slot, self._plans = slot if self._plans else self._plans_slot, {}
        return message


def _standing(message: Message) -> tuple[object, ...]:
    return message.following, message.newest, message.wants, message.acknowledged, message.lacks
