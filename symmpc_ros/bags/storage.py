"""Read one storage file of a bag: MCAP or sqlite3, plain or compressed as a whole."""

import mmap
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import zstandard
from mcap.records import Channel, Message, Schema

from symmpc_ros.bags.mcap_records import read_records
from symmpc_ros.bags.sqlite_pages import HEADER_BYTES, Pages, stated_size
from symmpc_ros.core.errors import InputError


class Entry(NamedTuple):
    topic: str
    type: str
    time: int
    """When it was recorded, in nanoseconds."""
    data: bytes | None
    """None for an entry that only says that the topic exists."""


class DamagedStorage(InputError):
    """The file ends early or is corrupt. The entries that are whole have been given."""


def read_storage(path: Path) -> Iterator[Entry]:
    count, first, last = 0, 0, 0
    try:
        for entry in _entries(path):
            if entry.data is not None:
                count, first, last = count + 1, first if count else entry.time, entry.time
            yield entry
    except DamagedStorage as error:
        whole = f"{count} whole messages were read, which span {(last - first) / 1e9:.6g} s"
        raise DamagedStorage(f"{error}; {whole}" if count else str(error)) from None


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    """The decoders have no common exception for bad bytes."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:
        detail = str(error) or type(error).__name__
        raise DamagedStorage(f"{path} is cut short or damaged ({detail})") from None


def _entries(path: Path) -> Iterator[Entry]:
    with damage_named(path), TemporaryDirectory() as scratch:
        plain = _unpacked(path, Path(scratch))
        with plain.open("rb") as file:
            header = file.read(HEADER_BYTES)
        if header.startswith(b"SQLite"):
            yield from _read_sqlite(plain, header, Path(scratch))
        elif header.startswith(b"\x89MCAP0"):
            yield from _read_mcap(plain)
        else:
            raise DamagedStorage(f"{path} is neither MCAP nor sqlite3")


def _unpacked(path: Path, scratch: Path) -> Path:
    if path.suffix != ".zstd":
        return path
    with path.open("rb") as packed, (scratch / path.stem).open("wb") as plain:
        zstandard.ZstdDecompressor().copy_stream(packed, plain)
    return scratch / path.stem


def _read_mcap(path: Path) -> Iterator[Entry]:
    types: dict[int, str] = {}
    channels: dict[int, Entry] = {}
    for record in read_records(path):
        if isinstance(record, Schema):
            types[record.id] = record.name
        elif isinstance(record, Channel):
            channels[record.id] = Entry(record.topic, types.get(record.schema_id, ""), 0, None)
            yield channels[record.id]
        elif isinstance(record, Message):
            yield channels[record.channel_id]._replace(time=record.log_time, data=record.data)


def _read_sqlite(path: Path, header: bytes, scratch: Path) -> Iterator[Entry]:
    # Opening a database applies its journal, which must not change the user's bag.
    journals = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
    journals = [journal for journal in journals if journal.exists() and journal.stat().st_size]
    address = f"{path.resolve().as_uri()}?immutable=1"
    if journals:
        for original in (path, *journals):
            shutil.copyfile(original, scratch / original.name)
        address = (scratch / path.name).as_uri()
    given: tuple[int, int] | None = None
    try:
        # SQLite would fill the rest of a last page with zeros, and give them as data.
        if not journals and (size := path.stat().st_size) < stated_size(header):
            raise sqlite3.DatabaseError(f"it has {size} of its {stated_size(header)} bytes")
        with closing(sqlite3.connect(address, uri=True)) as database:
            rows = database.execute("SELECT id, name, type FROM topics")
            topics = {key: Entry(str(name), str(kind), 0, None) for key, name, kind in rows}
            yield from topics.values()
            query = "SELECT timestamp, id, topic_id, data FROM messages ORDER BY timestamp, id"
            for time, key, topic, data in database.execute(query):
                yield topics[topic]._replace(time=int(time), data=bytes(data))
                given = time, key
    except sqlite3.DatabaseError:
        yield from _salvage_sqlite(path, given)
        raise


def _salvage_sqlite(path: Path, given: tuple[int, int] | None) -> Iterator[Entry]:
    """The whole rows after the message of this time and id."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        pages, topics, cells = Pages(data), {}, {}
        for cell in pages.cells():
            match pages.row(cell):
                case key, [None, str(name), str(kind), "cdr"]:
                    topics[key] = Entry(name, kind, 0, None)
                case key, [None, int(), int(time), bytes()] if not given or (time, key) > given:
                    cells[time, key] = cell
        yield from topics.values()
        for order in sorted(cells):
            match pages.row(cells[order]):
                case _, [_, topic, time, content] if topic in topics:
                    yield topics[topic]._replace(time=time, data=content)
