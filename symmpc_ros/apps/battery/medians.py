"""What is typical of the cells, whatever a few of them read."""

import numpy as np

from symmpc_ros.core.checks import Array


def median(values: Array) -> float:
    """Several times quicker than NumPy's."""
    ordered = values.copy()
    ordered.partition(middle := len(values) // 2)
    return float(ordered[middle] + ordered[: (len(values) + 1) // 2].max()) / 2


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = weights[order].cumsum()
    return float(values[order[np.searchsorted(total, total[-1] / 2)]]) if total[-1] else 0.0
