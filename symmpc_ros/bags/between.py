"""Check the commands that went out between solves against a replay's tables.

A bag does not say which measurement the tick thread had just taken, nor whether a new table had
just reached it. So each command must be what one of the few possible pairs gives.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.table import CommandTable, Measured
from symmpc_ros.core.checks import Array


class Posted(NamedTuple):
    table: CommandTable
    stamp: int
    """That of its first row's period."""


class Between:
    """`difference` holds a computed command against a recorded one."""

    def __init__(
        self,
        settings: ControllerSettings,
        tables: Sequence[Posted],
        measurements: Sequence[Measured],
        difference: Callable[[Array, Array], float],
    ) -> None:
        self._period, self._count = settings.period_ns, settings.commands_per_period
        self._tables, self._difference = tables, difference
        self._measurements = sorted(measurements, key=lambda measured: measured.stamp)
        self._stamps = [posted.stamp for posted in tables]
        self._measured_at = [measured.stamp for measured in self._measurements]
        # The wall clock is slewed against the monotonic one, on which the commands are due.
        self._leeway = 0 if settings.use_sim_time else self._period // self._count // 2
        self._age = 0
        """Of the measurement that explained the last command."""

    @property
    def obstacle(self) -> str:
        """Why these commands cannot be checked, if they cannot."""
        if any(later < earlier - self._period for earlier, later in pairwise(self._stamps)):
            return "the clock went back"
        return "a measurement has no stamp" if 0 in self._measured_at else ""

    def least_difference(self, stamp: int, recorded: Array, tolerance: float) -> float:
        least = np.inf
        for command, measured in self._candidates(stamp):
            if (least := min(least, self._difference(command, recorded))) <= tolerance:
                self._age = stamp - measured.stamp if measured else self._age
                break
        return least

    def _candidates(self, stamp: int) -> Iterator[tuple[Array, Measured | None]]:
        newest = bisect_right(self._stamps, stamp + self._leeway) - 1
        tables = [
            self._tables[i]
            for i in (newest, newest - 1, newest + 1, newest - 2)
            if 0 <= i < len(self._tables)
        ]
        for measured in self._known_at(stamp):
            for table, start in tables:
                row, rest = divmod(stamp + self._leeway - start, self._period)
                share = ((rest + 1) * self._count - 1) // self._period / self._count
                yield table.between(max(row, 0), share, measured), measured
                yield table.between(max(row - 1, 0), 1.0, measured), measured
        for table, _ in tables:
            yield from ((row, None) for row in (*table.halts, *table.rows[table.planned :]))

    def _known_at(self, stamp: int) -> Iterator[Measured | None]:
        """The likeliest first. A measurement may also have overtaken a command that was late."""
        first, end = (
            bisect_right(self._measured_at, stamp + shift)
            for shift in (-self._period - 1, self._period)
        )
        near = sorted(self._measurements[first:end], key=lambda m: abs(stamp - m.stamp - self._age))
        yield from (*near[:3], None, *near[3:])
