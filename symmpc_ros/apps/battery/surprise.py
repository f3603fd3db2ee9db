"""What the estimator tells the diagnosis of one reading."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array

OUTLIER = 4.5  # standard deviations


class Surprise(NamedTuple):
    """How each cell's reading differed from what was expected, in volts."""

    value: Array
    deviation: Array
    is_outlier: np.ndarray
    is_step: np.ndarray
    """Whether it is an outlier beside the cell's own last reading, whatever its charge."""
    slope: Array
    correction: Array
    """The change that it made to the charge."""
    correction_variance: Array
    unanswered: Array
    """(2, cells): its least and most, if the balancer's current had any likely effect, or none."""
    unanswered_variance: Array
    evidence: Array
    """For each of the faults in `signatures`, as a share of what convicts."""
    evidence_age: Array
    shift: Array
    """On a flat curve, what the tests in `departures` have found; zero for a cell that passes."""
    fall: Array
