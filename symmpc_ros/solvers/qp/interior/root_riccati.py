"""The Riccati recursion on square roots, for many problems with the same matrices at once.

Barrier weights and a user's own can span thirty orders of magnitude. Rotations of the roots lose
half as many digits as sums of the squares, never turn indefinite, and ignore the variables' units.
A stage's factor is upper triangular, with the inputs first: its last rows are the cost to go.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import add, dot, rotate_pair
from symmpc_ros.solvers.qp.problem import Indices


@dataclass(eq=False)
class Stages(Struct):
    """Columns are in the order (x, u). The last stage's dynamics are not used."""

    kinds: Indices
    """(stages,): which of the dynamics and roots each has."""
    dynamics: Array
    """(kinds, nx, nz)."""
    roots: Array
    """(kinds, nz, nz): rootᵀ root is the Hessian."""
    patterns: Array
    row_pattern: Indices
    first_rows: Indices
    """(stages + 1,)."""
    row: Array
    """(2, nz), to work in."""


@entry
def factorise(
    s: Stages, weights: Array, ridge: Array, cost: float, damping: float, factors: Array
) -> None:
    """Of cost · Hessian + Σ weight · row rowᵀ + diag(ridge) on the inputs.

    Args:
        weights: (problems, rows).
        damping: Each input also gets this share of its own curvature, as a ridge.
        factors: (problems, stages, nz, nz).
    """
    for problem in range(len(factors)):
        for k in range(len(s.kinds) - 1, -1, -1):
            _factorise_stage(s, k, weights[problem], ridge, math.sqrt(cost), factors[problem])
            _damp(factors[problem, k], len(ridge), damping, s.row[0])


@routine
def _factorise_stage(
    s: Stages, k: int, weights: Array, ridge: Array, cost_root: float, factors: Array
) -> None:
    """Sparse rows come first, as they cost next to nothing while the factor is empty."""
    factor, nu, given = factors[k], len(ridge), s.row[1]
    for i in range(len(factor)):
        factor[i, :] = 0.0
        factor[i, i] = math.sqrt(ridge[i]) if i < nu else 0.0
    for row in range(s.first_rows[k], s.first_rows[k + 1]):
        if weights[row] > 0.0:
            _absorb(factor, s.patterns[s.row_pattern[row]], math.sqrt(weights[row]), nu, s.row[0])
    for i in range(len(factor) if cost_root else 0):
        _absorb(factor, s.roots[s.kinds[k], i], cost_root, nu, s.row[0])
    for i in range(nu, len(factor) if k + 1 < len(factors) else nu):
        given[:] = 0.0
        for j in range(i, len(factor)):
            if factors[k + 1, i, j]:
                add(given, factors[k + 1, i, j], s.dynamics[s.kinds[k], j - nu])
        _absorb(factor, given, 1.0, nu, s.row[0])


@routine
def _damp(factor: Array, nu: int, damping: float, row: Array) -> None:
    """An input that nothing depends on gets a unit curvature."""
    for i in range(nu):
        own = 0.0
        for above in range(i + 1):
            own += factor[above, i] ** 2
        if damping or not factor[i, i]:
            row[:] = 0.0
            row[i] = math.sqrt(max(damping, 1e-24) * own) if own else 1.0
            _rotate_in(factor, row)


@kernel
def _absorb(factor: Array, given: Array, scale: float, nu: int, row: Array) -> None:
    nx = len(row) - nu
    for j in range(len(row)):
        row[j] = scale * given[nx + j if j < nu else j - nu]
    _rotate_in(factor, row)


@routine
def _rotate_in(factor: Array, row: Array) -> None:
    for i in range(len(row)):
        if row[i]:
            length = math.sqrt(factor[i, i] ** 2 + row[i] ** 2)
            if length:
                rotate_pair(factor[i, i:], row[i:], factor[i, i] / length, row[i] / length)


@entry
def minimise(s: Stages, factors: Array, gradient: Array, z: Array) -> None:
    """Both are (problems, stages, nz). The states of z come in as x₀ and then the drifts."""
    for problem in range(len(factors)):
        _sweep_back(s, factors[problem], gradient[problem], z[problem])
        _sweep_on(s, factors[problem], z[problem])


@routine
def _sweep_back(s: Stages, factors: Array, gradient: Array, z: Array) -> None:
    """Leaves each stage's feedforward, times its factor, in the inputs of z."""
    nx, slope, total = s.dynamics.shape[1], s.row[0], s.row[1]
    nu = len(slope) - nx
    for k in range(len(factors) - 1, -1, -1):
        for j in range(len(total)):
            total[j] = gradient[k, j]
        for i in range(nx if k + 1 < len(factors) else 0):
            root = factors[k + 1, nu + i, nu + i :]
            add(slope[nu + i :], dot(root, z[k + 1, i:nx]), root)
            add(total, slope[nu + i], s.dynamics[s.kinds[k], i])
        for j in range(len(total)):
            slope[j] = total[nx + j if j < nu else j - nu]
        for i in range(nu):
            z[k, nx + i] = whitened = slope[i] / factors[k, i, i]
            add(slope[i + 1 :], -whitened, factors[k, i, i + 1 :])


@routine
def _sweep_on(s: Stages, factors: Array, z: Array) -> None:
    nx = s.dynamics.shape[1]
    nu = z.shape[1] - nx
    for k in range(len(factors)):
        x, u = z[k, :nx], z[k, nx:]
        for i in range(nu - 1, -1, -1):
            later = dot(u[i + 1 :], factors[k, i, i + 1 :]) + dot(x, factors[k, i, nu:])
            u[i] = -(u[i] + later) / factors[k, i, i]
        for i in range(nx if k + 1 < len(factors) else 0):
            z[k + 1, i] += dot(z[k], s.dynamics[s.kinds[k], i])


@entry
def row_values(s: Stages, patterns: Array, z: Array, values: Array) -> None:
    for k in range(len(z)):
        for row in range(s.first_rows[k], s.first_rows[k + 1]):
            values[row] = dot(z[k], patterns[s.row_pattern[row]])


@entry
def add_forces(s: Stages, forces: Array, gradient: Array) -> None:
    for k in range(len(gradient)):
        for row in range(s.first_rows[k], s.first_rows[k + 1]):
            if forces[row]:
                add(gradient[k], forces[row], s.patterns[s.row_pattern[row]])


def square_roots(hessians: Array) -> Array:
    """Of a stack of semidefinite matrices. Scaled first, each keeps its small entries' digits."""
    sizes = np.sqrt(np.einsum("kii->ki", hessians).clip(min=0))
    if np.count_nonzero(hessians) == np.count_nonzero(sizes):
        return np.asarray(sizes[:, None] * np.eye(sizes.shape[1]))
    units = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(hessians / units[:, None] / units[:, :, None])
    kept = np.where(values > 1e-15 * values.max(axis=1, keepdims=True), values, 0.0)
    return np.asarray(np.sqrt(kept)[:, :, None] * vectors.swapaxes(1, 2) * sizes[:, None])
