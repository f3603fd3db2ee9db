"""The problem's numbers, and the buffers of a solve. A *member* is a cell that may get a duty."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros
from symmpc_ros.solvers.qp.gram import GramSet

WIDTH = 8
"""Members are swept so many at a time. Those beyond the last are zero throughout."""
MOST_ACTIVE_LIMITS = 120


@dataclass(eq=False)
class Pack(Struct):
    cells: int
    stored: int
    """1 with a storage."""
    count: np.ndarray
    """(1,): of the members."""
    members: np.ndarray
    """(2, cells): in rising order, and scratch."""
    distances: Array
    """The members' a."""
    charge: Array
    """x₀."""
    z: Array
    """(N, members): the duties, plus their prices over ρ."""
    summed: Array
    """(N + 1, members): U, less what is common to all members."""
    sums: Array
    """(N, WIDTH): of that."""
    thresholds: Array
    """(N,): the budget's price over ρ."""
    penalties: Array
    gains: Array
    """(2, 2, N): for a member and for their mean, the feedback and one over the curvature."""
    common: Array
    """(N + 1,): the rest of U."""
    total: Array
    """(N + 1,): S."""
    slopes: Array
    """(N,): what the members add to the cost's slope in any cell's duty."""
    forces: Array
    """(2, N + 1): the limits' on every cell, and scratch."""
    limits: GramSet
    """Its rows are numbered N · member + step − 1. The storage's come after the members'."""
    inverses: Array
    """(2, N, N): from forces to U, for a member and for their mean."""
    broken: np.ndarray
    alone: Array
    """(7, N): scratch for one member."""
    lanes: Array
    """0, 1, 2, 3."""
    gain = Float()
    effort = Float()
    softness = Float()
    coupling = Float()
    capacity_ratio = Float()
    storage_weight = Float()
    target = Float()
    low = Float()
    high = Float()
    storage_low = Float()
    storage_high = Float()
    mean = Float()
    """This and the rest are of one solve."""
    level = Float()
    """The storage's."""
    pull = Float()
    lowest = Float()
    highest = Float()
    below = Float()
    """Cells with a charge from this to `above` are no members."""
    above = Float()
    resting_low = Float()
    """This and the next are where those levels should be, by the last prices."""
    resting_high = Float()
    was_widened = Float()
    has_inverses = Float()

    @classmethod
    def of(cls, cells: int, stored: int, horizon: int) -> "Pack":
        room = -(-cells // WIDTH) * WIDTH
        common, total = np.zeros((2, horizon + 1))
        thresholds, penalties, slopes = np.zeros((3, horizon))
        return cls(
            cells, stored, np.zeros(1, np.intp), np.zeros((2, cells), np.intp),
            aligned_zeros(room), aligned_zeros(room + WIDTH), aligned_zeros(horizon, room),
            aligned_zeros(horizon + 1, room), aligned_zeros(horizon, WIDTH), thresholds, penalties,
            np.zeros((2, 2, horizon)), common, total, slopes, np.zeros((2, horizon + 1)),
            GramSet.of(MOST_ACTIVE_LIMITS, horizon * (cells + 1)), np.zeros((2, horizon, horizon)),
            np.zeros(MOST_ACTIVE_LIMITS, np.intp), np.zeros((7, horizon)), np.arange(4.0),
        )  # fmt: skip
