"""The vectors of the problem, and the buffers of a solve. Their layout is that of `tables.py`."""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.packs import padded
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros
from symmpc_ros.solvers.linear.tabled.tables import Tables
from symmpc_ros.solvers.qp.gram import GramSet


@dataclass(eq=False)
class Workspace(Struct):
    tables: Tables
    active: GramSet
    bounds: Array
    """(2, rows)."""
    widened: Array
    """The same, beyond rounding."""
    drift: Array
    free_v: Array
    """(N, nu): the minimiser without limits."""
    origin: Array
    """(rows,): the values there, for x₀ = 0."""
    free: Array
    """The same for this x₀."""
    values: Array
    by_channel: Array
    """A view of `values`."""
    starts: Array
    """(4, nx): this x₀, the last plan's first two states, and zeros."""
    z: Array
    forces: Array
    v: Array
    stage: Array
    wanted: Array
    """(rows,): the sides on which a hot start wants rows, and otherwise 0."""
    queue: np.ndarray
    scores: Array
    age = Float()
    """Changes to the active set since it was last empty."""

    def __post_init__(self) -> None:
        # A copy of this struct gets a copy of each field, which would be no view.
        self.by_channel = self.values.reshape(self.by_channel.shape)
        super().__post_init__()

    @classmethod
    def of(cls, t: Tables, capacity: int) -> "Workspace":
        horizon, rows, nz = len(t.kinds), len(t.scales), t.nx + t.nu
        steps = padded(horizon + 1)
        origin, free, values, wanted, scores = aligned_zeros(5, rows)
        bounds, widened = aligned_zeros(2, 2, rows)
        z, forces = aligned_zeros(2, nz, steps)
        free_v, v = np.zeros((2, horizon, t.nu))
        return cls(
            t, GramSet.of(capacity, rows), bounds, widened, aligned_zeros(horizon, padded(nz)),
            free_v, origin, free, values, values.reshape(-1, steps), np.zeros((4, t.nx)), z, forces,
            v, aligned_zeros(2, padded(nz)), wanted, np.zeros(2 * rows, np.uintp), scores,
        )  # fmt: skip
