"""An MCAP file's records from its start, without the index, and as far as they are whole."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import lz4.frame
import zstandard
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, McapRecord, Message, Schema
from mcap.stream_reader import StreamReader, breakup_chunk

_RECORD_HEAD = struct.Struct("<BQ")
# After a chunk's record head: two times, its unpacked size, a CRC, and a name's length.
_CHUNK_FIELDS = struct.Struct("<QQQII")
_MAGIC_BYTES = 8
_SECTOR = 512


def read_records(path: Path) -> Iterator[McapRecord]:
    """Those inside chunks are given in their place. Damage raises, after all that is sound."""
    with path.open("rb") as file:
        stream, start = StreamReader(file, emit_chunks=True, validate_crcs=True), _MAGIC_BYTES
        spoilt: list[Exception] = []
        try:
            for record in stream.records:
                start = file.tell()
                yield from _unpacked(record, spoilt) if isinstance(record, Chunk) else [record]
        except Exception:
            file.seek(start)
            yield from _cut_chunk(file, path.stat().st_size)
            raise
    if spoilt:
        raise spoilt[0]


def _unpacked(chunk: Chunk, spoilt: list[Exception]) -> list[McapRecord]:
    """A failed checksum does not tell which record is wrong, unless a power cut left zeros."""
    try:
        return breakup_chunk(chunk, validate_crc=True)
    except Exception as error:
        spoilt.append(error)
    is_unwritten = not chunk.compression and chunk.data.endswith(bytes(_SECTOR))
    return _whole_records(chunk.data.rstrip(b"\0")) if is_unwritten else []


def _cut_chunk(file: IO[bytes], size: int) -> list[McapRecord]:
    """The whole records of a chunk that begins here, if the file ends inside it."""
    with suppress(struct.error, RuntimeError, zstandard.ZstdError):
        opcode, length = _RECORD_HEAD.unpack(file.read(_RECORD_HEAD.size))
        if opcode != Opcode.CHUNK or file.tell() + length <= size:
            return []
        *_, name_length = _CHUNK_FIELDS.unpack(file.read(_CHUNK_FIELDS.size))
        compression = file.read(min(name_length, 16))
        file.seek(8, io.SEEK_CUR)
        data = file.read()
        if compression == b"zstd":
            data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
        elif compression == b"lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data)
        return _whole_records(data)
    return []


def _whole_records(data: bytes) -> list[McapRecord]:
    records: list[McapRecord] = []
    # The reader stops by raising, at the record that is cut.
    with suppress(Exception):
        stream = io.BytesIO(data + b"\0")
        for record in StreamReader(stream, skip_magic=True).records:
            if stream.tell() > len(data) or not isinstance(record, Schema | Channel | Message):
                break
            records.append(record)
    return records
