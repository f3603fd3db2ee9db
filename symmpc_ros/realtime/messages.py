"""The messages that every controller and simulator shares, to plain records and back."""

import array
import hashlib
import struct
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from symmpc_ros.control.plant import PlantRecord
from symmpc_ros.control.tick import Receipt, Source, TickRecord
from symmpc_ros.core.checks import Array
from symmpc_ros.msg import ControllerStatus, PlantState, ReceivedInput, Signal

# A best-effort reader hears reliable and best-effort sensors alike.
SENSOR_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
COMMAND_QOS = QoSProfile(depth=10)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A recorder that joins a moment late still gets the first ticks.
HISTORY_QOS = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)

COMMAND_SIGNAL = "~command"
"""In a status: a copy of a command that has no stamp to be found by."""
ROW_SIGNAL = "~table_row"
"""In a status from the native tick itself: the row of its table that it sent."""
OFFSET_SIGNAL = "~offset"
"""With several commands in a period: the nanoseconds from the first to the status's stamp."""

_STATUS_FIELDS = (
    "sequence", "cause", "latched", "stopping", "deadline_missed", "skipped_periods",
    "solver_status", "iterations", "solve_time", "latency", "reset", "solve_started",
    "late_iterations",
)  # fmt: skip
_STATE_FIELDS = ("step", "missing_commands", "constraint_violations", "stopped", "finished")
_FIELD_NAMES: dict[type, tuple[str, ...]] = {}  # rclpy copies them at each request.


def to_time(stamp: int) -> Time:
    return Time(sec=stamp // 10**9, nanosec=stamp % 10**9)


def from_time(time: Time) -> int:
    return int(time.sec * 10**9 + time.nanosec)


def to_sequence(values: Array, typecode: str = "d") -> "array.array[float]":
    """The form of a float64[] (or, with "f", float32[]) field that rclpy takes without a loop."""
    return array.array(typecode, np.ascontiguousarray(values, dtype=typecode).tobytes())


def stamped(message: Any, stamp: int, valid_until: int | None = None) -> Any:
    """The message, with whichever of these fields it has filled in."""
    if hasattr(message, "header"):
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    if valid_until is not None and hasattr(message, "valid_until"):
        message.valid_until.sec, message.valid_until.nanosec = divmod(valid_until, 10**9)
    return message


def stamp_of(message: Any) -> int:
    """Zero if it has none."""
    return from_time(message.header.stamp) if hasattr(message, "header") else 0


def fingerprint(message: Any) -> int:
    """A hash of the fields; serialised bytes will not do, as their padding is not initialised.

    Recordings hold these, so the result for a given message must never change.
    """
    parts: list[bytes] = []
    _add_fields([message], parts)
    return int.from_bytes(hashlib.blake2b(b"".join(parts), digest_size=8).digest(), "little")


def _add_fields(values: Iterable[Any], parts: list[bytes]) -> None:
    for value in values:
        if names := _FIELD_NAMES.get(type(value)):
            _add_fields([getattr(value, name) for name in names], parts)
        elif isinstance(value, float):
            parts.append(struct.pack("<d", value))
        elif isinstance(value, (int, str)):
            parts.append(f"{value};".encode(errors="replace"))
        elif isinstance(value, (bytes, array.array, np.ndarray)):
            parts.append(b"%d:" % len(value) + bytes(value))
        elif isinstance(value, list):
            parts.append(b"%d:" % len(value))
            _add_fields(value, parts)
        else:
            names = _FIELD_NAMES[type(value)] = tuple(value.get_fields_and_field_types())
            _add_fields([getattr(value, name) for name in names], parts)


def fill_status(status: ControllerStatus, record: TickRecord) -> ControllerStatus:
    """Overwrite all but `configuration_id`. A new message would cost a tick more than this does."""
    stamped(status, record.stamp)
    status.source = int(record.source)
    status.signals = to_signals(record.signals)
    status.received = [
        ReceivedInput(input=name, stamp=to_time(stamp), fingerprint=mark)
        for name, stamp, mark in record.received
    ]
    for name in _STATUS_FIELDS:
        setattr(status, name, getattr(record, name))
    return status


def from_status(status: ControllerStatus, command: Array) -> TickRecord:
    """The status does not hold the command's expiry."""
    signals = from_signals(status.signals)
    (row,) = signals.pop(ROW_SIGNAL, [None])
    return TickRecord(
        stamp=stamp_of(status),
        valid_until=0,
        command=command,
        source=Source(status.source),
        signals=signals,
        table_row=None if row is None else int(np.clip(row, -1, 1e9)),
        received=[Receipt(r.input, from_time(r.stamp), r.fingerprint) for r in status.received],
        **{name: getattr(status, name) for name in _STATUS_FIELDS},
    )


def to_plant_state(record: PlantRecord) -> PlantState:
    fields = {name: getattr(record, name) for name in _STATE_FIELDS}
    return stamped(PlantState(signals=to_signals(record.signals), **fields), record.stamp)


def from_plant_state(state: PlantState) -> PlantRecord:
    fields = {name: getattr(state, name) for name in _STATE_FIELDS}
    return PlantRecord(stamp=stamp_of(state), signals=from_signals(state.signals), **fields)


def to_signals(signals: Mapping[str, Array]) -> list[Signal]:
    return [Signal(name=name, values=to_sequence(values)) for name, values in signals.items()]


def from_signals(signals: Iterable[Signal]) -> dict[str, Array]:
    return {signal.name: np.array(signal.values) for signal in signals}
