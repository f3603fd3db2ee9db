"""The measurements that have come in, and whether they are good enough to act on."""

from collections import defaultdict, deque
from functools import partial
from itertools import count
from typing import NamedTuple

from symmpc_ros.control import Controller, Sample
from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.control.tick import Receipt


class Arrival(NamedTuple):
    receipt: Receipt
    sample: Sample | None
    refusal: str = ""
    """Why there is no sample."""


class Inbox:
    """Arrivals take effect at a tick and only then, so that the receipts are the whole story."""

    def __init__(self, controller: Controller, timeout: int, backlog: int) -> None:
        self._inputs, self._messages = controller.inputs, controller.message_inputs
        self._pooled, self._timeout = controller.pooled_inputs, timeout
        self._timeouts = {n: to_nanoseconds(s) for n, s in controller.input_timeouts.items()}
        self._refused_at: dict[str, int] = {}
        self._arrivals: deque[Arrival] = deque(maxlen=backlog)
        # A queue for each input, so that a busy sensor cannot push another's messages out.
        self._samples = defaultdict[str, deque[tuple[int, Sample]]](partial(deque, maxlen=backlog))
        self._journals, self._journal = controller.journal_inputs, list[Sample]()
        self._count = count()
        self._receipts: dict[str, Receipt] = {}
        self._refusals: dict[str, str] = {}
        self._just_refused = self._unanswered = ""
        self.refusal_waiting = False
        self.latest: dict[str, Sample] = {}

    def put(self, arrival: Arrival) -> None:
        self._arrivals.append(arrival)
        self.refusal_waiting |= arrival.sample is None

    def absorb(self, now: int, *, restart: bool = False) -> list[Receipt]:
        """Take in what has arrived. A restart keeps only the last of an input with one source."""
        arrivals = list(self._arrivals)
        self._arrivals.clear()
        self._just_refused, self._unanswered, self.refusal_waiting = self._unanswered, "", False
        if restart:
            last = {arrival.receipt.input: arrival for arrival in arrivals}
            pooled = [arrival for arrival in arrivals if arrival.receipt.input in self._pooled]
            arrivals = pooled + [last[name] for name in last if name not in self._pooled]
            for name in self._samples.keys() - self._pooled:
                del self._samples[name]
            renewed = {arrival.receipt.input for arrival in arrivals}
            for name, receipt in list(self._receipts.items()):
                if name in renewed or receipt.stamp > now:
                    del self._receipts[name]
        for arrival in arrivals:
            self._absorb(arrival, now)
        return [arrival.receipt for arrival in arrivals]

    def _absorb(self, arrival: Arrival, now: int) -> None:
        receipt, name = arrival.receipt, arrival.receipt.input
        last, timeout = self._receipts.get(name), self._timeouts.get(name, self._timeout)
        if arrival.sample is None:
            self._refusals[name], self._refused_at[name] = arrival.refusal, now
            self._just_refused = f"bad input on {name}: {arrival.refusal}"
        elif name in self._journals:
            self._journal.append(arrival.sample)
        elif receipt.stamp > now + timeout:
            ahead, self._refused_at[name] = (receipt.stamp - now) / 1e9, now
            self._refusals[name] = (
                f"its stamp is {ahead:.3g} s ahead; check clocks and use_sim_time"
            )
        elif last is None or receipt.stamp >= last.stamp:
            # One source's good message says nothing of another's.
            if not (name in self._pooled and 0 <= now - self._refused_at.get(name, 0) <= timeout):
                self._refusals.pop(name, None)
            if receipt != last:
                self._receipts[name], self.latest[name] = receipt, arrival.sample
                self._samples[name].append((next(self._count), arrival.sample))
        elif name in self._pooled:
            self._samples[name].append((next(self._count), arrival.sample))
        if name in self._messages and name in self._refusals:
            self._just_refused = f"bad input on {name}: {self._refusals.pop(name)}"

    def objection(self, now: int) -> str:
        """Why the inputs cannot be acted on, or nothing."""
        for name, refusal in self._refusals.items():
            return f"bad input on {name}: {refusal}"
        for name in self._inputs:
            if name not in self._receipts:
                return f"no message on {name} yet"
            if (age := now - self._receipts[name].stamp) > self._timeouts.get(name, self._timeout):
                return f"stale input: the last message on {name} is {age / 1e9:.3g} s old"
        # A good message since does not undo it: the sensor has just been wrong.
        return self._just_refused

    def refuse_again(self) -> None:
        """A refusal at the last tick did not end the command in force, so the next has it too."""
        self._unanswered = self._just_refused
        self.refusal_waiting |= bool(self._unanswered)

    def take_samples(self) -> list[Sample]:
        """The samples that the controller has not seen."""
        waiting = sorted(
            (s.time, number, s) for queue in self._samples.values() for number, s in queue
        )
        self._samples.clear()
        journal, self._journal = self._journal, []
        return [sample for _, _, sample in waiting] + journal
