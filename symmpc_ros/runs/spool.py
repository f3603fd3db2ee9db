"""A list that moves to a temporary file once it is long, for the records of a long run."""

import pickle
import weakref
from collections.abc import Iterable, Iterator, Sequence
from tempfile import TemporaryFile
from typing import IO, Any, TypeVar

Record = TypeVar("Record")
_IN_MEMORY = 2000
_PAGE = 100


class Spool(Sequence[Record]):
    """Records are kept in pages, of which one is in memory at a time."""

    def __init__(self) -> None:
        self._tail: list[Record] = []
        self._file: IO[bytes] | None = None
        self._offsets = [0]
        self._cached: tuple[int, list[Record]] = (-1, [])

    @classmethod
    def of(cls, records: Iterable[Record]) -> "Spool[Record]":
        spool = cls()
        for record in records:
            spool.append(record)
        return spool

    def append(self, record: Record) -> None:
        self._tail.append(record)
        if self._file is None and len(self._tail) >= _IN_MEMORY:
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        while self._file and len(self._tail) >= _PAGE:
            self._file.seek(self._offsets[-1])
            pickle.dump(self._tail[:_PAGE], self._file)
            self._offsets.append(self._file.tell())
            del self._tail[:_PAGE]

    def __len__(self) -> int:
        return (len(self._offsets) - 1) * _PAGE + len(self._tail)

    def __getitem__(self, index: Any) -> Any:
        places = range(len(self))[index]
        if isinstance(places, range):
            return [self[place] for place in places]
        page, within = divmod(places, _PAGE)
        stored = len(self._offsets) - 1
        return self._page(page)[within] if page < stored else self._tail[places - stored * _PAGE]

    def __iter__(self) -> Iterator[Record]:
        for page in range(len(self._offsets) - 1):
            yield from self._page(page)
        yield from self._tail

    def _page(self, page: int) -> list[Record]:
        if self._file and self._cached[0] != page:
            self._file.seek(self._offsets[page])
            self._cached = page, pickle.load(self._file)
        return self._cached[1]
