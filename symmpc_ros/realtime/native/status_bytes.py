"""A status as CDR. Building and serialising the message would take a fifth of a tick at 1 kHz."""

import struct

import numpy as np

from symmpc_ros.control.tick import TickRecord

_HEADER = b"\x00\x01\x00\x00"  # Little-endian CDR. Alignment counts from its end.


def serialised_status(record: TickRecord, configuration_id: int) -> bytes:
    """What rclpy makes of `messages.fill_status`."""
    stamp = divmod(record.stamp, 10**9)
    out = bytearray(struct.pack("<iII4xQB", *stamp, 1, record.sequence, record.source))
    _add_text(out, record.cause)
    out += struct.pack("<???", record.latched, record.stopping, record.deadline_missed)
    _add(out, 4, "<I", record.skipped_periods)
    _add_text(out, record.solver_status)
    times = record.solve_time, record.latency
    _add(out, 8, "<qddI", record.iterations, *times, len(record.signals))
    for name, values in record.signals.items():
        data = np.asarray(values, "<f8").tobytes()
        _add(out, 4, "<I", len(data) // 8)
        if data:
            out += bytes(-len(out) % 8) + data
        _add_text(out, name)
    _add(out, 8, "<QI", configuration_id, len(record.received))
    for name, at, mark in record.received:
        _add(out, 4, "<iI", *divmod(at, 10**9))
        _add(out, 8, "<Q", mark)
        _add_text(out, name)
    out += struct.pack("<??", record.reset, record.solve_started)
    _add(out, 8, "<q", record.late_iterations)
    return _HEADER + out


def _add(out: bytearray, alignment: int, layout: str, *values: float) -> None:
    out += bytes(-len(out) % alignment) + struct.pack(layout, *values)


def _add_text(out: bytearray, text: str) -> None:
    data = text.encode(errors="replace").replace(b"\0", b"?") + b"\0"
    out += bytes(-len(out) % 4) + struct.pack("<I", len(data)) + data
