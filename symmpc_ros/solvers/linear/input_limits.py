"""The outputs that are limits on the inputs, and that a projection can therefore keep exactly."""

import math

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.linear.problem import Mpc
from symmpc_ros.solvers.solution import Violation


class InputLimits:
    """Hard rows on a single input, and the *budget*: the one hard row on the most inputs alone."""

    def __init__(self, problem: Mpc) -> None:
        feed = problem.on_inputs_alone()
        feed.eliminate_zeros()
        counts = np.diff(feed.indptr) * np.isinf(problem.soft_weights())
        self._rows = np.flatnonzero(counts == 1)
        self._inputs = feed.indices[feed.indptr[self._rows]]
        self._factors = feed.data[feed.indptr[self._rows]]
        self.other_rows = counts != 1
        """The outputs that are left to the iteration."""
        self.budget_row: int | None = None
        self.budget_weights = np.zeros(problem.nu)
        # A tie is not broken, since the choice must not depend on the order of the rows.
        widest = np.flatnonzero(counts == max(counts.max(initial=0), 2))
        if len(widest) == 1:
            self.budget_row = int(widest[0])
            self.budget_weights = feed[widest].toarray()[0]
            self.other_rows[widest] = False

    def box(self, y_min: Array, y_max: Array) -> tuple[Array, Array]:
        """The inputs' bounds, with as many steps as the outputs' have."""
        ends = y_min[:, self._rows] / self._factors, y_max[:, self._rows] / self._factors
        lower = np.full((len(y_min), len(self.budget_weights)), -math.inf)
        upper = -lower
        np.maximum.at(lower.T, self._inputs, np.minimum(*ends).T)
        np.minimum.at(upper.T, self._inputs, np.maximum(*ends).T)
        return lower, upper

    def conflict(self, y_min: Array, y_max: Array, lower: Array, upper: Array) -> Violation | None:
        """A limit that no inputs keep together with the others, whatever the state."""
        overlap = np.minimum(upper - lower + 1e-12 * np.abs(np.clip(0, lower, upper)), 0.0)
        if overlap.any():
            step, index = np.unravel_index(overlap.argmin(), overlap.shape)
            values = self._factors * lower[step, self._inputs] * (self._inputs == index)
            rows = self._rows[self._inputs == index]
            return _worst(rows, values[self._inputs == index], y_min[step], y_max[step], int(step))
        if self.budget_row is None:
            return None
        used = self.budget_weights != 0
        ends = [side[:, used] * self.budget_weights[used] for side in (lower, upper)]
        least, most = np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)
        wanted = np.clip(least, y_min[:, self.budget_row], y_max[:, self.budget_row])
        with np.errstate(invalid="ignore"):
            short = np.nan_to_num(np.fmax(least - wanted, wanted - most), nan=0.0)
        step = short.argmax()
        if short[step] <= 1e-12 * abs(wanted[step]):
            return None
        nearest = np.clip(wanted[step : step + 1], least[step], most[step])
        return _worst(np.array([self.budget_row]), nearest, y_min[step], y_max[step], int(step))


def _worst(rows: np.ndarray, values: Array, y_min: Array, y_max: Array, step: int) -> Violation:
    excess = np.array([y_min[rows] - values, values - y_max[rows]])
    side, index = np.unravel_index(excess.argmax(), excess.shape)
    return Violation(f"y_{('min', 'max')[side]}[{rows[index]}]", step, float(excess.max()))
