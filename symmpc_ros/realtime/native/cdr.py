"""Where a serialised message holds its fields."""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

ABSENT = -1
Span = tuple[int, int]
"""An offset and a size, in bytes."""

_HEADER = 4
_FORMATS = {4: "<f", 8: "<d"}
_SIZES = {"boolean": 1, "octet": 1, "char": 1, "float": 4, "double": 8} | {
    f"{sign}int{8 * size}": size for sign in ("", "u") for size in (1, 2, 4, 8)
}
_FIELD_TYPE = re.compile(r"(sequence<)?([\w/]+)(?:<\d+>)?(\[)?")


@dataclass
class Fields:
    reals: list[Span] = field(default_factory=list)
    shape: list[Span] = field(default_factory=list)
    """The strings, and the lengths of the sequences."""
    stamp: int = ABSENT
    """Of its header."""
    _end: int = _HEADER

    @classmethod
    def of(cls, message: Any) -> "Fields":
        """As little-endian CDR lays them out. Raises `ValueError` for a wide string."""
        fields = cls()
        fields._add_message(message, top=True)
        return fields

    def _add_message(self, message: Any, *, top: bool = False) -> None:
        types = message.get_fields_and_field_types()
        if not types:
            self._add(1)  # ROS puts a byte into an empty message.
        for name, text in types.items():
            is_sequence, base, is_array = _FIELD_TYPE.findall(text)[0]
            value = getattr(message, name)
            if top and name == "header":
                self.stamp = self._aligned(4)
            if is_sequence:
                self.shape.append(self._add(4))
            for item in value if is_sequence or is_array else [value]:
                self._add_item(base, item)

    def _add_item(self, base: str, item: Any) -> None:
        if base in ("float", "double"):
            self.reals.append(self._add(_SIZES[base]))
        elif base in _SIZES:
            self._add(_SIZES[base])
        elif base == "string":
            self.shape.append(self._add(4 + len(item.encode()) + 1, alignment=4))
        elif "/" in base:
            self._add_message(item)
        else:
            raise ValueError(f"it has a field of type {base}")

    def _add(self, size: int, alignment: int = 0) -> Span:
        start = self._aligned(alignment or size)
        self._end = start + size
        return start, size

    def _aligned(self, alignment: int) -> int:
        return self._end + (_HEADER - self._end) % alignment


def read_reals(data: bytes, spans: Iterable[Span]) -> list[float]:
    return [struct.unpack_from(_FORMATS[size], data, offset)[0] for offset, size in spans]


def with_reals(data: bytes, spans: Iterable[Span], values: Iterable[float]) -> bytes:
    changed = bytearray(data)
    for (offset, size), value in zip(spans, values, strict=True):
        struct.pack_into(_FORMATS[size], changed, offset, value)
    return bytes(changed)
