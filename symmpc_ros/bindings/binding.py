"""All the variables of one topic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from symmpc_ros.bindings.expression import Expression
from symmpc_ros.bindings.message_types import message_type
from symmpc_ros.bindings.path import AbsentError
from symmpc_ros.control.wiring import Channel
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError


class Binding:
    """A variable that is bound to a list of expressions has their values one after another."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._parts, place = channel, dict[str, list[Expression]](), "type"
        try:
            self.message_type = message_type(channel.type)
            for place, given in channel.fields.items():
                texts = given if isinstance(given, tuple) else [given]
                self._parts[place] = [Expression(self.message_type, text) for text in texts]
        except InputError as error:
            raise InputError(f"{channel.parameter}.{place}: {error}") from None
        self._stamped = hasattr(self.message_type, "header")
        if channel.frame_id and not self._stamped:
            raise InputError(f"{channel.parameter}.frame_id: a {channel.type} has no header")

    def read(self, message: Any) -> dict[str, Array]:
        """Without the variables whose names the message does not list."""
        wanted, values = self._channel.frame_id, {}
        if wanted and message.header.frame_id.lstrip("/") != wanted.lstrip("/"):
            raise InputError(f"its frame is '{message.header.frame_id}', and must be '{wanted}'")
        for name, parts in self._parts.items():
            found, absent = list[float](), None
            for part in parts:
                try:
                    found += part.read(message)
                except AbsentError as error:
                    absent = error
            if absent and found:
                raise InputError(f"it has only a part of {name}: {absent}")
            if not absent:
                values[name] = np.array(found)
        return values

    def check_sizes(self, sizes: Mapping[str, int], *, rows: bool = False) -> None:
        """Refuse fields that cannot hold variables of these sizes, or with `rows` whole rows."""
        for name, size in sizes.items():
            counts: list[Any] = [part.size for part in self._parts[name]]
            if None not in counts and (sum(counts) % size if rows else sum(counts) != size):
                place = f"{self._channel.parameter}.{name}"
                raise InputError(f"{place} has fields for {sum(counts)} numbers, not {size}")

    def check_writing(self, extremes: Array) -> None:
        """Refuse fields that overlap, or that cannot hold all between these two vectors."""
        ends = np.clip(extremes, -1e30, 1e30)
        try:
            for end in ends:
                self.write_vector(end)
        except InputError as error:
            raise InputError(
                f"{self._channel.parameter} must suit the inputs' bounds: {error}"
            ) from None
        texts = [
            t for given in self._channel.fields.values() for t in np.atleast_1d(given).tolist()
        ]
        places = [part.place for parts in self._parts.values() for part in parts]
        for text, place in zip(texts, places, strict=True):
            if places.count(place) > 1:
                raise InputError(f"{self._channel.parameter} binds the field of '{text}' twice")

    def write(self, values: Mapping[str, Any]) -> Any:
        message = self._new()
        for name, value in values.items():
            self._fill(message, self._parts[name], value, f"{self._channel.parameter}.{name}")
        return message

    def read_vector(self, message: Any) -> Array:
        """All variables, in the order of their names."""
        parts = (part for parts in self._parts.values() for part in parts)
        return np.array([value for part in parts for value in part.read(message)])

    def write_vector(self, vector: Array) -> Any:
        message, parts = self._new(), [part for parts in self._parts.values() for part in parts]
        self._fill(message, parts, vector, self._channel.parameter)
        return message

    def _new(self) -> Any:
        message = self.message_type()
        if self._stamped:
            message.header.frame_id = self._channel.frame_id
        return message

    @staticmethod
    def _fill(message: Any, parts: list[Expression], vector: Any, what: str) -> None:
        """One part of any length may take what the others leave."""
        values, sizes = np.ravel(vector).astype(float).tolist(), [part.size for part in parts]
        spare = len(values) - sum(filter(None, sizes))
        if sizes.count(None) > 1:
            raise InputError(f"{what} has several lists of any length; give ranges, such as [0:3]")
        if spare < 0 or (spare > 0) != (None in sizes):
            raise InputError(
                f"{what} has fields for {len(values) - spare} numbers, not {len(values)}"
            )
        for part in parts:
            count = part.size or spare
            part.write(message, values[:count])
            del values[:count]
