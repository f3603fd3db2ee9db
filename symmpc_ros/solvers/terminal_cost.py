"""The infinite-horizon cost, from the discrete algebraic Riccati equation, block by block."""

from contextlib import suppress

import numpy as np
from scipy.linalg import solve_discrete_are

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.weights import is_definite

_DOUBLINGS = 40
_MOST_STEPS = 20_000
_MARGINAL = 1e-5  # Rounding splits the eigenvalue 1 of a double or triple integrator by this much.
_NO_COST = (
    'P="riccati" has no solution: the cost sees a mode that does not decay, and that no input moves'
)


def riccati_cost(
    A: Array, B: Array, Q: Array, S: Array, R: Array, *, failure: str = _NO_COST
) -> Array:
    """P for a stack of blocks: the stabilising solution, or the least one where none stabilises.

    A mode that no input moves is fine as long as the cost does not see it, like a battery's mean.
    """
    if not A.size:
        return np.zeros_like(A)
    if not is_definite(R):
        return np.array(
            [_with_free_inputs(*one, failure) for one in zip(A, B, Q, S, R, strict=True)]
        )
    cross = np.linalg.solve(R, S.swapaxes(1, 2))
    free, authority = A - B @ cross, B @ np.linalg.solve(R, B.swapaxes(1, 2))
    P, converged = _double(free, authority, Q - S @ cross)
    closed_loop = np.linalg.solve(np.eye(A.shape[1]) + authority @ P, free)
    stable = np.abs(np.linalg.eigvals(closed_loop)).max(axis=1) < 1 + _MARGINAL
    for i in np.flatnonzero(~(converged & stable)):
        with suppress(np.linalg.LinAlgError, ValueError):
            P[i] = solve_discrete_are(A[i], B[i], _symmetric(Q[i]), _symmetric(R[i]), s=S[i])
            converged[i] = True
    if not converged.all():
        raise InputError(failure)
    return P


def _with_free_inputs(A: Array, B: Array, Q: Array, S: Array, R: Array, failure: str) -> Array:
    """The doubling needs the inverse of R, and this plain recursion does not."""
    P = Q
    with suppress(np.linalg.LinAlgError, ValueError):
        P = solve_discrete_are(A, B, _symmetric(Q), _symmetric(R), s=S)
    for _ in range(_MOST_STEPS):
        curvature, cross = R + B.T @ P @ B, S.T + B.T @ P @ A
        units = np.sqrt(np.abs(np.diag(curvature))) + 1e-150
        gain = np.linalg.pinv(curvature / units / units[:, None], 1e-12) @ (cross / units[:, None])
        P, before = _symmetric(Q + A.T @ P @ A - (cross.T / units) @ gain), P
        sizes = np.sqrt(np.abs(np.diag(Q + A.T @ before @ A)))
        if (np.abs(P - before) <= 1e-11 * np.outer(sizes, sizes)).all():
            return P
        if not np.abs(P).max() < 1e100:
            break
    raise InputError(failure)


def _double(A: Array, authority: Array, cost: Array) -> tuple[Array, np.ndarray]:
    """The cost over 1, 2, 4, … steps. It is zero for the blocks where that does not converge."""
    result, converged, open_ = np.zeros_like(A), np.zeros(len(A), bool), np.arange(len(A))
    for _ in range(_DOUBLINGS):
        damping = np.linalg.inv(np.eye(A.shape[1]) + authority @ cost)
        damped, transposed = damping @ A, A.swapaxes(1, 2)
        growth = _symmetric(transposed @ cost @ damped)
        A, authority = A @ damped, _symmetric(authority + A @ damping @ authority @ transposed)
        cost = cost + growth
        # The error is about the square of this. Going on would sum up the weights' rounding.
        done = _size(growth) <= 1e-9 * _size(cost)
        result[open_[done]], converged[open_[done]] = cost[done], True
        going = ~done & (np.maximum(_size(A), _size(cost)) < 1e30)
        A, authority, cost, open_ = A[going], authority[going], cost[going], open_[going]
        if not going.any():
            break
    return result, converged


def _size(stack: Array) -> Array:
    return np.asarray(np.abs(stack).max(axis=(1, 2)))


def _symmetric(matrix: Array) -> Array:
    return 0.5 * (matrix + matrix.swapaxes(-1, -2))
