"""Signals in a DBC file, by the names that the parameters give."""

from typing import Any, NamedTuple

from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.optional import import_cantools
from symmpc_ros.files.tables import read_text


class Place(NamedTuple):
    message: Any
    signal: Any


class Database:
    def __init__(self, path: str) -> None:
        cantools, text = import_cantools(), read_text(path)
        try:
            messages = cantools.database.load_string(text, "dbc", strict=False).messages
        except Exception as error:  # Its parser raises whatever the damage leads to.
            raise InputError(f"{path} is not a DBC file: {str(error)[:200]}") from None
        self._places = {
            f"{message.name}.{signal.name}": Place(message, signal)
            for message in messages
            for signal in message.signals
        }
        self._by_signal: dict[str, list[str]] = {}
        for name, place in self._places.items():
            self._by_signal.setdefault(place.signal.name, []).append(name)

    def find(self, parameter: str, name: str) -> Place:
        """The message may be left out where only one has such a signal."""
        names = [name] if name in self._places else self._by_signal.get(name, [])
        if len(names) > 1:
            raise InputError(f"{parameter}: '{name}' may be {' or '.join(names[:4])}; name one")
        if not names:
            known = self._places if "." in name else self._by_signal
            raise InputError(f"{parameter}: {str(unknown_name('signal', name, known))[:300]}")
        return self._places[names[0]]

    def find_each(self, parameter: str, pattern: str, first: int, count: int) -> list[Place]:
        try:
            names = [pattern.format(number) for number in range(first, first + count)]
        except (ValueError, LookupError, AttributeError, TypeError):
            names = []
        if len(set(names)) != count:
            raise InputError(
                f"{parameter} needs one {{}} or {{:03}} for the number, got '{pattern}'"
            )
        return [self.find(parameter, name) for name in names]
