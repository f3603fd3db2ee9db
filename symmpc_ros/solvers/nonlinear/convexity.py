"""Convex models of Hessians that need not be so."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine

_SWEEPS = 12


def mirror(hessians: Array) -> None:
    """Turn each stage's negative curvature round. Scaled first, so that the units do not matter."""
    if np.isfinite(hessians).all():
        units, scaled = _equilibrated(hessians)
        values, vectors = np.linalg.eigh(scaled)
        hessians -= 2 * units * (vectors * values.clip(max=0)[:, None] @ vectors.swapaxes(1, 2))


def is_convex(hessians: Array) -> bool:
    finite = np.isfinite(hessians).all()
    return bool(finite and np.linalg.eigvalsh(_equilibrated(hessians)[1]).min() > -1e-9)


def _equilibrated(hessians: Array) -> tuple[Array, Array]:
    units = np.ones_like(hessians)
    for _ in range(4):
        largest = np.sqrt(np.abs(hessians / units).max(axis=1))
        largest[largest == 0] = 1.0
        units *= largest[:, None] * largest[:, :, None]
    return units, hessians / units


@routine
def add_convex_part(hessian: Array, given: Array, vectors: Array) -> None:
    """Of `given`, which is spoilt. Jacobi's rotations cost next to nothing if that is sparse."""
    size = len(given)
    for i in range(size):
        vectors[i, :] = 0.0
        vectors[i, i] = 1.0
    for _ in range(_SWEEPS):
        turned = False
        for i in range(size):
            for j in range(i):
                if given[i, j] ** 2 > 1e-16 * abs(given[i, i] * given[j, j]):
                    _rotate(given, vectors, i, j)
                    turned = True
        if not turned:
            break
    for value in range(size):
        for i in range(size if given[value, value] > 0 else 0):
            for j in range(size if vectors[value, i] else 0):
                hessian[i, j] += given[value, value] * vectors[value, i] * vectors[value, j]


@kernel
def _rotate(matrix: Array, vectors: Array, i: int, j: int) -> None:
    angle = 0.5 * math.atan2(2 * matrix[i, j], matrix[i, i] - matrix[j, j])
    c, s = math.cos(angle), math.sin(angle)
    for rows in (matrix, vectors):
        for n in range(len(matrix)):
            rows[i, n], rows[j, n] = (
                c * rows[i, n] + s * rows[j, n],
                c * rows[j, n] - s * rows[i, n],
            )
    for n in range(len(matrix)):
        a, b = matrix[n, i], matrix[n, j]
        matrix[n, i], matrix[n, j] = c * a + s * b, c * b - s * a
    matrix[i, j] = matrix[j, i] = 0.0
