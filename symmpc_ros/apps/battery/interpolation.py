"""Linear interpolation by buckets, as NumPy's search would slow a large pack's tick."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry

_BUCKETS = 4096


class Polyline:
    """Through the points (x, y), with x rising. Outside them it keeps the nearest value."""

    def __init__(self, x: Array, y: Array) -> None:
        self._x, self._y = np.array(x, float), np.array(y, float)
        self._slopes = np.diff(y) / np.maximum(np.diff(x), 1e-300)
        # The outermost points may be far away, to continue the line.
        self._low, high = (x[1], x[-2]) if len(x) > 3 and x[1] < x[-2] else (x[0], x[-1])
        self._scale = _BUCKETS / (high - self._low)
        buckets = np.clip((x[1:-1] - self._low) * self._scale, 0, _BUCKETS - 1).astype(int)
        self._firsts = np.searchsorted(buckets, np.arange(_BUCKETS + 1))
        self(self._x)  # So that no tick has to compile.

    def __call__(self, at: Array) -> Array:
        values = np.array(at, float, order="C")
        table = self._x, self._y, self._slopes, self._firsts, self._low, self._scale
        _interpolate(values.reshape(-1), *table)
        return values


@entry
def _interpolate(
    values: Array, x: Array, y: Array, slopes: Array, firsts: np.ndarray, low: float, scale: float
) -> None:
    for place in range(len(values)):
        if np.isnan(values[place]):
            continue
        at = min(max(values[place], x[0]), x[-1])
        bucket = int(min(max((at - low) * scale, 0.0), _BUCKETS - 1.0))
        first, last = firsts[bucket], firsts[bucket + 1]
        while first < last:
            middle = (first + last + 1) // 2
            first, last = (middle, last) if x[middle] <= at else (first, middle - 1)
        values[place] = y[first] + slopes[first] * (at - x[first])
