"""Numbers and names, in the form in which a page holds them."""

import html
import math
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array

_DIGITS = 5


def listed(values: Any, digits: int = _DIGITS) -> Any:
    """Rounded to so many digits of their span. What is not finite becomes None, a gap."""
    numbers: Array = np.ma.filled(np.ma.asarray(values, float), np.nan)
    is_finite = np.abs(numbers) < 1e300
    if is_finite.any():
        span = np.ptp(numbers[is_finite]) or np.abs(numbers[is_finite]).max() or 1.0
        places = digits - math.floor(math.log10(span))
        numbers = np.round(numbers, places) if abs(places) < 15 else numbers
    return np.where(is_finite, numbers, np.array(None)).tolist()


def plain(text: object) -> str:
    """Plotly reads tags in a name, and a name may come from anybody's bag."""
    return html.escape(str(text), quote=False)


def peaks(values: Array, most: int) -> np.ndarray:
    """At most about so many indices, among which are the extremes of every stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    length = math.ceil(2 * len(values) / most)
    stretches = np.pad(values, (0, -len(values) % length), "edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    found = [0, *(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1))]
    return np.unique(np.minimum([*found, len(values)], len(values) - 1))
