"""Find a table's header among the lines above it, and each column's place and unit."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables.columns import Column, Unit, letters
from symmpc_ros.files.tables.first_format import first_factor
from symmpc_ros.files.tables.numerals import parse_numeral
from symmpc_ros.files.tables.rows import ALIGNED, LINES_BEFORE_HEADER, rows_after, split

_SPACES = (" ", ALIGNED)
_DELIMITERS = (",", ";", "\t", "|", *_SPACES)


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


class _Reading(NamedTuple):
    has_numbers: bool
    is_sound: bool
    line: int
    outcome: Header | InputError


def find_header(path: object, lines: Sequence[str], columns: Sequence[Column]) -> Header:
    """A title may name the columns too, so of such lines the last above the numbers is taken."""
    readings: list[_Reading] = []
    for number, line in enumerate(lines[:LINES_BEFORE_HEADER], start=1):
        if any(reading.has_numbers and reading.is_sound for reading in readings):
            if parse_numeral(re.split(r"[,;|\s]", line.strip(',;|" \t'))[0].strip('"')):
                break
            if line.startswith("#"):
                continue
        readings += filter(None, (_read(path, lines, number, d, columns) for d in _DELIMITERS))
    if not readings:
        wanted = " and ".join(f"'{column.names[0]}'" for column in columns)
        first = next((line for line in lines if line.strip()), "")
        raise InputError(f"{path} has no header that names {wanted}; it begins with {first[:80]!r}")
    best = max(readings, key=lambda reading: reading[:3]).outcome
    if isinstance(best, InputError):
        raise best
    return best


def _read(
    path: object, lines: Sequence[str], number: int, delimiter: str, columns: Sequence[Column]
) -> _Reading | None:
    """This line as the header, if it names every column."""
    near = [row for _, row in islice(rows_after(lines, number, delimiter), 2)]
    headings = split(lines[number - 1], delimiter)
    if delimiter in _SPACES:
        words = list(filter(None, split(lines[number - 1].lstrip("# "), delimiter)))
        headings = _joined(words, max((sum(map(bool, row)) for row in near), default=0), columns)
    named = [
        {
            i: text
            for i, heading in enumerate(headings)
            if (text := c.unit_text(heading)) is not None
        }
        for c in columns
    ]
    if not all(named) or len(set[int]().union(*named)) < len(columns):
        return None
    last, where = max(map(min, named)), f"{path}, line {number}"
    has_numbers = any(len(row) > last and parse_numeral(row[last]) for row in near)
    try:
        places = [_places(*pair, headings, where) for pair in zip(columns, named, strict=True)]
        header = _with_units(path, lines, Header(number, delimiter, len(headings), places), columns)
    except InputError as error:
        return _Reading(has_numbers, False, number, error)
    return _Reading(has_numbers, True, number, header)


def _places(column: Column, named: dict[int, str], headings: list[str], where: str) -> list[Place]:
    places = [Place(i, column.unit(t)) for i, t in named.items() if not t or column.unit(t)]
    if not places:
        raise column.unknown_unit(next(iter(named.values())), where)
    # A spelling that is new to the reader must not take over from a column that a file relies on.
    familiar = [place for place in places if first_factor(column, headings[place.position])]
    return familiar or places


def _with_units(
    path: object, lines: Sequence[str], header: Header, columns: Sequence[Column]
) -> Header:
    number, cells = _row_of_units(lines, header, columns)
    where, places = f"{path}, line {number}", [list(found) for found in header.places]
    if cells and header.delimiter in _SPACES and sum(map(bool, cells.values())) < header.width:
        raise InputError(f"{where}: some columns have no unit; between spaces, write - for those")
    for column, found in zip(columns, places, strict=True):
        for index, (position, unit) in enumerate(found):
            if letters(text := cells.get(position, "")):
                if not (below := column.unit(text)):
                    raise column.unknown_unit(text, where)
                if unit not in (None, below):
                    raise InputError(f"{where}: the header gives {column.names[0]} another unit")
                found[index] = Place(position, below)
    return header._replace(end=max(number, header.end), places=places)


def _row_of_units(
    lines: Sequence[str], header: Header, columns: Sequence[Column]
) -> tuple[int, dict[int, str]]:
    """Its line and cells. Above the header or in a comment, it needs a cell for each column."""
    first_row = next(rows_after(lines, header.end, header.delimiter), (header.end, []))[0]
    positions = [places[0].position for places in header.places]
    for number in filter(None, (*range(header.end + 1, first_row + 1), header.end - 1)):
        cells = dict(enumerate(split(lines[number - 1].lstrip("# "), header.delimiter)))
        texts = [cells.get(position, "") for position in positions]
        given = [
            (column, text) for column, text in zip(columns, texts, strict=True) if letters(text)
        ]
        unknown = [text for column, text in given if not column.unit(text)]
        is_row = number == first_row
        if not given or any(map(parse_numeral, unknown)) or not (is_row or all(texts)):
            continue
        is_bracketed = all(text[0] in "([" for text in unknown)
        has_known = len(unknown) < len(given)
        if is_bracketed or (has_known and (is_row or all("/" in text for text in unknown))):
            return number, cells
    return header.end, {}


def _joined(words: list[str], width: int, columns: Sequence[Column]) -> list[str]:
    """Between spaces, a unit belongs to the name before it. The rows have `width` cells."""

    def join(belongs: Callable[[str, str], bool]) -> list[str]:
        headings: list[str] = []
        for word in words:
            last = headings[-1] if headings else ""
            is_open = len(re.findall(r"[(\[]", last)) > len(re.findall(r"[)\]]", last))
            if last and (is_open or word.startswith(("(", "[")) or belongs(last, word)):
                headings[-1] += f" {word}"
            else:
                headings.append(word)
        return headings

    def is_its_unit(name: str, word: str) -> bool:
        name = name.removesuffix(" in")
        return any(c.unit_text(name) == "" and (word == "in" or c.unit(word)) for c in columns)

    def may_be_a_unit(name: str, word: str) -> bool:
        return is_its_unit(name, word) or bool(re.fullmatch(r"\w+/\w+", word))

    readings = [join(rule) for rule in (lambda *_: False, is_its_unit, may_be_a_unit)]
    fitting = (headings for headings in readings if len(headings) <= width)
    return next(fitting, readings[1])
