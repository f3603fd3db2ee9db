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


def read_records(path: Path) -> Iterator[McapRecord]:
    """Those inside chunks are given in their place. Damage raises, after all that is before it."""
    with path.open("rb") as file:
        stream, start = StreamReader(file, emit_chunks=True, validate_crcs=True), _MAGIC_BYTES
        try:
            for record in stream.records:
                start = file.tell()
                if isinstance(record, Chunk):
                    yield from breakup_chunk(record, validate_crc=True)
                else:
                    yield record
        except Exception:
            file.seek(start)
            if (whole := _cut_chunk(file, path.stat().st_size)) is not None:
                yield from whole
            raise


def _cut_chunk(file: IO[bytes], size: int) -> list[McapRecord] | None:
    """The whole records of a chunk that begins here, if the file ends inside it."""
    with suppress(struct.error, RuntimeError, zstandard.ZstdError):
        opcode, length = _RECORD_HEAD.unpack(file.read(_RECORD_HEAD.size))
        if opcode != Opcode.CHUNK or file.tell() + length <= size:
            return None
        *_, name_length = _CHUNK_FIELDS.unpack(file.read(_CHUNK_FIELDS.size))
        compression = file.read(min(name_length, 16))
        file.seek(8, io.SEEK_CUR)
        data = file.read()
        if compression == b"zstd":
            data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
        elif compression == b"lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data)
        return _whole_records(data)
    return None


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
