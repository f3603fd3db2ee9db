"""Dense kernels that are inlined, for the stages of a recursion. Rows must be contiguous."""

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel
from symmpc_ros.solvers._jit.packs import (
    LANES,
    Pack,
    entry_at,
    load,
    load_like,
    store,
    total,
    zeros,
)


@kernel
def copy_row(target: Array, source: Array, count: int) -> None:
    for at in range(0, count - LANES + 1, LANES):
        store(target, at, load(source, at))
    if count >= LANES:
        store(target, count - LANES, load(source, count - LANES))
    for j in range(count if count < LANES else 0):
        target[j] = source[j]


@kernel
def add_products(
    out: Array, left: Array, right: Array, shape: tuple[int, int, int], sign: float,
    transposed: bool, square: int,
) -> None:  # fmt: skip
    """out += sign · left · right, for (rows, terms, columns); or with a sign of 0, out = that.

    It works on whole packs of rows and of columns, for which there must be room. With `transposed`
    it takes the transpose of `left`. In the first `square` rows it may skip what is below the
    diagonal.
    """
    rows, terms, columns = shape
    steps = (1, left.shape[1]) if transposed else (left.shape[1], 1)
    for j in range(0, columns, 12):
        for i in range(0, rows, LANES):
            if j + 12 <= i and i + LANES <= square:
                continue
            if columns - j > 8:
                _tile(out, left, right, steps, terms, sign, i, j, zeros(12))
            elif columns - j > 4:
                _tile(out, left, right, steps, terms, sign, i, j, zeros(8))
            else:
                _tile(out, left, right, steps, terms, sign, i, j, zeros(4))


@kernel
def _tile(
    out: Array, left: Array, right: Array, steps: tuple[int, int], terms: int,
    sign: float, i: int, j: int, nothing: Pack,
) -> None:  # fmt: skip
    a = b = c = d = nothing
    down, along = steps
    for t in range(terms):
        row, at = load_like(right, t * right.shape[1] + j, nothing), i * down + t * along
        a += entry_at(left, at) * row
        b += entry_at(left, at + down) * row
        c += entry_at(left, at + 2 * down) * row
        d += entry_at(left, at + 3 * down) * row
    at, width = i * out.shape[1] + j, out.shape[1]
    _put(out, at, sign, a)
    _put(out, at + width, sign, b)
    _put(out, at + 2 * width, sign, c)
    _put(out, at + 3 * width, sign, d)


@kernel
def _put(out: Array, at: int, sign: float, pack: Pack) -> None:
    store(out, at, load_like(out, at, pack) + sign * pack if sign else pack)


@kernel
def row_dots(out: Array, matrix: Array, vector: Array, rows: int, terms: int) -> None:
    """out = matrix · vector."""
    whole, width = terms & -LANES, matrix.shape[1]
    for i in range(0, rows - 1, 2):
        first = second = zeros(4)
        for j in range(0, whole, LANES):
            first += load(matrix, i * width + j) * load(vector, j)
            second += load(matrix, (i + 1) * width + j) * load(vector, j)
        a, b = total(first), total(second)
        for j in range(whole, terms):
            a += entry_at(matrix, i * width + j) * entry_at(vector, j)
            b += entry_at(matrix, (i + 1) * width + j) * entry_at(vector, j)
        out[i], out[i + 1] = a, b
    if rows & 1:
        first, at = zeros(4), (rows - 1) * width
        for j in range(0, whole, LANES):
            first += load(matrix, at + j) * load(vector, j)
        a = total(first)
        for j in range(whole, terms):
            a += entry_at(matrix, at + j) * entry_at(vector, j)
        out[rows - 1] = a


@kernel
def add_rows(out: Array, weights: Array, matrix: Array, rows: int, columns: int) -> None:
    """out += weights · matrix."""
    wide, whole, width = columns & -16, columns & -LANES, matrix.shape[1]
    for j in range(0, wide, 16):
        store(out, j, weighted_rows(weights, matrix, rows, j, load_like(out, j, zeros(16))))
    for j in range(wide, whole, LANES):
        store(out, j, weighted_rows(weights, matrix, rows, j, load(out, j)))
    for j in range(whole, columns):
        value = entry_at(out, j)
        for i in range(rows):
            value += entry_at(weights, i) * entry_at(matrix, i * width + j)
        out[j] = value


@kernel
def weighted_rows(weights: Array, matrix: Array, rows: int, j: int, sums: Pack) -> Pack:
    """`sums` plus weights · matrix, in the columns from j on."""
    for i in range(rows):
        sums += entry_at(weights, i) * load_like(matrix, i * matrix.shape[1] + j, sums)
    return sums
