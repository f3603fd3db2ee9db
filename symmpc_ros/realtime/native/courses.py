"""A course as serialised messages, into which the tick thread copies the values of its rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symmpc_ros.control import ControllerSettings
from symmpc_ros.control.course import Braking
from symmpc_ros.core.checks import Array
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
            message = make(self._marks, self._settings)
            self._messages[key] = b"" if message is None else self._probe(publisher, message)
        return self._messages[key]

    def _probe(self, publisher: Any, message: Any) -> bytes:
        data, spans = packing.serialised(message), Fields.of(message).reals
        copies = [
            (*span, *divmod(int(value - _MARK), self._marks.shape[1]))
            for span, value in zip(spans, read_reals(data, spans), strict=True)
            if value > _MARK
        ]
        return packing.pack_message(publisher.handle.pointer, data, copies)
