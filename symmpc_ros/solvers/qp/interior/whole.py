"""A program's matrices, held whole."""

from functools import cache, cached_property

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.interior import root_riccati
from symmpc_ros.solvers.qp.interior.program import Program
from symmpc_ros.solvers.qp.interior.root_riccati import Stages, square_roots
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices
from symmpc_ros.solvers.weights import is_definite


class Whole:
    """A `Structure`. There are dynamics and a Hessian for each stage, or for all and the last."""

    precision = 1e-15

    def __init__(
        self, stages: int, dynamics: Array, hessians: Array, patterns: Array,
        row_stage: Indices, row_pattern: Indices,
    ) -> None:  # fmt: skip
        self.nx, self.nu = dynamics.shape[1], dynamics.shape[2] - dynamics.shape[1]
        self.row_stage, self.hessians = row_stage, hessians
        kinds = np.arange(stages) if len(dynamics) == stages else np.arange(stages) // (stages - 1)
        self.stages = Stages(
            kinds,
            *(np.array(part, float, order="C") for part in (dynamics, hessians, patterns)),
            np.array(row_pattern, np.intp),
            np.searchsorted(row_stage, np.arange(stages + 1)),
            np.zeros((2, dynamics.shape[2])),
        )  # type: ignore[call-arg]
        self.factors = np.zeros((0, 0, 0, 0))

    def copy(self) -> "Whole":
        """With factors of its own."""
        s = self.stages
        return Whole(
            len(s.kinds), s.dynamics, self.hessians, s.patterns, self.row_stage, s.row_pattern
        )

    @cached_property
    def definite(self) -> bool:
        with_inputs = self.hessians[: len(self.hessians) - bool(self.nx)]
        return is_definite(with_inputs[:, self.nx :, self.nx :])

    def advance(self, z: Array, first: int = 0, *, sizes: bool = False) -> Array:
        return self._each(self.stages.dynamics, z, first, sizes)

    def curve(self, z: Array, *, sizes: bool = False) -> Array:
        return self._each(self.hessians, z, 0, sizes)

    def values(self, z: Array, *, sizes: bool = False) -> Array:
        values, patterns = np.empty(len(self.row_stage)), self.stages.patterns
        root_riccati.row_values(self.stages, np.abs(patterns) if sizes else patterns, z, values)
        return values

    def spread(self, forces: Array) -> Array:
        gradient = np.zeros((len(self.stages.kinds), self.nx + self.nu))
        root_riccati.add_forces(self.stages, forces, gradient)
        return gradient

    def evened(self, weights: Array, ridge: Array) -> tuple[Array, Array]:
        return weights, ridge

    def factorise(self, weights: Array, ridge: Array, cost: float, damping: float = 0.0) -> None:
        """With a row of weights for each, it factorises several problems."""
        stages, stack = self.stages, np.ascontiguousarray(np.atleast_2d(weights))
        if not self.factors.size:
            stages.roots[:] = square_roots(self.hessians)
            self.factors = np.zeros((len(stack), len(stages.kinds), *stages.roots.shape[1:]))
        root_riccati.factorise(stages, stack, ridge, float(cost), damping, self.factors)

    def minimise(self, gradient: Array, offsets: Array | None = None) -> Array:
        z, shape = np.zeros(gradient.shape), self.factors.shape[:3]
        if offsets is not None:
            z[..., : self.nx] = offsets
        given = np.ascontiguousarray(gradient).reshape(shape)
        root_riccati.minimise(self.stages, self.factors, given, z.reshape(shape))
        return z

    def _each(self, matrices: Array, z: Array, first: int, sizes: bool) -> Array:
        stages, matrices = len(self.stages.kinds), np.abs(matrices) if sizes else matrices
        if len(matrices) == stages:
            return np.asarray(matrices[first : first + len(z)] @ z[:, :, None])[:, :, 0]
        result = z @ matrices[0].T
        if first + len(z) == stages:
            result[-1] = matrices[1] @ z[-1]
        return np.asarray(result)


def program_of(qp: StageQp, softness: Array) -> Program:
    """A copy of a QP whose rows are in the order of their stages."""
    nx, stages, rows = len(qp.x0), len(qp.inputs), qp.patterns[qp.row_pattern]
    whole = Whole(stages, qp.dynamics, qp.hessian.copy(), qp.patterns, qp.row_stage, qp.row_pattern)
    column = np.abs(rows).argmax(axis=1)
    single = (np.count_nonzero(rows, axis=1) == 1) & (column >= nx) & (softness == 0)
    low, high = np.full((2, stages, whole.nu), [[[-np.inf]], [[np.inf]]])
    place, factors = (qp.row_stage[single], column[single] - nx), rows[single, column[single]]
    ends = qp.lower[single] / factors, qp.upper[single] / factors
    np.maximum.at(low, place, np.minimum(*ends))
    np.minimum.at(high, place, np.maximum(*ends))
    crossed = low > high
    single[single] = ~crossed[place]
    box = np.where(crossed, -np.inf, low), np.where(crossed, np.inf, high)
    offsets = np.vstack([qp.x0, qp.drift[:-1]])
    costs, bounds = (qp.centre.copy(), qp.gradient.copy()), (qp.lower.copy(), qp.upper.copy())
    return Program(whole, offsets, *costs, *bounds, softness.copy(), single, box)


@cache
def load_kernels() -> None:
    """Compile or load them now, so that no solve waits for that."""
    one = np.ones((1, 1, 1))
    whole = Whole(1, one[:, :0], one, one[0], indices(1), indices(1))
    whole.factorise(np.ones(1), np.ones(1), 1.0)
    whole.minimise(whole.spread(whole.values(one[0])))
