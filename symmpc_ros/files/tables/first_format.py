"""Tables as the first release read them. Its bags hold them as text, and must replay as they ran.

These rules must not change: each comma is a decimal one, and a heading has ASCII letters alone.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.files.tables.columns import Column
from symmpc_ros.files.tables.rows import LINES_BEFORE_HEADER, rows_after, split
from symmpc_ros.files.tables.text import read_text

FIRST_FORMAT_SUFFIX = ".first-format"
"""Of a file that is to be read by these rules."""

_UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "min": 60, "h": 3600, "hours": 3600},
    "speed": {"ms": 1, "mps": 1, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704},
    "soc": {"%": 0.01, "percent": 0.01, "pct": 0.01},
    "ocv": {"v": 1, "volt": 1, "volts": 1, "mv": 1e-3, "millivolts": 1e-3},
    "temperature": {"c": 1, "degc": 1},
    "irradiance": {"wm2": 1, "wm": 1, "whm2": 1, "kwm2": 1e3},
    "price": {
        money + per + energy: factor
        for money in ("usd", "eur", "")
        for per in ("", "per")
        for energy, factor in (("kwh", 1.0), ("mwh", 1e-3))
    },
}


def first_factor(column: Column, heading: str) -> float | None:
    """To the column's own unit, if the heading named it."""
    plain, *names = (re.sub(r"[^a-z0-9%]", "", text.lower()) for text in (heading, *column.names))
    for name in names:
        for unit, factor in {"": 1.0, **_UNITS.get(column.names[0], {})}.items():
            if plain in (name + unit, f"{name}in{unit}"):
                return factor
    return None


def read_first_format(path: str | Path, columns: Sequence[Column]) -> tuple[Array, list[int]]:
    """The values, and each row's line. The recorder has accepted the table, so errors are brief."""
    lines = read_text(path).splitlines()
    for number, line in enumerate(lines[:LINES_BEFORE_HEADER], start=1):
        for delimiter in ",;\t| ":
            cells = list(enumerate(split(line, delimiter)))
            places = [
                [(i, f) for i, cell in cells if (f := first_factor(c, cell))] for c in columns
            ]
            if all(places):
                rows = dict(rows_after(lines, number, delimiter))
                values = [[_value(row, *p[0]) for p in places] for row in rows.values()]
                if values and np.isfinite(values).all():
                    return np.array(values), list(rows)
    raise InputError(f"the recorded table {Path(path).stem} is damaged")


def _value(row: list[str], position: int, factor: float) -> float:
    try:
        text = row[position].replace("−", "-").replace(",", ".")
        return float(text.removesuffix("%")) * (0.01 if text.endswith("%") else factor)
    except (IndexError, ValueError):
        return np.nan
