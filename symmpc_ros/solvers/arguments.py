"""The arrays of a problem, from the short forms that users may give."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.weights import check_weights, weight_matrix


class Validated:
    """A frozen dataclass that converts its own fields, once, after its constructor."""

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def per_step(name: str, value: ArrayLike, steps: int, size: int, *, finite: bool = True) -> Array:
    """(steps, size), from a number, one vector for all steps, or a row for each."""
    axes = checks.rank(name, value)
    shape = (steps, size) if axes > 1 else (size,) if axes else (1,)
    given = checks.array(name, value if axes else [value], shape, finite=finite)
    return given if axes > 1 else np.broadcast_to(given, (steps, size))


def linear_rows(problem: object, size: int) -> dict[str, Array]:
    """The checked G and h of Gx ≤ h, and A and b of Ax = b. A pair that is None has no rows."""
    found = {}
    for rows, side in (("G", "h"), ("A", "b")):
        matrix, vector = getattr(problem, rows), getattr(problem, side)
        if (matrix is None) != (vector is None):
            raise InputError(f"{rows} and {side} must be given together")
        if matrix is None:
            matrix = vector = []
        found[rows] = checks.matrix(rows, matrix, (-1, size))
        found[side] = checks.array(side, vector, (len(found[rows]),), finite=side == "b")
    return found


def freeze_weights(problem: Any, nx: int, nu: int) -> None:
    """Make the frozen problem's Q, R and P checked matrices. P may be None, for zero."""
    for name, size in (("Q", nx), ("R", nu), ("P", nx)):
        given = np.zeros((nx, nx)) if name == "P" and problem.P is None else getattr(problem, name)
        object.__setattr__(problem, name, frozen(weight_matrix(name, given, size)))
    check_weights(problem.Q[None], np.zeros((1, nx, nu)), problem.R[None], problem.P[None])


def freeze_limits(problem: object, **sizes: int) -> None:
    """For `u=3`, make the frozen problem's `u_min` and `u_max` vectors of that size."""
    for kind, size in sizes.items():
        names = f"{kind}_min", f"{kind}_max"
        low, high = (per_step(n, getattr(problem, n), 1, size, finite=False) for n in names)
        checks.uncrossed(kind, low, high)
        for name, side in zip(names, (low, high), strict=True):
            object.__setattr__(problem, name, frozen(side[0]))
