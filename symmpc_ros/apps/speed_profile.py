"""The speed that a leader is to follow, from a table."""

import math

import numpy as np

from symmpc_ros import checks
from symmpc_ros.checks import Array
from symmpc_ros.tables import Column, read_series

_SPEED = Column(
    ("speed", "velocity", "v", "cycMps"),
    {"m/s": 1, "mps": 1, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704},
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
