"""The speed that a leader is to follow, from a table."""

import math

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.files.tables import HOURS, SECONDS, Column, ratios, read_series

_SPEED = Column(
    ("speed", "velocity", "v", "cycMps"),
    {
        **ratios({"m|metre|metres|meter|meters": 1, "cm": 0.01, "mm": 1e-3}, {SECONDS: 1}),
        **ratios({"km|k|kilometre|kilometres|kilometer|kilometers": 1e3}, {HOURS: 3600}),
        **ratios({"mi|mile|miles": 1609.344}, {HOURS: 3600}),
        **ratios({"ft|f|foot|feet": 0.3048}, {SECONDS: 1}),
        "mph": 0.44704,
        "kn|kt|kts|knot|knots": 1852 / 3600,
    },
    possible=(-200, 200),
)
_LONGEST_PROFILE = 1e6


def read_profile(path: str, step: float) -> Array:
    """The speed at each step from the file's first time on."""
    times, speeds = read_series(path, (_SPEED,)).values.T
    steps = checks.number(
        f"{path}: the number of steps", (times[-1] - times[0]) / step, high=_LONGEST_PROFILE
    )
    return np.asarray(
        np.interp(times[0] + step * np.arange(math.ceil(steps - 1e-9) + 1), times, speeds)
    )
