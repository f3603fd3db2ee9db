"""The settings and the tables, as the bytes that native/table.cpp reads."""

import struct
from collections.abc import Iterable, Sequence
from enum import IntEnum
from itertools import chain
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

from symmpc_ros.control import ControllerSettings, Feedback
from symmpc_ros.control.settings import to_nanoseconds
from symmpc_ros.control.tick import Source, TableCause, TickRecord
from symmpc_ros.realtime import messages
from symmpc_ros.realtime.native.cdr import Fields, Span

# The thread's own values go where these are found.
_STAMP, _EXPIRY = 1_532_713_819_683_514_977, 1_917_354_263_417_928_651
_SEQUENCE, _SKIPPED = 0x5A17_C3E9_4B6D_82F1, 0xA7C3_5E91
_LATENCY, _ROW, _COMMAND = 1.234567891e201, 2.345678912e202, 3.456789123e203
_STAMP_BYTES, _EXPIRY_BYTES = (struct.pack("<iI", *divmod(t, 10**9)) for t in (_STAMP, _EXPIRY))
NO_LAW = bytes(8)


class Kind(IntEnum):
    """As in native/table.hpp."""

    ANSWER = 0
    ASIDE = 1
    STOP = 2
    START = 3
    REST = 4


def numbers(*values: int) -> bytes:
    return struct.pack(f"={len(values)}q", *values)


def array(data: bytes) -> bytes:
    return struct.pack("=q", len(data)) + data


def pack_settings(
    settings: ControllerSettings,
    size: int,
    entries: Sequence[Span],
    handles: Sequence[int],
    statuses: Iterable[bytes],
    slopes: Iterable[int] = (),
) -> bytes:
    """`handles` are the fields from `status_publisher` to `solver_thread`."""
    times = settings.period_ns, to_nanoseconds(settings.deadline_in_force)
    head = numbers(*times, settings.command_lifetime_ns, settings.commands_per_period, size)
    return b"".join([head, numbers(*handles), _spans(entries), array(numbers(*slopes)), *statuses])


def pack_statuses(status: Any, copied: int | None, *, brakes: bool = False) -> list[bytes]:
    """Those of the thread's own commands. `copied` is the size of a command that they hold."""
    signals = {messages.ROW_SIGNAL: np.array([_ROW])}
    if copied is not None:
        signals[messages.COMMAND_SIGNAL] = np.full(copied, _COMMAND)
    marks = [_STAMP_BYTES, *map(struct.pack, ("<Q", "<d", "<I"), (_SEQUENCE, _LATENCY, _SKIPPED))]
    marks += [struct.pack("<d", mark) for mark in (_ROW, _COMMAND)]
    packed = []
    stale = TableCause.BRAKING if brakes else TableCause.STALE
    for cause in (TableCause.LAST_PLAN, stale, TableCause.LATCHED, TableCause.SIGNAL):
        source = Source.LAST_PLAN if cause == TableCause.LAST_PLAN else Source.SAFE
        record = TickRecord(_STAMP, 0, np.zeros(0), _SEQUENCE, source, cause, signals=signals)
        record.latched, record.stopping = cause == TableCause.LATCHED, cause == TableCause.SIGNAL
        record.deadline_missed = not record.stopping
        record.latency, record.skipped_periods = _LATENCY, _SKIPPED
        data = serialize_message(messages.fill_status(status, record))
        packed.append(array(data) + numbers(*map(data.find, marks)))
    return packed


def serialised(message: Any) -> bytes:
    """With marks for its stamp and its expiry, if it has those."""
    return bytes(serialize_message(messages.stamped(message, _STAMP, _EXPIRY)))


def pack_message(publisher: int, data: bytes, copies: Iterable[Sequence[int]] = ()) -> bytes:
    """Each copy is a span, the rows ahead, and the entry of that row which goes there."""
    head = numbers(publisher, data.find(_STAMP_BYTES), data.find(_EXPIRY_BYTES))
    return head + array(data) + array(numbers(*chain.from_iterable(copies)))


def pack_law(
    law: Feedback, origin: int, example: bytes, entries: Sequence[Span], fields: Fields
) -> bytes:
    is_angle = np.isin(np.arange(len(entries)), law.angles).astype(np.int64)
    arrays = (law.states, law.gain, law.lower, law.upper, is_angle)
    return b"".join(
        [
            _spans(entries),
            numbers(origin, to_nanoseconds(law.step)),
            *(array(values.tobytes()) for values in arrays),
            array(example),
            numbers(fields.stamp),
            _spans(fields.shape),
        ]
    )


def _spans(spans: Sequence[Span]) -> bytes:
    return array(np.array(spans, np.int64).tobytes())
