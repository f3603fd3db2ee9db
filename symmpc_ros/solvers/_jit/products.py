"""Products of small dense matrices, in SIMD registers.

BLAS takes longer to call than most of these take, and LLVM's own vectoriser needs longer rows.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.numba_internals import UniTuple, cgutils, types
from symmpc_ros.solvers._jit.vectors import address

Rows = tuple[int, int]
"""A matrix: its address, and the distance between its rows, in numbers."""


@intrinsic(prefer_literal=True)
def _tile(
    _typing_context: Any, out: Any, left: Any, right: Any, terms: Any, keep: Any,
    row: Any, column: Any, height: Any, width: Any,
) -> Any:  # fmt: skip
    """One tile of `multiply_at`, whose size is constant. It skips the zeros in left."""
    if not all(isinstance(size, types.IntegerLiteral) for size in (height, width)):
        return None

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        out, left, right, terms, keep, row, column = arguments[:7]
        double = ir.DoubleType()
        pack = ir.VectorType(double, width.literal_value)
        first_lane = ir.Constant(ir.VectorType(cgutils.int32_t, pack.count), None)
        rows = [builder.add(row, cgutils.intp_t(i)) for i in range(height.literal_value)]

        def at(matrix: Any, i: Any, j: Any, kind: Any) -> Any:
            start, step = cgutils.unpack_tuple(builder, matrix)
            numbers = builder.inttoptr(start, double.as_pointer())
            entry = builder.gep(numbers, [builder.add(builder.mul(i, step), j)])
            return builder.bitcast(entry, kind.as_pointer())

        totals = [cgutils.alloca_once_value(builder, ir.Constant(pack, None)) for _ in rows]
        with builder.if_then(keep):
            for i, total in zip(rows, totals, strict=True):
                builder.store(builder.load(at(out, i, column, pack), align=8), total)
        with cgutils.for_range(builder, terms) as loop:
            places = [at(left, i, loop.index, double) for i in rows]
            words = [builder.load(builder.bitcast(p, ir.IntType(64).as_pointer())) for p in places]
            bits = builder.shl(reduce(builder.or_, words), words[0].type(1))
            with builder.if_then(cgutils.is_not_null(builder, bits)):
                values = builder.load(at(right, loop.index, column, pack), align=8)
                for place, total in zip(places, totals, strict=True):
                    zeros, factor = ir.Constant(pack, None), builder.load(place)
                    single = builder.insert_element(zeros, factor, cgutils.int32_t(0))
                    factors = builder.shuffle_vector(single, single, first_lane)
                    term = builder.fmul(factors, values, flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(total), term, flags=["contract"]), total
                    )
        for i, total in zip(rows, totals, strict=True):
            builder.store(builder.load(total), at(out, i, column, pack), align=8)

    matrix, index = UniTuple(types.intp, 2), types.intp
    return types.void(*[matrix] * 3, index, types.boolean, index, index, height, width), generate


@routine
def multiply_at(
    out: Rows, left: Rows, right: Rows, rows: int, terms: int, columns: int, keep: bool
) -> None:
    """out (+)= left · right. Tall tiles share their loads, which pays if there are many terms."""
    tall = rows - rows % 4 if terms >= 8 else 0
    for j in range(0, columns - 7 if tall else 0, 8):
        for i in range(0, tall, 4):
            _tile(out, left, right, terms, keep, i, j, 4, 8)
    for j in range(0, columns - 31 if tall < rows else 0, 32):
        for i in range(tall, rows):
            _tile(out, left, right, terms, keep, i, j, 1, 32)
    for i in range(rows):
        j = columns - columns % (8 if i < tall else 32)
        if (columns - j) & 16:
            _tile(out, left, right, terms, keep, i, j, 1, 16)
            j += 16
        if (columns - j) & 8:
            _tile(out, left, right, terms, keep, i, j, 1, 8)
            j += 8
        if (columns - j) & 4:
            _tile(out, left, right, terms, keep, i, j, 1, 4)
            j += 4
        if (columns - j) & 2:
            _tile(out, left, right, terms, keep, i, j, 1, 2)
            j += 2
        if columns - j:
            _tile(out, left, right, terms, keep, i, j, 1, 1)


@kernel
def multiply(out: Array, left: Array, right: Array, keep: bool) -> None:
    """out = left · right, or with `keep` out += left · right. Each row must be contiguous."""
    multiply_at(_rows(out), _rows(left), _rows(right), len(left), len(right), right.shape[1], keep)


@kernel
def _rows(matrix: Array) -> Rows:
    return address(matrix), matrix.strides[0] // 8
