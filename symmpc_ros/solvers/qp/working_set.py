"""The active rows, with a QR factorisation of their normals that is updated and never rebuilt."""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, load, padded, store, total, zeros
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import add, aligned_zeros, dot, rotate_pair
from symmpc_ros.solvers.qp.problem import Indices, indices

# A normal with less than this share of its length outside the active ones depends on them.
_DEPENDENT = 1e-10


@dataclass(eq=False)
class WorkingSet(Struct):
    """Active row j holds normalⱼ · v at its bound, and normalⱼ = Σᵢ factor[j, i] basis[i]."""

    size: Indices
    """(1,)."""
    rows: Indices
    sides: Array
    """+1 at the lower bound, −1 at the upper."""
    multipliers: Array
    basis: Array
    ends: Indices
    """Beyond these its rows are zero, as a stage does not depend on later inputs."""
    factor: Array
    """Lower triangular. The row after the last, here and in `basis`, is the candidate's."""

    @classmethod
    def of(cls, variables: int, rows: int) -> "WorkingSet":
        room = min(variables, rows) + 1
        return cls(
            size=indices(1),
            rows=indices(room),
            sides=np.zeros(room),
            multipliers=np.zeros(room),
            basis=aligned_zeros(room, padded(variables)),
            ends=indices(room),
            factor=np.zeros((room, room)),
        )


@routine
def split_candidate(w: WorkingSet, normal: Array) -> float:
    """Split a normal into its parts along the basis and across it; the length of the latter.

    That length is zero if the normal depends on the active ones.
    """
    m, n = w.size[0], len(normal)
    across, along = w.basis[m, : padded(n)], w.factor[m]
    for j in range(len(across)):
        across[j] = normal[j] if j < n else 0.0
    for i in range(m):
        along[i] = 0.0
    whole = left = dot(across, across)
    for _ in range(2):
        before = left
        for i in range(0, m - 3, 4):
            _take_out_four(w, i, across, along)
        for i in range(m & -4, m):
            part = dot(w.basis[i, : w.ends[i]], across)
            along[i] += part
            add(across[: w.ends[i]], -part, w.basis[i])
        left = dot(across, across)
        # Only a large cancellation spoils the orthogonality, and a second pass mends it.
        if left > 1e-3 * before:
            break
    along[m] = math.sqrt(left) if m < n and left > _DEPENDENT**2 * whole else 0.0
    return float(along[m])


@kernel
def _take_out_four(w: WorkingSet, i: int, across: Array, along: Array) -> None:
    first, second, third, fourth = w.basis[i], w.basis[i + 1], w.basis[i + 2], w.basis[i + 3]
    end = max(w.ends[i], w.ends[i + 1], w.ends[i + 2], w.ends[i + 3])
    a = b = c = d = zeros(4)
    for j in range(0, end, LANES):
        x = load(across, j)
        a, b = a + x * load(first, j), b + x * load(second, j)
        c, d = c + x * load(third, j), d + x * load(fourth, j)
    p, q, r, s = total(a), total(b), total(c), total(d)
    for j in range(0, end, LANES):
        x = load(across, j) - p * load(first, j) - q * load(second, j)
        store(across, j, x - r * load(third, j) - s * load(fourth, j))
    along[i], along[i + 1] = along[i] + p, along[i + 1] + q
    along[i + 2], along[i + 3] = along[i + 2] + r, along[i + 3] + s


@kernel
def accept_candidate(w: WorkingSet, n: int, row: int, side: float, multiplier: float) -> None:
    m = w.size[0]
    scale, unit, end = 1.0 / w.factor[m, m], w.basis[m], n
    while end and not unit[end - 1]:
        end -= 1
    for j in range(0, end, LANES):
        store(unit, j, scale * load(unit, j))
    w.ends[m] = end
    w.rows[m], w.sides[m], w.multipliers[m] = row, side, multiplier
    w.size[0] = m + 1


@routine
def remove(w: WorkingSet, place: int) -> None:
    """Close the gap, and make the factor triangular again by Givens rotations."""
    m = w.size[0] - 1
    for j in range(place, m):
        w.rows[j], w.sides[j], w.multipliers[j] = (
            w.rows[j + 1],
            w.sides[j + 1],
            w.multipliers[j + 1],
        )
        for i in range(j + 2):
            w.factor[j, i] = w.factor[j + 1, i]
    for j in range(place, m):
        length = math.sqrt(w.factor[j, j] ** 2 + w.factor[j, j + 1] ** 2)
        cosine, sine = w.factor[j, j] / length, w.factor[j, j + 1] / length
        for i in range(j, m):
            a, b = w.factor[i, j], w.factor[i, j + 1]
            w.factor[i, j], w.factor[i, j + 1] = cosine * a + sine * b, cosine * b - sine * a
        end = w.ends[j] = w.ends[j + 1] = max(w.ends[j], w.ends[j + 1])
        rotate_pair(w.basis[j, :end], w.basis[j + 1, :end], cosine, sine)
    w.size[0] = m


@routine
def to_basis(w: WorkingSet, values: Array) -> None:
    """From the active rows' values to the coordinates of the shortest v that gives them."""
    for j in range(w.size[0]):
        values[j] = (values[j] - dot(w.factor[j, :j], values[:j])) / w.factor[j, j]


@kernel
def from_basis(w: WorkingSet, coordinates: Array, v: Array) -> None:
    for j in range(len(v)):
        v[j] = 0.0
    for j in range(w.size[0]):
        add(v[: w.ends[j]], coordinates[j], w.basis[j])


@routine
def to_normals(w: WorkingSet, values: Array) -> None:
    """From coordinates in the basis to the weights of the active normals."""
    for j in range(w.size[0] - 1, -1, -1):
        values[j] /= w.factor[j, j]
        add(values[:j], -values[j], w.factor[j, :j])
