"""All that one host's agents tell those of other hosts at a tick."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.consensus.link import Note

ESTIMATES = "estimates"
STATE = "state"
LARGEST = 1e12
_MOST_ENTRIES = 2
_MOST_ROUNDS = 10**9


def estimates_of(host: int) -> str:
    return f"../host_{host}/{ESTIMATES}"


class Bundle(NamedTuple):
    origin: int
    """The clock's slot at which the task's slot 0 begins."""
    notes: Sequence[Note]

    def check(self, senders: range, size: int, multipliers: int, limits: int) -> None:
        """The sizes are those of an estimate, a link's multiplier, and a grant."""
        checks.integer("origin", self.origin, 0)
        numbers = [np.zeros(0)]
        for note in self.notes:
            if note.sender not in senders:
                raise InputError(f"agent {note.sender} is not one of that host's")
            if len(note.granted) not in (0, limits) or len(note.entries) > _MOST_ENTRIES:
                raise InputError(f"agent {note.sender} sent too many grants or entries")
            numbers.append(note.granted)
            for entry in note.entries:
                if (len(entry.estimate), len(entry.multiplier)) != (size, multipliers):
                    raise InputError(
                        f"agent {note.sender} sent {len(entry.estimate)} estimates and "
                        f"{len(entry.multiplier)} multipliers, where this task and method have "
                        f"{size} and {multipliers}"
                    )
                if max(entry.round, entry.calm) > _MOST_ROUNDS:
                    raise InputError(f"agent {note.sender} counts over {_MOST_ROUNDS} rounds")
                if not 1 / LARGEST <= entry.weight <= LARGEST:
                    raise InputError(f"agent {note.sender} sent the weight {entry.weight:g}")
                numbers += entry.estimate, entry.multiplier
        checks.within("the numbers", np.concatenate(numbers), -LARGEST, LARGEST)
