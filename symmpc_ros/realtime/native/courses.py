"""A course as serialised messages, into which the tick thread copies the values of its rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.course import Braking
from symmpc_ros.core.checks import Array
from symmpc_ros.errors import InputError
from symmpc_ros.realtime.native import packing
from symmpc_ros.realtime.native.cdr import Fields, read_reals
from symmpc_ros.realtime.outlets import Outlets

# Entry k of a trial's rows, counted through all of them, is _MARK + k + 0.5.
_MARK = 7_654_321


class CourseEncoder:
    """The first entry of a command is its mode. For each mode, every floating-point field of a
    message must be a constant, or an entry of a row."""

    def __init__(self, outlets: Outlets, settings: ControllerSettings, braking: Braking) -> None:
        self._outlets, self._settings = outlets, settings
        shape = round(braking.longest / braking.period) + 1, len(braking.slopes)
        self._marks: Array = (
            _MARK + 0.5 + np.arange(shape[0] * shape[1], dtype=float).reshape(shape)
        )
        self._messages: dict[tuple[str, float], bytes] = {}

    def forms(self, rows: Array) -> list[bytes]:
        """That of all rows but the last, and that of the last."""
        outlets, settings = self._outlets, self._settings
        makers: list[tuple[Any, Callable[[Array, Any], Any]]] = [
            (outlets.commands, lambda given, _: outlets.command.encode(given[0], settings))
        ]
        makers += [(publisher, stream.to_message) for stream, publisher in outlets.streams.heard()]
        forms = []
        for mode in rows[0, 0], rows[-1, 0]:
            parts = [part for maker in makers if (part := self._packed(*maker, mode))]
            forms.append(packing.numbers(len(parts)) + b"".join(parts))
        return forms

    def _packed(self, publisher: Any, make: Callable[[Array, Any], Any], mode: float) -> bytes:
        if (key := (publisher.topic_name, mode)) not in self._messages:
            self._marks[:, 0] = mode
            self._messages[key] = self._probe(publisher, make)
        return self._messages[key]

    def _probe(self, publisher: Any, make: Callable[[Array, Any], Any]) -> bytes:
        if (message := make(self._marks, self._settings)) is None:
            return b""
        data, spans = packing.serialised(message), Fields.of(message).reals
        values, rows = np.array(read_reals(data, spans)), self._marks
        is_copy = (values > _MARK) & (values < _MARK + rows.size)
        entries = (values[is_copy] - _MARK).astype(int)
        # A second trial, with small values of the other sign, exposes any arithmetic.
        other = np.c_[rows[:, :1], (_MARK - rows[:, 1:]) / 1024]
        values[is_copy] = other.ravel()[entries]
        again = make(other, self._settings)
        found = again and read_reals(packing.serialised(again), Fields.of(again).reals)
        if not np.array_equal(found or [], values, equal_nan=True):
            raise InputError(
                f"the message on {publisher.topic_name} is computed from the command, but while "
                "braking, a field can only be a constant or a copy of one entry"
            )
        places = (span for span, taken in zip(spans, is_copy, strict=True) if taken)
        copies = [
            (*span, *divmod(int(entry), rows.shape[1]))
            for span, entry in zip(places, entries, strict=True)
        ]
        return packing.pack_message(publisher.handle.pointer, data, copies)
