"""The native tick's own status knows nothing of what Python had begun in that tick.

A replay needs that, so Python's next status tells it: in a signal with a row for each such tick,
and with their receipts before its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.errors import InputError

SIGNAL = "~overtaken"
_COLUMNS = 7


def telling_of(overtaken: Sequence[TickRecord], record: TickRecord) -> TickRecord:
    if not overtaken:
        return record
    rows = [
        (t.sequence, *divmod(t.opened_at or 0, 10**9), t.reset, t.solve_started, t.late_iterations,
         len(t.received))
        for t in overtaken
    ]  # fmt: skip
    return replace(
        record,
        signals={**record.signals, SIGNAL: np.array(rows, float).ravel()},
        received=[receipt for tick in (*overtaken, record) for receipt in tick.received],
    )


def restore_overtaken(ticks: Iterable[TickRecord]) -> None:
    """Give each of a node's recorded ticks back what a later one tells of it."""
    untold: dict[int, TickRecord] = {}
    for tick in ticks:
        if tick.table_row is not None:
            untold[tick.sequence] = tick
        if (rows := tick.signals.get(SIGNAL)) is None:
            continue
        if len(rows) % _COLUMNS or not (np.abs(rows) < 2**53).all():
            raise InputError(f"the recorded status of command {tick.sequence} is damaged")
        tick.signals = {name: values for name, values in tick.signals.items() if name != SIGNAL}
        for row in rows.astype(int).reshape(-1, _COLUMNS).tolist():
            sequence, seconds, nanoseconds, reset, started, late, count = row
            received, tick.received = tick.received[:count], tick.received[count:]
            if told := untold.pop(sequence, None):
                told.opened_at, told.received = seconds * 10**9 + nanoseconds, received
                told.reset, told.solve_started = bool(reset), bool(started)
                told.late_iterations = late
