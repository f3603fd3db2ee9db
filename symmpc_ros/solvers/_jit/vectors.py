"""Compiled loops over vectors and small matrices, for kernels, which cannot allocate."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine, vector_kernel
from symmpc_ros.solvers._jit.numba_internals import cgutils, types


def aligned_zeros(*shape: int) -> Array:
    """An array that begins on a cache line, so that no SIMD access straddles two."""
    room = np.zeros(math.prod(shape) + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + len(room) - 8].reshape(shape)


@intrinsic
def _move(_typing_context: Any, result: Any, source: Any, count: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointers = [builder.inttoptr(argument, cgutils.voidptr_t) for argument in arguments[:2]]
        cgutils.raw_memmove(builder, *pointers, arguments[2], 8)

    return types.void(*[types.intp] * 3), generate


@intrinsic
def _compare(_typing_context: Any, first: Any, second: Any, count: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(cgutils.int32_t, [cgutils.voidptr_t] * 2 + [cgutils.intp_t])
        pointers = [builder.inttoptr(argument, cgutils.voidptr_t) for argument in arguments[:2]]
        memcmp = cgutils.get_or_insert_function(builder.module, kind, "memcmp")
        return builder.call(memcmp, [*pointers, arguments[2]])

    return types.int32(*[types.intp] * 3), generate


@intrinsic
def larger(_typing_context: Any, a: Any, b: Any) -> Any:
    """The maximum of two numbers that are not NaN. A running `max` keeps its loop from SIMD."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double, double])
        maximum = cgutils.get_or_insert_function(builder.module, kind, "llvm.maxnum.f64")
        return builder.call(maximum, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def call_at(_typing_context: Any, code: Any, a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    """Call the C function at an address, which takes five words and gives nothing."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.intp_t] * 5)
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.void(*[types.intp] * 6), generate


@kernel
def signed(index: Any) -> int:
    """Unsigned indices are quicker, but Numba makes a float of their sum with a signed one."""
    return np.intp(index)  # type: ignore[return-value]


@kernel
def address(array: np.ndarray) -> int:
    return np.intp(array.ctypes.data)  # type: ignore[return-value]


@kernel
def copy(result: np.ndarray, source: np.ndarray) -> None:
    """Fill `result` from the start of `source`. Both: contiguous, with 8-byte entries."""
    _move(address(result), address(source), len(result))


@kernel
def same_bytes(first: np.ndarray, second: np.ndarray, count: int) -> bool:
    return bool(_compare(address(first), address(second), count) == 0)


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


@vector_kernel
def apply(matrix: Array, vector: Array, result: Array) -> None:
    """result = matrix · vector, four rows at a time, so that their sums overlap."""
    whole = len(result) - len(result) % 4
    for i in range(0, whole, 4):
        a = b = c = d = 0.0
        for j in range(len(vector)):
            a += matrix[i, j] * vector[j]
            b += matrix[i + 1, j] * vector[j]
            c += matrix[i + 2, j] * vector[j]
            d += matrix[i + 3, j] * vector[j]
        result[i], result[i + 1], result[i + 2], result[i + 3] = a, b, c, d
    for i in range(whole, len(result)):
        result[i] = dot(vector, matrix[i])


@kernel
def short_dot(a: Array, b: Array, count: int) -> float:
    """Of the first `count` entries, which are too few for a call or for SIMD to pay."""
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@routine
def eliminate(tableau: Array, first: int, rows: int, columns: int) -> None:
    """Gauss-Jordan on the pivots first..rows − 1, of a block that is positive definite."""
    for pivot in range(first, rows):
        scale = 1.0 / tableau[pivot, pivot]
        for j in range(columns):
            tableau[pivot, j] *= scale
        for i in range(rows):
            if i != pivot and tableau[i, pivot] != 0.0:
                add(tableau[i, :columns], -tableau[i, pivot], tableau[pivot, :columns])


@vector_kernel
def rotate_pair(first: Array, second: Array, cosine: float, sine: float) -> None:
    for i in range(len(first)):
        a, b = first[i], second[i]
        first[i], second[i] = cosine * a + sine * b, cosine * b - sine * a
