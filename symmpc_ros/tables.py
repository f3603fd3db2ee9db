"""The one reader for text files, and for tables of numbers as people and spreadsheets save them."""

import codecs
import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.errors import InputError

MAX_FILE_BYTES = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINES_BEFORE_HEADER = 50
# A spreadsheet's error, such as #N/A or #DIV/0!, is a bad value and not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")


def is_binary(data: bytes) -> bool:
    """Whether it is a .npz or a .mat file."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"MATLAB"))


def read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def read_text(path: str | Path) -> str:
    """A file's text in UTF-8, UTF-16 or UTF-32. Any other bytes are read as Windows-1252."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.rstrip("\x1a")


@dataclass(frozen=True)
class Column:
    """How a quantity may be headed. Case and punctuation do not matter."""

    names: tuple[str, ...]
    """The first is used in messages."""
    units: Mapping[str, float]
    """The factor for each unit that may follow the name."""

    def factor(self, heading: str) -> float | None:
        """The factor to SI if `heading` names this column."""
        letters = _letters(heading)
        for name in self.names:
            for unit, factor in {"": 1.0, **self.units}.items():
                if letters in (_letters(name + unit), _letters(f"{name} in {unit}")):
                    return factor
        return None


_TIME = Column(
    ("time", "t", "cycSecs", "seconds", "seconds_from_jan1"),
    {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "min": 60, "h": 3600, "hours": 3600},
)


@dataclass(frozen=True)
class Table:
    values: Array
    """(rows, columns), in the order of the columns asked for."""
    lines: list[int]
    """Each row's line in the file."""


def read_table(path: str | Path, columns: Sequence[Column]) -> Table:
    """The named columns of a CSV file. Other columns, and lines above the header, are ignored."""
    lines = read_text(path).splitlines()
    header_line, delimiter, width, found = _find_header(path, lines, columns)
    rows, numbers = [], []
    for number, line in enumerate(lines[header_line:], start=header_line + 1):
        cells = _split(line, delimiter)
        if not any(cells) or _COMMENT.match(cells[0]):
            continue
        where = f"{path}, line {number}"
        if any(cells[width:]):
            raise InputError(
                f"{where}: {len(cells)} fields under a header of {width}; "
                "with decimal commas, separate the fields by semicolons"
            )
        cells += [""] * (width - len(cells))
        rows.append(
            [
                _parse(cells[index], factor, f"{where}: {column.names[0]}")
                for column, (index, factor) in zip(columns, found, strict=True)
            ]
        )
        numbers.append(number)
    if not rows:
        raise InputError(f"{path} has a header but no rows")
    return Table(np.array(rows), numbers)


def read_series(path: str | Path, columns: Sequence[Column]) -> Table:
    """The time in seconds, rising, and then these columns."""
    table = read_table(path, (_TIME, *columns))
    order = np.argsort(table.values[:, 0], kind="stable")
    values, lines = table.values[order], [table.lines[place] for place in order]
    if len(lines) < 2:
        raise InputError(f"{path} needs at least two rows")
    for row in np.flatnonzero(np.diff(values[:, 0]) == 0)[:1]:
        where = f"{path}, lines {lines[row]} and {lines[row + 1]}"
        raise InputError(f"{where}: both have the time {values[row, 0]:g}")
    return Table(values, lines)


def _find_header(
    path: str | Path, lines: list[str], columns: Sequence[Column]
) -> tuple[int, str, int, list[tuple[int, float]]]:
    """The header's line, delimiter and width, and each column's index and factor."""
    for number, line in enumerate(lines[:_LINES_BEFORE_HEADER], start=1):
        for delimiter in ",;\t| ":
            cells = _split(line, delimiter)
            matches = [
                [(i, factor) for i, cell in enumerate(cells) if (factor := column.factor(cell))]
                for column in columns
            ]
            if not all(matches):
                continue
            for column, match in zip(columns, matches, strict=True):
                if len(match) > 1:
                    raise InputError(f"{path}, line {number}: two columns are {column.names[0]}")
            return number, delimiter, len(cells), [match[0] for match in matches]
    wanted = " and ".join(f"'{column.names[0]}'" for column in columns)
    first = next((line for line in lines if line.strip()), "")
    raise InputError(f"{path} has no header that names {wanted}; it begins with {first[:80]!r}")


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line[:80]]
    return [cell.strip() for cell in cells]


def _letters(text: str) -> str:
    return re.sub(r"[^a-z0-9%]", "", text.lower())


def _parse(cell: str, factor: float, what: str) -> float:
    text = cell.replace("−", "-").replace(",", ".")
    if text.endswith("%"):
        text, factor = text[:-1], 0.01
    try:
        value = float(text) * factor
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, got {cell[:40]!r}")
    return value
