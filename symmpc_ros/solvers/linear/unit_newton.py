"""Newton systems of the interior-point method, by Riccati recursions in the symmetry's blocks."""

import math
import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.interior.whole import Whole

Pair = tuple[Array, Array]
"""Of the lanes, and of the fixed block."""
Offsets = tuple[Array | None, Array | None]


class ByUnit:
    """Exact but for rounding, in time proportional to the units.

    Each unit's distance from the mean has a recursion with that unit's own weights. They meet only
    in the mean's part e of their rows, and in the multipliers η that keep their sum at zero. Those
    two make a dense system, whose size does not depend on the number of units.
    """

    def __init__(self, lanes: list[Whole], fixed: Whole, owned: np.ndarray) -> None:
        (self._lanes,), self._fixed, self._owned = lanes, fixed, owned
        self._softest = self._lanes.copy()

    def factorise(self, by_unit: Array, by_channel: Array, cost: float, damping: float) -> None:
        """The weights are (units, stages, a unit's rows), and (stages, channels)."""
        lanes, fixed, (m, stages, rows) = self._lanes, self._fixed, by_unit.shape
        lanes.factorise(by_unit.reshape(m, -1), np.zeros(lanes.nu), cost, damping)
        self._even = bool((by_unit == by_unit[0]).all())
        if self._even:
            fixed.factorise(by_channel.ravel(), np.zeros(fixed.nu), cost, damping)
            return
        # Summed under feedback, the inputs also pin the sum of an unstable plant's states.
        self._softest.factorise(by_unit.min(axis=0).ravel(), np.zeros(lanes.nu), cost, damping)
        laws = np.roll(self._softest.factors[0, :, : lanes.nu], lanes.nx, axis=2)
        own = np.broadcast_to(lanes.stages.patterns, (stages, rows, lanes.nx + lanes.nu))
        self._columns = np.concatenate([own, laws], axis=1)
        self._scales = np.concatenate([by_unit, np.ones((m, stages, lanes.nu))], axis=2)
        covariance = _covariance(lanes, self._columns, self._scales)
        self._is_row = is_row = np.tile(np.arange(rows + lanes.nu) < rows, stages)
        self._sums = _factors(covariance[~is_row][:, ~is_row])
        self._cross = covariance[~is_row][:, is_row]
        stiffness = np.diag(by_unit.sum(axis=0).ravel()) - covariance[is_row][:, is_row]
        stiffness = (
            stiffness + self._cross.T @ lu_solve(self._sums, self._cross, check_finite=False)
        ) / m
        diagonal = np.maximum(np.diag(stiffness), by_unit.min(axis=0).ravel())
        self._rest, weights = stiffness - np.diag(diagonal), by_channel.copy()
        weights[:, self._owned] = diagonal.reshape(stages, rows)
        fixed.factorise(weights.ravel(), np.zeros(fixed.nu), cost, damping)
        self._means = fixed.stages.patterns[self._owned]
        given = _covariance(fixed, np.tile(self._means, (stages, 1, 1)), np.ones((1, stages, rows)))
        self._coupling = _factors(np.eye(len(given)) + given @ self._rest)

    def minimise(self, gradient: Pair, offsets: Offsets) -> Pair:
        lanes, fixed, stages = self._lanes, self._fixed, len(gradient[1])
        root, alone = math.sqrt(len(gradient[0])), lanes.minimise(gradient[0], offsets[0])
        if self._even:
            return alone, fixed.minimise(gradient[1], offsets[1])
        is_row = self._is_row
        moved = (alone.swapaxes(0, 1) @ self._columns.swapaxes(1, 2)).swapaxes(0, 1)
        pulls = (self._scales * moved).sum(axis=0).ravel()
        sums = lu_solve(self._sums, pulls[~is_row], check_finite=False)
        force = (pulls[is_row] - self._cross.T @ sums) / root

        def mean_under(force: Array) -> Array:
            return fixed.minimise(gradient[1] + force.reshape(stages, -1) @ self._means, offsets[1])

        values = lu_solve(
            self._coupling, (mean_under(force) @ self._means.T).ravel(), check_finite=False
        )
        mean, common = mean_under(force + self._rest @ values), np.empty(len(is_row))
        common[is_row] = (mean @ self._means.T).ravel() / root
        common[~is_row] = sums - lu_solve(
            self._sums, self._cross @ common[is_row], check_finite=False
        )
        forces = (self._scales * common.reshape(stages, -1)).swapaxes(0, 1) @ self._columns
        return lanes.minimise(gradient[0] + forces.swapaxes(0, 1), offsets[0]), mean


class ByFrequency:
    """For a ring: exact only if the units' weights are equal, as it takes their mean."""

    def __init__(self, lanes: list[Whole], fixed: Whole, owned: np.ndarray) -> None:
        self._fixed, self._owned, self._count = fixed, owned, len(lanes)
        # One after the other, with no dynamics between them, they take one call.
        kinds, width = lanes[0].stages.kinds, len(lanes[0].stages.patterns)
        dynamics = np.vstack(
            [lane.stages.dynamics[kinds] * (kinds == 0)[:, None, None] for lane in lanes]
        )
        stage, row = np.divmod(np.arange(len(dynamics) * width), width)
        self._lanes = Whole(
            len(dynamics), dynamics, np.vstack([lane.hessians[kinds] for lane in lanes]),
            np.vstack([lane.stages.patterns for lane in lanes]),
            stage, stage // len(kinds) * width + row,
        )  # fmt: skip

    def factorise(self, by_unit: Array, by_channel: Array, cost: float, damping: float) -> None:
        means, weights = by_unit.mean(axis=0), by_channel.copy()
        weights[:, self._owned] = means
        self._fixed.factorise(weights.ravel(), np.zeros(self._fixed.nu), cost, damping)
        in_lanes = np.tile(np.repeat(means.ravel(), 2), self._count)
        self._lanes.factorise(in_lanes, np.zeros(self._lanes.nu), cost, damping)

    def minimise(self, gradient: Pair, offsets: Offsets) -> Pair:
        lanes = self._lanes.minimise(gradient[0], offsets[0])
        return lanes, self._fixed.minimise(gradient[1], offsets[1])


def _factors(matrix: Array) -> tuple[Array, Array]:
    """A singular one leads to a step that is not finite, and the method stops at that."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinAlgWarning)
        factors: tuple[Array, Array] = lu_factor(matrix, check_finite=False)
    return factors


def _covariance(whole: Whole, columns: Array, scales: Array) -> Array:
    """Σ GᵀH⁻¹G over the factorised problems, by one backward sweep of all of G's columns.

    Args:
        columns: (stages, count, nz): each is a gradient in its own stage alone.
        scales: (problems, stages, count).
    """
    nx, nu, (stages, count, _) = whole.nx, whole.nu, columns.shape
    total, dynamics = np.zeros((stages * count, stages * count)), whole.stages.dynamics[0]
    slopes = np.zeros((len(scales), nx, 0))
    for k in range(stages - 1, -1, -1):
        factors = whole.factors[:, k, :nu].swapaxes(1, 2)
        given = np.concatenate([columns[k].T * scales[:, k, None], dynamics.T @ slopes], axis=2)
        whitened = given[:, nx:]
        for i in range(nu):
            whitened[:, i] /= factors[:, i, i, None]
            whitened[:, i + 1 :] -= factors[:, i + 1 : nu, i, None] * whitened[:, i, None]
        slopes, flat = (
            given[:, :nx] - factors[:, nu:] @ whitened,
            whitened.reshape(-1, given.shape[2]),
        )
        total[k * count :, k * count :] += flat.T @ flat
    return total
