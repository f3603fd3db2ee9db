"""The weights of a cost: their short form, and what makes them convex."""

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError

_ROUNDING = 1e-9


def weight_matrix(name: str, value: object, size: int) -> Array:
    """From a matrix, or from its diagonal."""
    if checks.rank(name, value) == 1:
        return np.diag(checks.array(f"the diagonal of {name}", value, (size,)))
    return checks.matrix(name, value, (size, size))


def check_weights(Q: Array, S: Array, R: Array, P: Array, *, definite: bool = True) -> None:
    """Each is (blocks, rows, columns). `definite` is asked of R."""
    check_weight("R", R, definite=definite)
    check_weight("Q", Q)
    check_weight("P", P)
    if S.any():
        whole = np.block([[Q, S], [S.swapaxes(1, 2), R]])
        check_weight("S is too large: [Q S; Sᵀ R]", whole)


def check_weight(name: str, weight: Array, *, definite: bool = False) -> None:
    if not weight.size or not (definite or weight.any()):
        return
    rounding = _ROUNDING * np.abs(weight).max()
    if (skew := np.abs(weight - weight.swapaxes(1, 2)).max()) > rounding:
        raise InputError(f"{name} must be symmetric; it differs from its transpose by {skew:g}")
    try:
        np.linalg.cholesky(weight + (0.0 if definite else rounding) * np.eye(weight.shape[1]))
    except np.linalg.LinAlgError:
        kind, least = "definite" if definite else "semidefinite", np.linalg.eigvalsh(weight).min()
        raise InputError(
            f"{name} must be positive {kind}; its least eigenvalue is {least:g}"
        ) from None


def is_definite(weights: Array) -> bool:
    """Whether each of a stack is positive definite beyond rounding, whatever its units."""
    sizes = np.sqrt(np.einsum("kii->ki", weights).clip(min=0))
    if not sizes.all():
        return False
    try:
        np.linalg.cholesky(
            weights / sizes[:, None] / sizes[..., None] - 1e-12 * np.eye(sizes.shape[1])
        )
    except np.linalg.LinAlgError:
        return False
    return True
