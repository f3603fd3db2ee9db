"""A quantity in a table: how it may be headed, and how its units are spelt."""

import math
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from symmpc_ros.core.errors import InputError

_MEANINGFUL_SIGNS = "%‰¢′'"


class Unit(NamedTuple):
    """A value in this unit, times `factor`, plus `offset`, is in the column's own unit."""

    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Column:
    """A quantity for `read_table` to find, with the headings and units that it may have.

    Letter case, spaces and punctuation do not matter in a name or a unit.

    Args:
        names: The headings that are accepted. The first is used in error messages.
        units: For each unit, the factor that converts it to the unit of the result. A key lists the
            unit's spellings with `|` between them, as in `{"m|metres": 1, "mm": 1e-3}`. Numbers
            without a unit are not converted.
        possible: The lowest and highest value that the quantity can have, after conversion. It only
            settles whether a number such as `3,720` has a decimal comma.
        has_gaps: Whether an empty cell is read as NaN. Otherwise it is refused.
    """

    names: tuple[str, ...]
    units: Mapping[str, float | Unit]
    possible: tuple[float, float] = (-math.inf, math.inf)
    has_gaps: bool = False

    def unit(self, text: str) -> Unit | None:
        """Internal. The unit that `text` spells, if it is known."""
        plain = letters(text)
        return self._spellings.get(plain) or self._spellings.get(plain.removeprefix("in"))

    def unit_text(self, heading: str) -> str | None:
        """Internal. What follows this column's name in a heading, or None if it has no such start.

        It may be no unit at all, as in `speed limit`.
        """
        plain, unknown = letters(heading), None
        for name in sorted(map(letters, self.names), key=len, reverse=True):
            if not plain.startswith(name):
                continue
            rest = plain[len(name) :]
            if not rest or self.unit(rest):
                return rest
            ends = (gap.start() for gap in re.finditer(r"[\W_]", heading))
            end = next((end for end in ends if letters(heading[:end]) == name), None)
            if unknown is None and end is not None:
                unknown = heading[end:].strip(" _,:/()[]{}")
        return unknown

    def unknown_unit(self, text: str, where: str) -> InputError:
        """Internal. The error for a unit that is not known."""
        known = ", ".join(spellings.partition("|")[0] for spellings in self.units)
        return InputError(
            f"{where}: unknown unit {text[:40]!r} for {self.names[0]}; known: {known}"
        )

    @cached_property
    def _spellings(self) -> dict[str, Unit]:
        return {
            letters(spelling): unit if isinstance(unit, Unit) else Unit(unit)
            for spellings, unit in self.units.items()
            for spelling in spellings.split("|")
        }


@lru_cache(maxsize=1024)
def letters(text: str) -> str:
    """What tells names and units apart. Micro signs and exponents do; currency signs do not."""
    with suppress(UnicodeError):  # UTF-8 that was saved again as Windows-1252.
        text = text.encode("cp1252").decode()
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("μ", "u")
    return "".join(
        sign if sign.isalnum() or sign in _MEANINGFUL_SIGNS else "$"
        for sign in plain.strip("'")
        if sign.isalnum() or sign in _MEANINGFUL_SIGNS or unicodedata.category(sign) == "Sc"
    )


def ratios(above: Mapping[str, float], below: Mapping[str, float]) -> dict[str, float]:
    """Each unit above over each one below, spelt like `km/h`, `km per h` and `km h⁻¹`."""
    return {
        "|".join(
            form.format(top, bottom)
            for top in tops.split("|")
            for bottom in bottoms.split("|")
            for form in ("{}/{}", "{} per {}", "{}p{}", "{} {}-1")
        ): top_factor / bottom_factor
        for tops, top_factor in above.items()
        for bottoms, bottom_factor in below.items()
    }


SECONDS = "s|sec|secs|second|seconds"
HOURS = "h|hr|hrs|hour|hours"
TIME = Column(
    ("time", "t", "cycSecs", "seconds", "seconds_from_jan1"),
    {
        SECONDS: 1,
        "ms|msec|msecs|millisecond|milliseconds|millis": 1e-3,
        "µs|µsec|µsecs|microsecond|microseconds|micros": 1e-6,
        "ns|nsec|nsecs|nanosecond|nanoseconds": 1e-9,
        "min|mins|minute|minutes": 60,
        HOURS: 3600,
        "d|day|days": 86400,
    },
)
