"""Find out by trial whether a topic's value is simply some of its message's numbers.

If so, the tick thread can write commands and read measurements without the topic's functions.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.realtime.native.cdr import Fields, Span, read_reals, with_reals
from symmpc_ros.realtime.spec import Topic

# Sizes that show up an encoder's dead band or clipping.
_SCALES = (0.0, *(sign * 8.0**power for sign in (1, -1) for power in range(-10, 8)))


def command_entries(
    topic: Topic, settings: Any, size: int, admits: Callable[[Array], bool]
) -> list[Span]:
    """Where each entry of a command goes. Empty unless nothing else depends on the command."""
    marks = _marks(size)

    def is_same(values: Array) -> bool:
        with suppress(Exception):
            expected = deserialize_message(with_reals(data, spans, values), topic.message_type)
            encoded = serialize_message(topic.encode(values, settings))
            return bool(deserialize_message(encoded, topic.message_type) == expected)
        return False

    with suppress(Exception), np.errstate(all="ignore"):
        data = serialize_message(message := topic.encode(marks.copy(), settings))
        reals = Fields.of(message).reals
        places = dict(zip(read_reals(data, reals), reals, strict=True))
        spans = [places[mark] for mark in marks]
        signs = (1, (-1.0) ** np.arange(size))
        trials = (scale * sign * marks for scale in _SCALES for sign in signs)
        if all(is_same(trial) or not admits(trial) for trial in trials):
            return spans
    return []


def measurement_entries(topic: Topic, data: bytes) -> tuple[list[Span], Fields]:
    """Where messages shaped like this one hold each entry of their value. Empty if they do not."""

    def value_with(reals: Array) -> list[float]:
        changed = deserialize_message(with_reals(data, fields.reals, reals), topic.message_type)
        return list(np.ravel(topic.to_value(changed)))

    def is_same(scale: float) -> bool:
        with suppress(InputError):  # The controller will refuse it too.
            return value_with(scale * marks) == [scale * mark for mark in found]
        return True

    with suppress(Exception), np.errstate(all="ignore"):
        fields = Fields.of(message := deserialize_message(data, topic.message_type))
        marks = _marks(len(fields.reals))
        places, found = dict(zip(marks, fields.reals, strict=True)), value_with(marks)
        spans = [places[mark] for mark in found]
        is_right = read_reals(data, spans) == np.ravel(topic.to_value(message)).tolist()
        if is_right and all(map(is_same, (_SCALES[1], max(_SCALES), min(_SCALES)))):
            return spans, fields
    return [], Fields()


def _marks(count: int) -> Array:
    """Distinct, unlikely to be a message's constants, and exact in single precision."""
    return (654_321 + np.arange(count)) / 2**21
