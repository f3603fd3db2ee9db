"""The least infeasibility, as a problem of its own. It is what is left when no step is acceptable.

Every limit but the inputs' bounds is soft, and each state gets an input that makes up its defect.
"""

from dataclasses import replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.barrier import Scales
from symmpc_ros.solvers.nonlinear.smooth import Point, Slopes, Smooth, Values

# The dynamics should give less than the limits, as only a limit can be blamed.
_FIRMNESS = 10.0


class Restoration:
    """`Functions` of trajectories that are nx wider."""

    def __init__(self, smooth: Smooth, scales: Scales) -> None:
        rows, nx = smooth.rows, smooth.problem.nx
        self._smooth, self._nz, hard = smooth, len(scales.variables), rows.softness == 0
        self._weights = _FIRMNESS / scales.variables[:nx] ** 2
        self.rows = replace(
            rows,
            limits=np.where(hard, rows.limits, [[-np.inf], [np.inf]]),
            softness=scales.rows**2 * (rows.picks < nx),
        )
        self._variables = np.r_[scales.variables, scales.variables[:nx]]
        self._rows = scales.rows

    def widened(self, z: Array) -> Array:
        return np.hstack([z, np.pad(-self._smooth.values(z).defects[1:], ((0, 1), (0, 0)))])

    def scales(self, cost: float) -> Scales:
        return Scales(self._variables, self._rows, cost)

    def infeasibility(self, z: Array) -> float:
        """Of a trajectory of either width."""
        values = self._smooth.values(z[:, : self._nz])
        excess = self.rows.excess(values.rows) / self._rows
        return 0.5 * float((values.defects[1:] ** 2 @ self._weights).sum() + excess @ excess)

    def values(self, z: Array) -> Values:
        return self._with_pushes(self._smooth.values(z[:, : self._nz]), z[:, self._nz :])

    def linearise(self, z: Array) -> tuple[Values, Slopes]:
        (values, slopes), pushes = self._smooth.linearise(z[:, : self._nz]), z[:, self._nz :]
        eyes = np.tile(np.eye(pushes.shape[1]), (len(z), 1, 1))
        return self._with_pushes(values, pushes), Slopes(
            np.concatenate([slopes.dynamics, eyes], axis=2),
            np.hstack([np.zeros_like(slopes.gradient), pushes * self._weights]),
            np.pad(slopes.patterns, ((0, 0), (0, pushes.shape[1]))),
        )

    def hessians(self, point: Point) -> Array:
        wider, own = (0, len(self._weights)), point._replace(z=point.z[:, : self._nz])
        hessians = np.pad(self._smooth.hessians(own, 0.0), ((0, 0), wider, wider))
        hessians[:, self._nz :, self._nz :] = np.diag(self._weights)
        return hessians

    def _with_pushes(self, values: Values, pushes: Array) -> Values:
        values.defects[1:] += pushes[:-1]
        # The cost does not count, but it must exist there.
        return values._replace(
            cost=0.5 * float((pushes**2 @ self._weights).sum()) + 0 * values.cost
        )
