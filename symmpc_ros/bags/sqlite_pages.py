"""The whole rows of a sqlite3 bag that SQLite refuses, such as one that was cut short.

The pages that lead to a row are often written after it, and so are lost with the file's end. Rows
are therefore taken from every leaf page, and their shape tells which table they are of. The layout
is that of https://www.sqlite.org/fileformat2.html.
"""

from collections.abc import Iterator
from contextlib import suppress
from mmap import mmap
from typing import Any

HEADER_BYTES = 100
_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}


def page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], "big")
    return 65536 if size == 1 else size


def stated_size(header: bytes) -> int:
    """The bytes that a database has by its own header; 0 if that does not say."""
    is_current = header[24:28] == header[92:96]
    return page_size(header) * int.from_bytes(header[28:32], "big") * is_current


class Pages:
    def __init__(self, data: mmap) -> None:
        self._data, self._size = data, page_size(data[:HEADER_BYTES])
        self._usable = self._size - data[20]

    def cells(self) -> Iterator[int]:
        """The offset of each row in a table's leaf, if the page is in use."""
        free = self._free_pages()
        for number in range(2, -(-len(self._data) // self._size) + 1):
            start = self._start(number)
            if self._data[start] == _TABLE_LEAF and number not in free:
                with suppress(IndexError):
                    for cell in range(self._integer(start + 3, 2)):
                        yield start + self._integer(start + 8 + 2 * cell, 2)

    def row(self, cell: int, fields: int = 4) -> tuple[int, list[Any]] | None:
        """Its id and its first fields; None if a part of those is lost."""
        with suppress(IndexError, UnicodeDecodeError):
            length, position = _varint(self._data, cell)
            key, position = _varint(self._data, position)
            return key, _decode(self._payload(position, length), fields)
        return None

    def _payload(self, position: int, length: int) -> bytes:
        """As much of it as there is."""
        local, most = length, self._usable - 35
        if length > most:
            least = (self._usable - 12) * 32 // 255 - 23
            local = least + (length - least) % (self._usable - 4)
            local = local if local <= most else least
        parts, link, seen = [self._data[position : position + local]], position + local, set[int]()
        with suppress(IndexError):
            while local < length and (page := self._integer(link, 4)) and page not in seen:
                seen.add(page)
                link, size = self._start(page), min(length - local, self._usable - 4)
                parts.append(self._data[link + 4 : link + 4 + size])
                local += size
                if len(parts[-1]) < size:
                    break
        return b"".join(parts)

    def _free_pages(self) -> set[int]:
        """They may still hold rows that were deleted."""
        free, trunks = set[int](), set[int]()
        with suppress(IndexError):
            trunk = self._integer(32, 4)
            while trunk and trunk not in trunks:
                trunks.add(trunk)
                start = self._start(trunk)
                for leaf in range(min(self._integer(start + 4, 4), self._size // 4)):
                    free.add(self._integer(start + 8 + 4 * leaf, 4))
                trunk = self._integer(start, 4)
        return free | trunks

    def _start(self, page: int) -> int:
        return (page - 1) * self._size

    def _integer(self, position: int, size: int) -> int:
        return int.from_bytes(_take(self._data, position, size), "big")


def _take(data: mmap | bytes, position: int, size: int) -> bytes:
    if position + size > len(data):
        raise IndexError
    return data[position : position + size]


def _varint(data: mmap | bytes, position: int) -> tuple[int, int]:
    value = 0
    for place in range(position, position + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value << 8 | data[position + 8], position + 9


def _decode(payload: bytes, fields: int) -> list[Any]:
    end, position = _varint(payload, 0)
    values: list[Any] = []
    start = end
    while position < end and len(values) < fields:
        kind, position = _varint(payload, position)
        size = (kind - 12) // 2 if kind >= 12 else _INTEGER_BYTES.get(kind, 8 * (kind == 7))
        raw, start = _take(payload, start, size), start + size
        if kind >= 12:
            values.append(raw.decode() if kind % 2 else raw)
        elif kind in _INTEGER_BYTES:
            values.append(int.from_bytes(raw, "big", signed=True))
        else:
            values.append({8: 0, 9: 1}.get(kind))
    return values
