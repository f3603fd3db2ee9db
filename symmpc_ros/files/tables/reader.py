"""A table's rows as numbers, in the units of the columns that were asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables.columns import TIME, Column, Unit
from symmpc_ros.files.tables.first_format import FIRST_FORMAT_SUFFIX, read_first_format
from symmpc_ros.files.tables.header import Place, find_header
from symmpc_ros.files.tables.numerals import (
    COMMA,
    POINT,
    Numeral,
    decimal_mark,
    marks_shown,
    parse_numeral,
)
from symmpc_ros.files.tables.rows import rows_after
from symmpc_ros.files.tables.text import read_text

_STATED_MARK = re.compile(r"#\s*decimal\s+(point|comma)\b", re.IGNORECASE)
# Of a column's largest value. The same quantity in two units differs by their rounding.
_AGREEMENT = 0.02


@dataclass(frozen=True)
class Table:
    values: Array
    """(rows, columns), in the order of the columns asked for."""
    lines: list[int]
    """Each row's line in the file."""


def read_table(path: str | Path, columns: Sequence[Column]) -> Table:
    """Read columns of numbers from a CSV file, and convert their units.

    Other columns, and lines above the header, are ignored. A file that cannot be used raises
    `InputError`.

    Args:
        path: The file's path.
        columns: The quantities to read, which are found by their headings.

    Returns:
        A table whose `values` have the shape (rows, columns), in the order of `columns`, and whose
            `lines` give each row's line number in the file.
    """
    if str(path).endswith(FIRST_FORMAT_SUFFIX):
        return Table(*read_first_format(path, columns))
    sheet = _Sheet(path, columns)
    values = []
    for column, places in zip(columns, sheet.header.places, strict=True):
        if len({place.unit or Unit() for place in places}) < len(places):
            where = f"{path}, line {sheet.header.end}"
            raise InputError(f"{where}: two columns are {column.names[0]}")
        first, *others = (sheet.values(column, place) for place in places)
        if any(np.abs(other - first).max() > _AGREEMENT * np.abs(first).max() for other in others):
            raise InputError(f"{path}: two columns are {column.names[0]}, and they differ")
        values.append(first)
    return Table(np.column_stack(values), list(sheet.rows))


def read_series(path: str | Path, columns: Sequence[Column]) -> Table:
    """The time in seconds, rising, and then these columns."""
    table = read_table(path, (TIME, *columns))
    order = np.argsort(table.values[:, 0], kind="stable")
    values, lines = table.values[order], [table.lines[place] for place in order]
    if len(lines) < 2:
        raise InputError(f"{path} needs at least two rows")
    for row in np.flatnonzero(np.diff(values[:, 0]) == 0)[:1]:
        where = f"{path}, lines {lines[row]} and {lines[row + 1]}"
        raise InputError(f"{where}: both have the time {values[row, 0]:g}")
    return Table(values, lines)


class _Sheet:
    def __init__(self, path: str | Path, columns: Sequence[Column]) -> None:
        self._path, lines = path, read_text(path).splitlines()
        self.header = header = find_header(path, lines, columns)
        stated = next(filter(None, map(_STATED_MARK.search, lines[: header.end])), None)
        self._stated_mark = stated and {"point": POINT, "comma": COMMA}[stated[1].lower()]
        self.rows: dict[int, list[str]] = {}
        for number, cells in rows_after(lines, header.end, header.delimiter):
            if any(cells[header.width :]):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} fields under a header of {header.width}; "
                    "with decimal commas, separate the fields by semicolons"
                )
            self.rows[number] = cells + [""] * (header.width - len(cells))
        if not self.rows:
            raise InputError(f"{path} has a header but no rows")

    def values(self, column: Column, place: Place) -> Array:
        cells = {number: row[place.position] for number, row in self.rows.items()}
        if not column.has_gaps:
            return self._numbers(column, place, cells)
        values = np.full(len(cells), np.nan)
        if filled := {
            number: cell for number, cell in cells.items() if cell.casefold() not in ("", "nan")
        }:
            values[[number in filled for number in cells]] = self._numbers(column, place, filled)
        return values

    def _numbers(self, column: Column, place: Place, cells: dict[int, str]) -> Array:
        parsed = [self._parse(column, place, number, cell) for number, cell in cells.items()]
        numerals = [numeral for numeral, _ in parsed]
        bare = [n for n, x in zip(cells, numerals, strict=True) if not x.unit and x.value(POINT)]
        if bare and not place.unit and any(x.unit not in ("", "%") for x in numerals):
            where = f"{self._path}, line {bare[0]}"
            raise InputError(f"{where}: this {column.names[0]} has no unit, and others have one")
        factors, offsets = np.array([unit for _, unit in parsed]).T
        read = {
            mark: np.array([numeral.value(mark) for numeral in numerals]) * factors + offsets
            for mark in (POINT, COMMA)
        }
        doubtful = [(n, x) for n, x in zip(cells, numerals, strict=True) if x.is_ambiguous]
        if not doubtful:
            return np.asarray(read[POINT])
        low, high = column.possible
        mark = self._stated_mark or decimal_mark(
            numerals,
            *self._marks_shown,
            self.header.delimiter,
            lambda mark: bool(low <= read[mark].min() and read[mark].max() <= high),
            lambda mark: column is not TIME or len(set(np.sign(np.diff(read[mark])))) <= 1,
        )
        if mark is None:
            number, numeral = doubtful[0]
            point, comma = numeral.value(POINT), numeral.value(COMMA)
            raise InputError(
                f"{self._path}, line {number}: the {column.names[0]} {cells[number]!r} is "
                f"ambiguous: it is {point:g} if a point is the decimal mark, or else {comma:g}; "
                "put the line '# decimal point' or '# decimal comma' above the header"
            )
        return np.asarray(read[mark])

    @cached_property
    def _marks_shown(self) -> tuple[set[str], set[str]]:
        """In the columns that were asked for, and in all."""
        wanted = {place.position for places in self.header.places for place in places}
        cells = ((i, parse_numeral(c)) for row in self.rows.values() for i, c in enumerate(row))
        numerals = [(i, numeral) for i, numeral in cells if numeral]
        return (
            marks_shown([numeral for i, numeral in numerals if i in wanted]),
            marks_shown([numeral for _, numeral in numerals if not numeral.unit]),
        )

    def _parse(self, column: Column, place: Place, number: int, cell: str) -> tuple[Numeral, Unit]:
        where, name = f"{self._path}, line {number}", column.names[0]
        numeral = parse_numeral(cell)
        if numeral is None or (numeral.unit and not re.match(r"[^\W\d_]|[%‰°€$£¢]", numeral.unit)):
            raise InputError(f"{where}: {name} must be a finite number, got {cell[:40]!r}")
        if not numeral.unit:
            return numeral, place.unit or Unit()
        if not (unit := column.unit(numeral.unit)):
            raise column.unknown_unit(numeral.unit, where)
        if place.unit not in (None, unit):
            raise InputError(f"{where}: the {name} {cell[:40]!r} is not in the header's unit")
        return numeral, unit
