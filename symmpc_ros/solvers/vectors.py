"""Compiled loops over vectors and small matrices, for kernels, which cannot allocate."""

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, vector_kernel


@kernel
def copy(result: Array, source: Array) -> None:
    for i in range(len(result)):
        result[i] = source[i]


@vector_kernel
def add(result: Array, factor: float, term: Array) -> None:
    """result += factor · term."""
    for i in range(len(result)):
        result[i] += factor * term[i]


@vector_kernel
def total_of(a: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i]
    return total


@vector_kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def eliminate(tableau: Array, first: int, rows: int, columns: int) -> None:
    """Gauss-Jordan on the pivots first..rows − 1, of a block that is positive definite."""
    for pivot in range(first, rows):
        scale = 1.0 / tableau[pivot, pivot]
        for j in range(columns):
            tableau[pivot, j] *= scale
        for i in range(rows):
            if i != pivot and tableau[i, pivot] != 0.0:
                add(tableau[i, :columns], -tableau[i, pivot], tableau[pivot, :columns])
