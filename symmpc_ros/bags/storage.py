"""Read one storage file of a bag: MCAP or sqlite3, plain or compressed as a whole."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import zstandard
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader

from symmpc_ros.errors import InputError

SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


class Entry(NamedTuple):
    topic: str
    type: str
    time: int
    """When it was recorded, in nanoseconds."""
    data: bytes | None
    """None for an entry that only says that the topic exists."""


class DamagedStorage(InputError):
    """The file ends early or is corrupt. The entries before the damage have been given."""


def read_storage(path: Path) -> Iterator[Entry]:
    try:
        with TemporaryDirectory() as scratch:
            plain = _unpacked(path, Path(scratch))
            with plain.open("rb") as file:
                magic = file.read(6)
            if magic == b"SQLite":
                yield from _read_sqlite(plain, Path(scratch))
            elif magic == b"\x89MCAP0":
                yield from _read_mcap(plain)
            else:
                raise DamagedStorage(f"{path} is neither MCAP nor sqlite3")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:
        # The decoders have no common exception for bad bytes.
        detail = str(error) or type(error).__name__
        raise DamagedStorage(f"{path} is cut short or damaged ({detail})") from None


def _unpacked(path: Path, scratch: Path) -> Path:
    if path.suffix != ".zstd":
        return path
    with path.open("rb") as packed, (scratch / path.stem).open("wb") as plain:
        zstandard.ZstdDecompressor().copy_stream(packed, plain)
    return scratch / path.stem


def _read_mcap(path: Path) -> Iterator[Entry]:
    """From the start and without the index, which a killed recorder has not written."""
    types: dict[int, str] = {}
    channels: dict[int, Entry] = {}
    with path.open("rb") as file:
        for record in StreamReader(file, validate_crcs=True).records:
            if isinstance(record, Schema):
                types[record.id] = record.name
            elif isinstance(record, Channel):
                channels[record.id] = Entry(record.topic, types.get(record.schema_id, ""), 0, None)
                yield channels[record.id]
            elif isinstance(record, Message):
                yield channels[record.channel_id]._replace(time=record.log_time, data=record.data)


def _read_sqlite(path: Path, scratch: Path) -> Iterator[Entry]:
    # Opening a database applies its journal, which must not change the user's bag.
    journals = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
    journals = [journal for journal in journals if journal.exists() and journal.stat().st_size]
    address = f"{path.resolve().as_uri()}?immutable=1"
    if journals:
        for original in (path, *journals):
            shutil.copyfile(original, scratch / original.name)
        address = (scratch / path.name).as_uri()
    with closing(sqlite3.connect(address, uri=True)) as database:
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: Entry(str(name), str(kind), 0, None) for key, name, kind in rows}
        yield from topics.values()
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY timestamp, id"
        for key, time, data in database.execute(query):
            yield topics[key]._replace(time=int(time), data=bytes(data))
