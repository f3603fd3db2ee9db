"""States that form a unit quaternion. It and its negative are the same attitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array

_TRIALS = 2


def find_quaternions(dynamics: Any, x: Array, u: Array, z: Array, p: Array) -> tuple[int, ...]:
    """The first index of each four neighbouring states that move as a quaternion does.

    That is: on the unit sphere, in any direction that the others ask for, and to the same effect
    with either sign. It is tried at a few points near the given one.
    """
    nx, rng = len(x), np.random.default_rng(0)

    def rates(point: Array) -> Array:
        given = [point[:nx], *[z + 0.5] * (dynamics.n_out() - 1), point[nx:], p]
        shaped = [given[i].reshape(dynamics.size_in(i), order="F") for i in range(dynamics.n_in())]
        return np.concatenate([result.full().ravel("F") for result in dynamics.call(shaped)])

    def turns(first: int) -> bool:
        part, point = slice(first, first + 4), np.r_[x, u] + rng.uniform(0.2, 0.7, nx + len(u))
        point[part] /= np.linalg.norm(point[part])
        here = rates(point)
        size = np.linalg.norm(here[part])
        if not (size > 0 and abs(point[part] @ here[part]) < 1e-6 * size):
            return False
        if not np.allclose(flipped(rates(flipped(point, first)), first), here, 1e-7, 1e-9 * size):
            return False
        steps = np.delete(np.diag(0.1 * (1 + np.abs(point))), part, axis=0)
        moves = np.nan_to_num([rates(point + step)[part] - here[part] for step in steps])
        return bool(np.linalg.matrix_rank(moves, 1e-9 * size) == 3)

    try:
        return tuple(first for first in range(nx - 3) if all(turns(first) for _ in range(_TRIALS)))
    except RuntimeError:  # The model refuses such a point.
        return ()


def flipped(z: Array, first: int) -> Array:
    result = z.copy()
    result[..., first : first + 4] *= -1
    return result


def aligned(x: Array, near: Array, quaternions: Sequence[int]) -> Array:
    """With each quaternion's sign that is closer to the one in `near`."""
    for first in quaternions:
        if x[first : first + 4] @ near[first : first + 4] < 0:
            x = flipped(x, first)
    return x


def canonical(x: Array, reference: Array, quaternions: Sequence[int]) -> Array:
    """The same for either sign of x, and turning with the reference's. That decides a half turn."""
    for first in quaternions:
        own, other = (max(vector[first : first + 4], key=abs) < 0 for vector in (x, reference))
        x = flipped(x, first) if own != other else x
    return x


def make_continuous(rows: Array, quaternions: Sequence[int], near: Array | None = None) -> None:
    """No sign changes from row to row. They are closer to `near` than their negatives are."""
    for first in quaternions:
        q = rows[:, first : first + 4]
        q[1:] *= np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1.0, 1.0))[:, None]
        if near is not None and np.vdot(q, near[:, first : first + 4]) < 0:
            q *= -1
