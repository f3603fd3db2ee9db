"""Find a table's header among the lines above it, and each column's place and unit."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from symmpc_ros.errors import InputError
from symmpc_ros.tables.columns import Column, Unit, letters
from symmpc_ros.tables.numerals import parse_numeral

_LINES_BEFORE_HEADER = 50
_ALIGNED = "  "
_DELIMITERS = (",", ";", "\t", "|", " ", _ALIGNED)
# A spreadsheet's error, such as #N/A or #DIV/0!, is a bad value and not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")


class Place(NamedTuple):
    position: int
    unit: Unit | None
    """None if the header names none."""


class Header(NamedTuple):
    end: int
    """The number of its last line, which may be a row of units."""
    delimiter: str
    width: int
    places: list[list[Place]]
    """For each column. A file may give a quantity in several units."""


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == _ALIGNED:
        return re.split(r"\s{2,}", line.strip())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line[:80]]
    return [cell.strip() for cell in cells]


def rows_after(lines: Sequence[str], end: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each later line that is neither empty, a rule nor a comment."""
    for number, line in enumerate(islice(lines, end, None), start=end + 1):
        cells = split(line, delimiter)
        if any(cells) and not _COMMENT.match(cells[0]) and not _is_rule(line):
            yield number, cells


def find_header(
    path: object, lines: Sequence[str], columns: Sequence[Column], *, units_apart: bool = True
) -> Header:
    """A title may name the columns too, so of such lines the last above the numbers is taken.

    Without `units_apart`, a unit counts only in its name's own cell.
    """
    outcomes: list[tuple[bool, bool, int, Header | InputError]] = []
    for number, line in enumerate(lines[:_LINES_BEFORE_HEADER], start=1):
        if outcomes and _is_data(line):
            break
        for delimiter in _DELIMITERS:
            cells = _headings(line, delimiter, columns) if units_apart else split(line, delimiter)
            named = [_named(column, cells) for column in columns]
            is_remark = line.startswith("#") and any(
                outcome[:2] == (True, True) for outcome in outcomes
            )
            if is_remark or not all(named) or len(set[int]().union(*named)) < len(columns):
                continue
            near, last = islice(rows_after(lines, number, delimiter), 2), max(map(min, named))
            has_rows = any(len(row) > last and parse_numeral(row[last]) for _, row in near)
            try:
                where = f"{path}, line {number}"
                places = [_places(*pair, where) for pair in zip(columns, named, strict=True)]
                header = Header(number, delimiter, len(cells), places)
                header = _with_row_of_units(path, lines, header, columns) if units_apart else header
                outcomes.append((has_rows, True, number, header))
            except InputError as error:
                outcomes.append((has_rows, False, number, error))
    if not outcomes:
        wanted = " and ".join(f"'{column.names[0]}'" for column in columns)
        first = next((line for line in lines if line.strip()), "")
        raise InputError(f"{path} has no header that names {wanted}; it begins with {first[:80]!r}")
    best = max(outcomes, key=lambda outcome: outcome[:3])[3]
    if isinstance(best, InputError):
        raise best
    return best


def _named(column: Column, headings: list[str]) -> dict[int, str]:
    """What follows the column's name in each heading that has it."""
    return {i: text for i, h in enumerate(headings) if (text := column.unit_text(h)) is not None}


def _places(column: Column, named: dict[int, str], where: str) -> list[Place]:
    places = [Place(i, column.unit(t)) for i, t in named.items() if not t or column.unit(t)]
    if not places:
        raise column.unknown_unit(next(iter(named.values())), where)
    return places


def _with_row_of_units(
    path: object, lines: Sequence[str], header: Header, columns: Sequence[Column]
) -> Header:
    number, units = _row_of_units(lines, header, columns)
    where, places = f"{path}, line {number}", [list(found) for found in header.places]
    for column, found in zip(columns, places, strict=True):
        for index, (position, unit) in enumerate(found):
            if letters(text := units.get(position, "")):
                if not (below := column.unit(text)):
                    raise column.unknown_unit(text, where)
                if unit not in (None, below):
                    raise InputError(f"{where}: the header gives {column.names[0]} another unit")
                found[index] = Place(position, below)
    return header._replace(end=max(number, header.end), places=places)


def _row_of_units(
    lines: Sequence[str], header: Header, columns: Sequence[Column]
) -> tuple[int, dict[int, str]]:
    """Its line and cells. Above the header or in a comment, it must hold known units alone."""
    first_row = next(rows_after(lines, header.end, header.delimiter), (header.end, []))[0]
    positions = [places[0].position for places in header.places]
    for number in filter(None, (*range(header.end + 1, first_row + 1), header.end - 1)):
        cells = dict(enumerate(split(lines[number - 1].lstrip("# "), header.delimiter)))
        texts = ((column, cells.get(i, "")) for column, i in zip(columns, positions, strict=True))
        given = [(column, text) for column, text in texts if letters(text)]
        unknown = [text for column, text in given if not column.unit(text)]
        if given and not unknown:
            return number, cells
        is_bracketed = all(text[0] in "([" for text in unknown)
        is_wordy = bool(unknown) and not any(map(parse_numeral, unknown))
        if number == first_row and is_wordy and (is_bracketed or len(unknown) < len(given)):
            return number, cells
    return header.end, {}


def _headings(line: str, delimiter: str, columns: Sequence[Column]) -> list[str]:
    """Between spaces, a unit belongs to the name before it."""
    if delimiter not in (" ", _ALIGNED):
        return split(line, delimiter)
    headings: list[str] = []
    for word in split(line.lstrip("# "), delimiter):
        last = headings[-1] if headings else ""
        is_name = any(column.unit_text(word) == "" for column in columns)
        is_unit = "/" in word or any(c.unit_text(last) == "" and c.unit(word) for c in columns)
        is_open = len(re.findall(r"[(\[]", last)) > len(re.findall(r"[)\]]", last))
        is_whole = any(c.unit(c.unit_text(word) or "") for c in columns)
        continues = word == "in" or last.endswith(" in") or word.startswith(("(", "["))
        if last and (is_open or continues or (is_unit and not is_name and not is_whole)):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _is_rule(line: str) -> bool:
    return line.startswith("```") or (
        "---" in line.replace("=", "-") and not line.strip("-=+|:,; \t")
    )


def _is_data(line: str) -> bool:
    return sum(bool(parse_numeral(word.strip('"'))) for word in re.split(r"[,;|\s]", line)[:2]) == 2
