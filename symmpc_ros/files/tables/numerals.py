"""Numbers with a decimal point or a decimal comma, and with their digits in groups."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

POINT, COMMA = ".", ","

_NUMERAL = re.compile(
    r"(?P<digits>[-+]?[.,]?\d(?:[\d.,]|[\s'’_](?=\d))*)(?P<power>[eE][-+]?\d+)?\s*(?P<unit>.*)"
)
_GROUPS = r"[-+]?[1-9]\d{{0,2}}(?P<gap>[{other}\s'’_])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
_STYLES = {
    mark: re.compile(
        rf"(?P<whole>{_GROUPS.format(other=other)}|[-+]?\d*)(?:[{mark}](?P<part>\d*))?"
    )
    for mark, other in ((POINT, COMMA), (COMMA, POINT))
}


class Numeral(NamedTuple):
    readings: dict[str, float]
    """Its value by each decimal mark that it may have been written with."""
    unit: str = ""
    """What follows the digits."""
    digits: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def value(self, mark: str) -> float:
        return self.readings[mark] if mark in self.readings else next(iter(self.readings.values()))


def parse_numeral(cell: str) -> Numeral | None:
    """None unless it is a finite number."""
    if not (found := _NUMERAL.fullmatch(cell.replace("−", "-").removeprefix("'"))):
        return None
    readings: dict[str, float] = {}
    for mark, style in _STYLES.items():
        parts = style.fullmatch(found["digits"])
        # Nobody groups the digits before an exponent.
        if parts and not (parts["gap"] and found["power"]):
            whole = parts["whole"].replace(parts["gap"] or " ", "")
            with suppress(ValueError):
                value = float(f"{whole}.{parts['part'] or ''}{found['power'] or ''}")
                readings |= {mark: value} if math.isfinite(value) else {}
    return Numeral(readings, found["unit"], found["digits"]) if readings else None


def marks_shown(numerals: Collection[Numeral]) -> set[str]:
    """The decimal marks of those that can be read in one way only, as `0,5` and `1,200.5` can."""
    return {mark for numeral in numerals if len(numeral.readings) == 1 for mark in numeral.readings}


def decimal_mark(
    column: Sequence[Numeral],
    others: set[str],
    hints: set[str],
    delimiter: str,
    is_possible: Callable[[str], bool],
    is_ordered: Callable[[str], bool],
) -> str | None:
    """The mark of a column that holds numerals such as `1,200`; None if nothing settles it.

    Args:
        others: The marks that the other columns show.
        hints: Those of ignored columns too. They may hold dates or lists, and so never make a
            number a thousand times larger.
        is_possible: Of the column's values, when they are read with a given mark.
        is_ordered: Likewise.
    """
    possible, ordered = ({m for m in _STYLES if test(m)} for test in (is_possible, is_ordered))
    # Read with a decimal comma, `1,200` is the smaller of its two values.
    has_commas = any(n.is_ambiguous and abs(n.value(COMMA)) < abs(n.value(POINT)) for n in column)
    shown = marks_shown(column)
    if len(shown) == 1:
        return min(shown)
    is_plain = not has_commas and COMMA not in shown | others | hints and delimiter != ";"
    if is_plain and POINT in ordered and possible != {COMMA}:
        return POINT
    smaller = {COMMA if has_commas else POINT}
    for evidence in (possible, others, smaller if hints == smaller else set()):
        if len(evidence) == 1:
            return min(evidence)
    if delimiter != COMMA or COMMA in shown | others:
        return None
    return POINT if not has_commas or ordered == {POINT} or _looks_grouped(column) else None


def _looks_grouped(column: Sequence[Numeral]) -> bool:
    """A spreadsheet with decimal commas writes `0` and `1,2`, or `0,000` and `1,200`; no mix."""
    whole = [numeral.value(POINT) for numeral in column if numeral.digits.lstrip("+-").isdecimal()]
    is_padded = any(numeral.is_ambiguous and numeral.digits.endswith("0") for numeral in column)
    return is_padded and bool(whole) and max(map(abs, whole)) < 1000
