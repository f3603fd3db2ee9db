"""Hands each command to the tick thread, with its status and the table that follows it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.table import CommandTable
from symmpc_ros.control.tick import TickRecord
from symmpc_ros.core.checks import Array
from symmpc_ros.realtime.messages import COMMAND_SIGNAL
from symmpc_ros.realtime.native import packing
from symmpc_ros.realtime.native.encoder import LawEncoder, RowEncoder
from symmpc_ros.realtime.native.packing import Kind
from symmpc_ros.realtime.native.status_bytes import serialised_status
from symmpc_ros.realtime.native.thread import TickThread
from symmpc_ros.realtime.outlets import Outlets
from symmpc_ros.realtime.overtaken import telling_of


class Courier:
    def __init__(
        self,
        thread: TickThread,
        outlets: Outlets,
        rows: RowEncoder,
        laws: LawEncoder | None,
        settings: ControllerSettings,
        configuration_id: int,
    ) -> None:
        self._thread, self._outlets, self._rows, self._laws = thread, outlets, rows, laws
        self._settings, self._id = settings, configuration_id

    def start(self, table: CommandTable, sequence: int, first_release: int) -> None:
        head, halt = (Kind.START, sequence, 0, first_release), table.halts[0]
        if courses := self._rows.courses:
            self._offer(head, table, courses.forms(table.rows), table.rows)
        else:
            self._offer(head, table, [self._rows.safe_form(halt)], halt, brief=True)

    def deliver(
        self,
        kind: Kind,
        tick: int,
        record: TickRecord,
        table: CommandTable,
        overtaken: Sequence[TickRecord],
    ) -> bool:
        """False if the thread was first. If it raises, nothing has gone out."""
        head = kind, record.sequence, tick, record.stamp
        if courses := self._rows.courses:
            if self._outlets.needs_copy(self._settings):
                record.signals = {**record.signals, COMMAND_SIGNAL: record.command}
            status = serialised_status(telling_of(overtaken, record), self._id)
            return self._offer(head, table, courses.forms(table.rows), table.rows, status)
        command, outgoing = self._outlets.encode(record, self._settings)
        status = serialised_status(telling_of(overtaken, record), self._id)
        first, is_plain = self._rows.first(command, record.command)
        # Rows that have to be encoded one by one follow later, so that they do not delay this one.
        is_brief = not is_plain and len(table.rows) > 2
        values = np.array([record.command, table.halts[0]]) if is_brief else table.rows
        forms = [first, self._rows.safe_form(values[-1])]
        if not self._offer(head, table, forms, values, status, plain=is_plain, brief=is_brief):
            return False
        with suppress(Exception):  # The command is out, and the brief table is a safe one.
            for publisher, message in outgoing:
                publisher.publish(message)
            if is_brief and kind is not Kind.STOP:
                forms[1:] = (
                    *map(self._rows.form, table.rows[1:-1]),
                    self._rows.safe_form(table.rows[-1]),
                )
                self._offer((Kind.REST, record.sequence + 1, tick, 0), table, forms, table.rows)
        return True

    def _offer(
        self,
        head: Sequence[int],
        table: CommandTable,
        forms: Sequence[bytes],
        values: Array,
        status: bytes = b"",
        *,
        plain: bool = False,
        brief: bool = False,
    ) -> bool:
        planned = min(table.planned, 1) if brief else table.planned
        counts = planned, table.blended * plain, table.latch_after, brief, plain
        halts = table.halts if len(table.halts) > 1 and not brief else []
        parts = [
            packing.numbers(*head, *counts),
            packing.array(values.tobytes()),
            packing.numbers(len(forms)),
            *forms,
            packing.array(b"".join(halt.tobytes() for halt in halts)),
            packing.numbers(len(halts)),
            *map(self._rows.form, halts),
            self._laws.pack(table) if self._laws and plain else packing.NO_LAW,
            packing.array(status),
        ]
        return self._thread.offer(b"".join(parts))
