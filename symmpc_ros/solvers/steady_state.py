"""The steady state and input of a linear model that come nearest to a reference."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array

_RANK_TOLERANCE = 1e-10


class SteadyMaps(NamedTuple):
    """Each gives a share of z = (x, u). All are stacks of matrices."""

    from_reference: Array
    from_disturbance: Array
    from_nudge: Array
    """From any change of z, the part that is steady and that the reference does not see."""


def steady_maps(A: Array, B: Array, seen: Array) -> SteadyMaps:
    """For the least |seen · z − reference| with x = Ax + Bu + disturbance, and then the least z."""
    steady = np.block([np.eye(A.shape[1]) - A, -B])
    particular = np.linalg.pinv(steady, _RANK_TOLERANCE)
    free = np.eye(steady.shape[2]) - particular @ steady
    correction = _inverse(seen @ free, np.abs(seen).max(initial=0.0))
    return SteadyMaps(
        correction, particular - correction @ seen @ particular, free - correction @ seen @ free
    )


def root(weight: Array) -> Array:
    """Of a stack of positive semidefinite matrices."""
    values, vectors = np.linalg.eigh(weight)
    values = np.where(values > 1e-14 * values.max(initial=0.0), values, 0.0)
    return np.asarray(vectors * np.sqrt(values)[:, None] @ vectors.swapaxes(1, 2))


def _inverse(matrix: Array, scale: float) -> Array:
    """The pseudo-inverse. What is rounding beside `scale` counts as zero, even if all of it is."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    inverted = 1 / np.where(values > _RANK_TOLERANCE * scale, values, np.inf)
    return np.asarray((left * inverted[:, None] @ right).swapaxes(1, 2))
