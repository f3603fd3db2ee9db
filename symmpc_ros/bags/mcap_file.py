"""An MCAP file that is whole and indexed after every checkpoint, while it is still being written.

The library's writer would end a chunk at each checkpoint, and the index would outgrow the data.
Here the last chunk grows in place: a checkpoint puts its new records and a new ending in place of
the old ending, and then rewrites the chunk's head.
"""

import os
import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.records import (
    Channel,
    ChunkIndex,
    DataEnd,
    Header,
    Message,
    Metadata,
    MetadataIndex,
    Schema,
    Statistics,
)
from mcap.writer import MCAP0_MAGIC

from symmpc_ros import __version__

CHUNK_BYTES = 2**19
# Opcode, length, first and last time, size, CRC, the length of no compression's name, size again.
_CHUNK_HEAD = struct.Struct("<BQQQQIIQ")
_RECORD_HEAD = 9


def _encode(records: Iterable[Any]) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return bytes(builder.end())


class _Chunk:
    def __init__(self, offset: int) -> None:
        self.offset, self.size, self._crc = offset, 0, 0
        self._first, self._last = 2**64 - 1, 0
        self._entries: defaultdict[int, bytearray] = defaultdict(bytearray)

    def add(self, message: Message) -> bytes:
        record, time = _encode([message]), message.log_time
        self._entries[message.channel_id] += struct.pack("<QQ", time, self.size)
        self._first, self._last = min(self._first, time), max(self._last, time)
        self.size, self._crc = self.size + len(record), zlib.crc32(record, self._crc)
        return record

    def head(self) -> bytes:
        length, times = _CHUNK_HEAD.size - _RECORD_HEAD + self.size, (self._first, self._last)
        return _CHUNK_HEAD.pack(Opcode.CHUNK, length, *times, self.size, self._crc, 0, self.size)

    def indexes(self) -> tuple[bytes, bytes]:
        """Those of its messages, which follow it, and its own for the summary."""
        length, offsets, records = _CHUNK_HEAD.size + self.size, {}, bytearray()
        for channel, entries in self._entries.items():
            offsets[channel], size = self.offset + length + len(records), len(entries)
            records += struct.pack("<BQHI", Opcode.MESSAGE_INDEX, 6 + size, channel, size) + entries
        own = ChunkIndex(
            chunk_start_offset=self.offset,
            chunk_length=length,
            compression="",
            compressed_size=self.size,
            uncompressed_size=self.size,
            message_start_time=self._first,
            message_end_time=self._last,
            message_index_offsets=offsets,
            message_index_length=len(records),
        )
        return bytes(records), _encode([own])


class McapFile:
    def __init__(
        self,
        path: Path,
        schemas: Sequence[Schema],
        channels: Sequence[Channel],
        metadata: Mapping[str, dict[str, str]],
    ) -> None:
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._declarations = _encode([*schemas, *channels])
        self._unsaved = bytearray(MCAP0_MAGIC)
        self._unsaved += _encode([Header("ros2", f"symmpc_ros {__version__}")]) + self._declarations
        self._metadata_indexes = b""
        for name, values in metadata.items():
            record = _encode([Metadata(name, values)])
            index = MetadataIndex(offset=len(self._unsaved), length=len(record), name=name)
            self._metadata_indexes += _encode([index])
            self._unsaved += record
        self.statistics = Statistics(
            attachment_count=0,
            channel_count=len(channels),
            channel_message_counts=Counter[int](),
            chunk_count=0,
            message_count=0,
            message_start_time=0,
            message_end_time=0,
            metadata_count=len(metadata),
            schema_count=len(schemas),
        )
        self._saved, self._saved_ending = 0, b""
        """Where the ending on disk begins, and what it is."""
        self._chunk: _Chunk | None = None
        self._changed_chunks: dict[int, _Chunk] = {}
        self._chunk_indexes = bytearray()

    @property
    def size(self) -> int:
        """Without its ending."""
        return self._saved + len(self._unsaved)

    def write(self, channel: int, time: int, data: bytes) -> None:
        totals = self.statistics
        if self._chunk is None:
            self._chunk = _Chunk(self._saved + len(self._unsaved))
            self._unsaved += bytes(_CHUNK_HEAD.size)
            totals.chunk_count += 1
        chunk = self._changed_chunks[self._chunk.offset] = self._chunk
        self._unsaved += chunk.add(
            Message(channel_id=channel, log_time=time, publish_time=time, sequence=0, data=data)
        )
        first = totals.message_start_time if totals.message_count else time
        totals.message_start_time = min(first, time)
        totals.message_end_time = max(totals.message_end_time, time)
        totals.message_count += 1
        totals.channel_message_counts[channel] += 1
        if chunk.size >= CHUNK_BYTES:
            following, own = chunk.indexes()
            self._unsaved += following
            self._chunk_indexes += own
            self._chunk = None

    def checkpoint(self) -> None:
        """If the disk is full, the file stays as the last checkpoint left it."""
        if not self._unsaved:
            return
        begun = [chunk for chunk in self._changed_chunks.values() if chunk.offset < self._saved]
        for chunk in self._changed_chunks.values():
            if (start := chunk.offset - self._saved) >= 0:
                self._unsaved[start : start + _CHUNK_HEAD.size] = chunk.head()
        ending = self._ending(self._saved + len(self._unsaved))
        try:
            self._replace_ending(bytes(self._unsaved) + ending)
        except OSError:
            with suppress(OSError):
                self._replace_ending(self._saved_ending)
            raise
        for chunk in begun:
            self._put(chunk.head(), chunk.offset)
        self._saved, self._saved_ending = self._saved + len(self._unsaved), ending
        self._unsaved, self._changed_chunks = bytearray(), {}

    def close(self) -> None:
        os.close(self._file)

    def _ending(self, offset: int) -> bytes:
        following, own = self._chunk.indexes() if self._chunk else (b"", b"")
        before = following + _encode([DataEnd(0)])
        summary = self._declarations + _encode([self.statistics]) + self._chunk_indexes + own
        # The footer's checksum covers the summary, and the footer up to itself.
        summary += self._metadata_indexes
        summary += struct.pack("<BQQQ", Opcode.FOOTER, 20, offset + len(before), 0)
        return before + summary + struct.pack("<I", zlib.crc32(summary)) + MCAP0_MAGIC

    def _replace_ending(self, data: bytes) -> None:
        """After a kill in mid-write, new bytes and a rest of the old could pass for a message."""
        os.ftruncate(self._file, self._saved)
        self._put(data, self._saved)

    def _put(self, data: bytes, offset: int) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.pwrite(self._file, rest, offset + len(data) - len(rest)) :]
