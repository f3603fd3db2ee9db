"""The commands that really went out, placed in time."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable

import numpy as np

from symmpc_ros.apps.battery.circuit import Circuit
from symmpc_ros.apps.battery.schedule import Timetable
from symmpc_ros.control import SentCommand
from symmpc_ros.core.checks import Array


class History:
    """A command holds until the next, or until it expires."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._sent: deque[tuple[SentCommand, Timetable]] = deque()

    def add(self, commands: Iterable[SentCommand]) -> None:
        self._sent.extend((c, self._circuit.timetable(c.value, c.time)) for c in commands)

    def forget_before(self, time: float) -> None:
        while len(self._sent) > 1 and self._sent[1][0].time <= time:
            self._sent.popleft()

    def connected(self, start: float, end: float) -> Array:
        """Each duty's signed seconds between two times."""
        total = np.zeros(self._circuit.cells)
        first = max(bisect_right(self._sent, start, key=lambda entry: entry[0].time) - 1, 0)
        for index in range(first, len(self._sent)):
            sent, timetable = self._sent[index]
            if sent.time >= end:
                break
            replaced = self._sent[index + 1][0].time if index + 1 < len(self._sent) else end
            total += timetable.connected(start, min(end, replaced, sent.valid_until))
        return total

    def shares(self, start: float, end: float) -> Array:
        """The same, as shares of that time."""
        return self.connected(start, end) / max(end - start, 1e-9)
