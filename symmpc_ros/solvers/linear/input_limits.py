"""The outputs that are limits on the inputs, and that a projection can therefore keep exactly."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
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

    def row_forces(self, forces: Array, bounds: tuple[Array, Array, Array, Array]) -> Array:
        """(N, ny). The force on an input's bound goes to the first row that sets that bound."""
        y_min, y_max, lower, upper = bounds
        result, left = np.zeros((len(forces), y_min.shape[1])), forces.copy()
        for row, j, factor in zip(self._rows, self._inputs, self._factors, strict=True):
            low, high = np.sort([y_min[:, row] / factor, y_max[:, row] / factor], axis=0)
            sets = np.where(left[:, j] > 0, low >= lower[:, j], high <= upper[:, j])
            result[:, row], left[:, j] = sets * left[:, j] / factor, ~sets * left[:, j]
        return result

    def conflict(self, y_min: Array, y_max: Array, lower: Array, upper: Array) -> Violation | None:
        """The first limit that no inputs keep together with the others, whatever the state."""
        overlap = np.minimum(upper - lower + 1e-12 * np.abs(np.clip(0, lower, upper)), 0.0)
        if overlap.any():
            step, index = np.argwhere(overlap)[0]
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
        broken = short > 1e-12 * np.abs(wanted)
        if not broken.any():
            return None
        step = broken.argmax()
        nearest = np.clip(wanted[step : step + 1], least[step], most[step])
        return _worst(np.array([self.budget_row]), nearest, y_min[step], y_max[step], int(step))


def within_budget(inputs: Array, box: tuple[Array, Array], weights: Array, ends: Array) -> Array:
    """The nearest inputs in the box whose weighted sum is between the `ends`, (2, steps)."""

    def at(prices: Array) -> Array:
        return np.asarray(np.clip(inputs - prices[:, None] * weights, *box))

    near = np.zeros(len(inputs))
    excess = at(near) @ weights - np.clip(at(near) @ weights, *ends)
    far, goal = excess / (weights @ weights or 1.0), np.where(excess > 0, ends[1], ends[0])
    for doubling in [True] * 100 + [False] * 60 if excess.any() else []:
        trial = far if doubling else 0.5 * (near + far)
        short = (at(trial) @ weights - np.where(excess, goal, 0.0)) * excess > 0
        near, far = np.where(short, trial, near), np.where(short, far * (1 + doubling), trial)
    return at(far)


def _worst(rows: np.ndarray, values: Array, y_min: Array, y_max: Array, step: int) -> Violation:
    excess = np.array([y_min[rows] - values, values - y_max[rows]])
    side, index = np.unravel_index(excess.argmax(), excess.shape)
    return Violation.of(("y_min", "y_max")[side], (int(rows[index]),), step, float(excess.max()))
