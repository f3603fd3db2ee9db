"""The frames of a CAN log, and the readings in them."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from symmpc_ros.apps.battery.can.decoder import Decoder
from symmpc_ros.apps.battery.can.settings import CanSettings
from symmpc_ros.apps.battery.reading import PackReading
from symmpc_ros.core.errors import InputError
from symmpc_ros.core.optional import import_can

_SUFFIXES = (".log", ".txt", ".candump", ".asc", ".csv")
# What `candump -ta` prints: (time) can0 250 [8] 00 11 ...
_PRINTED = re.compile(r"\s*(\(\S+\))\s+(\S+)\s+(\w+)\s+\[(\d+)\]((?:\s+[0-9A-Fa-f]{2}\b)*)")
_RELATIVE, _TIMED = re.compile(r"timestamps\s+relative", re.I), re.compile(r"\s*\d+\.\d+(?=\s)")
_JITTER = 1.0  # s, by which the frames of several channels may be out of order


def is_can_log(path: str | Path) -> bool:
    return (
        Path(path).name.lower().removesuffix(".gz").endswith(_SUFFIXES) and not Path(path).is_dir()
    )


class _Lines(io.TextIOWrapper):
    """Counts the lines for error messages, leaves out blank ones, and rewrites printed frames."""

    number = 0
    elapsed: float | None = None
    """In an ASC file whose times are each from the line before: their sum so far."""

    def __next__(self) -> str:  # type: ignore[override]
        line = ""
        while not line.strip():
            if not (line := self.readline()):
                raise StopIteration
            self.number += 1
        if printed := _PRINTED.match(line):
            time, channel, identifier, length, data = printed.groups()
            return (
                f"{time} {channel} {identifier}#{'#0' * (int(length) > 8)}{''.join(data.split())}"
            )
        if _RELATIVE.search(line):
            self.elapsed = 0.0
            return _RELATIVE.sub("timestamps absolute", line)
        if self.elapsed is not None and (timed := _TIMED.match(line)):
            self.elapsed += float(timed[0])
            return f"{self.elapsed:.6f}{line[timed.end() :]}"
        return line


class CanLog:
    """The content tells the format: candump's, Vector's ASC, or python-can's CSV."""

    def __init__(self, path: str | Path, settings: CanSettings) -> None:
        self._path, self._decoder = Path(path).expanduser(), Decoder(settings)
        self.frames = 0
        self.notes: list[str] = []

    def readings(self) -> Iterator[tuple[float, PackReading]]:
        """As the bridge would have published them."""
        decoder, time, shift, jumps = self._decoder, 0.0, 0.0, 0
        for frame in self._read():
            self.frames += 1
            if (back := time - frame.timestamp - shift) > _JITTER:
                shift, jumps = shift + 2 * back, jumps + 1
            decoder.take(frame, time := max(time, frame.timestamp + shift))
            if reading := decoder.reading(time):
                yield time, reading
        if jumps:
            self.notes.append(
                f"the log's time goes back in {jumps} place(s); each was taken as a pause that long"
            )
        if decoder.frames == decoder.bad_frames:
            raise InputError(
                f"none of the {self.frames} frames in {self._path} holds a signal that is mapped"
            )
        if decoder.bad_frames:
            self.notes.append(f"{decoder.bad_frames} frames did not fit the DBC, and were left out")

    def _read(self) -> Iterator[Any]:
        try:
            with self._open() as lines:
                reader = self._reader_for(next(lines, ""))
                lines.seek(0)
                lines.number = 0
                yield from self._frames(reader(lines), lines)
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {self._path}: {cause}") from None

    def _frames(self, reader: Any, lines: _Lines) -> Iterator[Any]:
        try:
            for frame in reader:
                if not (math.isfinite(frame.timestamp) and 0 <= frame.timestamp < 2**32):
                    raise ValueError
                yield frame
        except (ValueError, IndexError):
            number = lines.number
            if not self.frames or next(lines, None) is not None:
                raise InputError(f"{self._path}, line {number}: this is not a frame") from None
            self.notes.append(f"the last line of {self._path} is cut short, and was left out")

    def _open(self) -> _Lines:
        with self._path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
        raw: Any = gzip.open(self._path) if is_packed else self._path.open("rb")  # noqa: SIM115
        is_wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        return _Lines(raw, encoding="utf-16" if is_wide else "utf-8-sig", errors="replace")

    def _reader_for(self, first: str) -> Any:
        can, start = import_can(), first.strip().lower()
        if start.startswith("("):
            return can.CanutilsLogReader
        if start.startswith("timestamp,arbitration_id,"):
            return can.CSVReader
        if start.startswith(("date ", "base ", "//", "begin triggerblock")):
            return can.ASCReader
        raise InputError(
            f"{self._path} is not a log of `candump -l` or `candump -ta`, an ASC file, or "
            f"python-can's CSV; it begins with {first.strip()[:60]!r}"
        )
