"""What is typical of the cells, whatever a few of them read."""

import numpy as np

from symmpc_ros.core.checks import Array


def median(values: Array) -> float:
    """Several times quicker than NumPy's on a few cells."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = weights[order].cumsum()
    return float(values[order[np.searchsorted(total, total[-1] / 2)]]) if total[-1] else 0.0
