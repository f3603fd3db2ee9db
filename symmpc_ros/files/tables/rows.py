"""A table's lines as cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

LINES_BEFORE_HEADER = 50
ALIGNED = "  "
"""The delimiter of columns that stand two or more spaces apart, and may hold single ones."""
# A spreadsheet's error, such as #N/A or #DIV/0!, is a bad value and not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == ALIGNED:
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


def _is_rule(line: str) -> bool:
    is_drawn = "---" in line.replace("=", "-") and not line.strip("-=+|:,; \t")
    return is_drawn or line.startswith("```")
