"""A table's commands as serialised messages, which the tick thread only has to stamp."""

import struct
from collections.abc import Callable
from typing import Any

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.table import CommandTable
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.realtime.native import packing
from symmpc_ros.realtime.native.cdr import Fields, Span
from symmpc_ros.realtime.native.courses import CourseEncoder
from symmpc_ros.realtime.native.probing import command_entries, measurement_entries
from symmpc_ros.realtime.outlets import Outlets
from symmpc_ros.realtime.spec import Topic

# Probing takes a few dozen encodings.
_MOST_PLAIN_ENTRIES = 4096
_LONGEST_MEASUREMENT = 2**16  # As in native/sender.cpp.


class RowEncoder:
    """A form is a command's message and its mirrors. Plain commands all share one."""

    def __init__(self, outlets: Outlets, settings: ControllerSettings, loop: ControlLoop) -> None:
        self._outlets, self._settings = outlets, settings
        self._publisher, commands = outlets.commands.handle.pointer, loop.commands
        self.entries: list[Span] = []
        self.courses = commands.braking and CourseEncoder(outlets, settings, commands.braking)
        if self.courses:
            self.courses.forms(commands.last[None])  # Fail here, not in a tick.
        if (
            not (outlets.mirrors.publishers or self.courses)
            and len(commands.last) <= _MOST_PLAIN_ENTRIES
        ):
            size = len(commands.last)
            self.entries = command_entries(outlets.command, settings, size, commands.admits)
        if (loop.interpolates or loop.feedback_input) and not (self.entries or self.courses):
            raise InputError(
                f"the commands on {outlets.command.name} cannot be changed between solves, as "
                "their entries are not simply floating-point fields of the message; set "
                "command_interpolation to hold, and command_feedback to false"
            )
        self._order = sorted(range(len(self.entries)), key=self.entries.__getitem__)
        self._reals = _reader_of(sorted(self.entries))
        self._safe: tuple[bytes, Any, bytes] = (b"", None, b"")

    def first(self, message: Any, command: Array) -> tuple[bytes, bool]:
        """The form of a command that has been encoded, and whether the others may share it."""
        data = packing.serialised(message)
        is_plain = bool(self.entries) and len(data) >= self._reals.size
        if is_plain:
            expected = self._reals.pack(*command[self._order].tolist())
            is_plain = self._reals.unpack_from(data) == self._reals.unpack(expected)
        return self._with_mirrors(message, data), is_plain

    def form(self, command: Array) -> bytes:
        message = self._outlets.command.encode(command, self._settings)
        return self._with_mirrors(message, packing.serialised(message))

    def safe_form(self, command: Array) -> bytes:
        """It seldom changes, so the last is kept."""
        key, heard = command.tobytes(), self._outlets.mirrors.heard()
        if (key, heard) != self._safe[:2]:
            self._safe = key, heard, self.form(command)
        return self._safe[2]

    def _with_mirrors(self, message: Any, data: bytes) -> bytes:
        parts = [packing.pack_message(self._publisher, data)]
        for extra, publisher in self._outlets.mirrors.heard():
            if (mirror := extra.to_message(message, self._settings)) is not None:
                data = packing.serialised(mirror)
                parts.append(packing.pack_message(publisher.handle.pointer, data))
        return packing.numbers(len(parts)) + b"".join(parts)


class LawEncoder:
    """`example` gives the last serialised measurement that the controller has accepted."""

    def __init__(self, topic: Topic, example: Callable[[], bytes]) -> None:
        self._topic, self._example = topic, example
        self._entries, self._fields, self._shape = list[Span](), Fields(), (0, list[bytes]())
        self.problem = ""
        """Why the last law could not be handed over."""

    def pack(self, table: CommandTable) -> bytes:
        if (law := table.feedback) is None or not (data := self._example()):
            return packing.NO_LAW
        if self._shape_of(data) != self._shape:
            self._entries, self._fields = measurement_entries(self._topic, data)
            self._shape = self._shape_of(data)
        self.problem = ""
        if len(self._entries) != law.states.shape[1] or len(data) > _LONGEST_MEASUREMENT:
            self.problem = (
                f"the feedback law is not applied, as its {law.states.shape[1]} states are not "
                f"simply floating-point fields of a message on {self._topic.name} of up to 64 KiB"
            )
            return packing.NO_LAW
        return packing.pack_law(law, table.planned_at, data, self._entries, self._fields)

    def _shape_of(self, data: bytes) -> tuple[int, list[bytes]]:
        return len(data), [data[at : at + size] for at, size in self._fields.shape]


def _reader_of(spans: list[Span]) -> struct.Struct:
    ends = [0, *map(sum, spans)]
    gaps = (at - end for (at, _), end in zip(spans, ends, strict=False))
    codes = ("f" if size == 4 else "d" for _, size in spans)
    return struct.Struct("<" + "".join(map("{}x{}".format, gaps, codes)))
