"""EnergyPlus weather files: the outside temperature, and the sun on a level surface."""

import datetime
import re
from pathlib import Path

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables import read_text

_HEADER = re.compile(r'\s*"?LOCATION"?\s*[,;\t]', re.IGNORECASE)
_PERIODS = "DATA PERIODS"
# The place, the possible values, and the format's mark for a missing one.
_FIELDS = {
    "dry bulb temperature": (6, -70.0, 70.0, 99.9),
    "global horizontal radiation": (13, 0.0, 1500.0, 9999.0),
}
_LONGEST_GAP = 6 * 3600.0
_LEAP_YEAR = 2000


def is_epw(path: str | Path) -> bool:
    """By its content, as a recording does not keep a file's name."""
    return _HEADER.match(read_text(path)) is not None


def read_epw(path: str | Path) -> Array:
    """Rows of seconds since the midnight before the first record, °C and W/m².

    A record has the temperature at the end of its interval, and the mean sun over it. A row stands
    in the middle of the interval. Missing values are filled in over six hours at most.
    """
    lines = [line.replace('"', "").strip() for line in read_text(path).splitlines()]
    start = next((n for n, line in enumerate(lines) if line.upper().startswith(_PERIODS)), None)
    if start is None:
        raise InputError(f"{path} has no line '{_PERIODS}', which ends an EPW file's header")
    mark = lines[start][len(_PERIODS) :].lstrip(" ")[:1] or ","
    per_hour = _whole(f"{path}, line {start + 1}", "records per hour", lines[start].split(mark), 2)
    if not 1 <= per_hour <= 60:
        raise InputError(f"{path}, line {start + 1}: it cannot have {per_hour} records per hour")
    records = {
        f"{path}, line {number}": line.split(mark)
        for number, line in enumerate(lines[start + 1 :], start + 2)
        if line.strip(mark)
    }
    if len(records) < 2:
        raise InputError(f"{path} needs at least two records")
    step = 3600 / per_hour
    ends = _first_hour(records, per_hour) * 3600 + step * np.arange(1, len(records) + 1)
    temperature, sun = (_column(records, name, ends) for name in _FIELDS)
    return np.column_stack([ends - step / 2, np.interp(ends - step / 2, ends, temperature), sun])


def _first_hour(records: dict[str, list[str]], per_hour: int) -> int:
    """Each record must follow the last. A typical year's months are from different years."""
    first, expected = 0, set[tuple[datetime.date, int]]()
    for count, (where, cells) in enumerate(records.items()):
        names = enumerate(("month", "day", "hour"), 1)
        month, day, hour = (_whole(where, name, cells, place) for place, name in names)
        try:
            date = datetime.date(_LEAP_YEAR, month, day)
            datetime.time(hour - 1)
        except (ValueError, OverflowError):
            raise InputError(
                f"{where}: there is no hour {hour} on day {day} of month {month}"
            ) from None
        if not count:
            first = hour - 1
        elif (date, hour) not in expected:
            raise InputError(f"{where}: this record does not follow the one before it")
        if (count + 1) % per_hour:
            expected = {(date, hour)}
        elif hour < 24:
            expected = {(date, hour + 1)}
        else:
            skips = (1, 2) if (month, day) == (2, 28) else (1,)
            days = (date + datetime.timedelta(days) for days in skips)
            expected = {(one.replace(year=_LEAP_YEAR), 1) for one in days}
    return first


def _whole(where: str, name: str, cells: list[str], place: int) -> int:
    try:
        return int(cells[place])
    except (IndexError, ValueError):
        raise InputError(
            f"{where}: field {place + 1}, the {name}, must be a whole number"
        ) from None


def _column(records: dict[str, list[str]], name: str, times: Array) -> Array:
    (place, low, high, missing), values = _FIELDS[name], np.full(len(records), np.nan)
    for row, (where, cells) in enumerate(records.items()):
        # A later field must be there too, or the line may have been cut inside this one.
        if len(cells) <= place + 1:
            raise InputError(f"{where}: it ends before field {place + 2}")
        try:
            value = float(cells[place].replace(",", ".").strip() or missing)
        except ValueError:
            value = np.nan
        if not (low <= value <= high or value >= missing):
            wanted = f"a number in {low:g}..{high:g}"
            raise InputError(f"{where}: the {name} must be {wanted}, got {cells[place][:20]!r}")
        values[row] = value if value < missing else np.nan
    known, step = np.flatnonzero(~np.isnan(values)), times[1] - times[0]
    edges = np.r_[-1, known, len(values)]
    gaps = (np.diff(edges) - 1) * step
    if not len(known) or gaps.max() > _LONGEST_GAP:
        where, hours = list(records)[edges[gaps.argmax()] + 1], gaps.max() / 3600
        raise InputError(f"{where}: the {name} is missing for {hours:g} hours from here")
    return np.asarray(np.interp(times, times[known], values[known]))
