"""Give an index to MCAP files that lack one: cut short, left by a killed recorder, or older."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import IO, NamedTuple

from mcap.reader import SeekingReader
from mcap.records import Attachment, Channel, Header, McapRecord, Message, Metadata, Schema
from mcap.writer import CompressionType, Writer

from symmpc_ros.bags.folder import bag_path, storage_files
from symmpc_ros.bags.mcap_records import read_records
from symmpc_ros.bags.storage import DamagedStorage, damage_named
from symmpc_ros.core.errors import InputError


class Reindexed(NamedTuple):
    original: Path
    """Where the file is kept as it was."""
    messages: int
    damage: str


def reindex(path: Path) -> Iterator[Reindexed]:
    """One for each file that needed it."""
    files = [file for file in storage_files(bag_path(path))[0] if file.suffix == ".mcap"]
    if not files:
        raise InputError(f"{path} has no plain .mcap file; only those are indexed")
    for file in files:
        if not _is_indexed(file):
            yield _rewrite(file)


def _is_indexed(path: Path) -> bool:
    """A recorder that is killed inside a write can leave an index that misses the records."""
    try:
        stored = sum(isinstance(record, Message) for record in read_records(path))
        with path.open("rb") as file:
            reader = SeekingReader(file, validate_crcs=True)
            summary = reader.get_summary()
            chunks = summary.chunk_indexes if summary else []
            if not summary or not all(chunk.message_index_offsets for chunk in chunks):
                return False
            return stored == (sum(1 for _ in reader.iter_messages()) if chunks else 0)
    except Exception:
        return False


def _rewrite(path: Path) -> Reindexed:
    draft, original = (path.with_name(f"{path.name}.{end}") for end in ("new", "original"))
    if original.exists():
        raise InputError(f"{original} exists, and is never overwritten")
    try:
        with draft.open("wb") as file:
            messages, damage = _copy(path, file)
        path.rename(original)
        draft.rename(path)
    except OSError as error:
        raise InputError(f"cannot write {draft}: {error.strerror}") from None
    finally:
        if path.exists() and draft.exists():
            draft.unlink()
    return Reindexed(original, messages, damage)


def _copy(path: Path, file: IO[bytes]) -> tuple[int, str]:
    """How many messages there were, and what is wrong with the file after them."""
    writer, damage = Writer(file, compression=CompressionType.NONE), ""
    schemas, channels, messages = {0: 0}, dict[int, int](), 0
    try:
        for record in _records(path):
            if isinstance(record, Header):
                writer.start(record.profile, record.library)
            elif isinstance(record, Schema) and record.id not in schemas:
                schemas[record.id] = writer.register_schema(
                    record.name, record.encoding, record.data
                )
            elif isinstance(record, Channel) and record.id not in channels:
                schema = schemas.get(record.schema_id, 0)
                channels[record.id] = writer.register_channel(
                    record.topic, record.message_encoding, schema, record.metadata
                )
            elif isinstance(record, Message):
                if record.channel_id not in channels:
                    raise DamagedStorage(f"{path} has a message on a channel that it never names")
                channel = channels[record.channel_id]
                writer.add_message(
                    channel, record.log_time, record.data, record.publish_time, record.sequence
                )
                messages += 1
            elif isinstance(record, Metadata):
                writer.add_metadata(record.name, record.metadata)
            elif isinstance(record, Attachment):
                writer.add_attachment(**asdict(record))
    except DamagedStorage as error:
        if not messages:
            raise
        damage = str(error)
    writer.finish()
    return messages, damage


def _records(path: Path) -> Iterator[McapRecord]:
    with damage_named(path):
        yield from read_records(path)
