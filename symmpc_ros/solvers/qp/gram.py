"""The active rows of a dual method that knows only the products of its rows, their Gram matrix G.

With multipliers μ, which are positive at a lower bound, the rows' values are free + Gμ. The set
keeps the triangle T with T G Tᵀ = I over its rows. So a solve is one pass over T with no chain of
divisions, and a change costs no more, however many variables the QP has. G squares the rows'
condition number, so a caller must check its answer, and have another method behind this one.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, load, padded, store, total, zeros
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros

_DEPENDENT = 1e-13
"""The share of a row's square that must be left across the active ones."""


@dataclass(eq=False)
class GramSet(Struct):
    size: np.ndarray
    """(1,)."""
    rows: np.ndarray
    sides: Array
    """1 at a lower bound, −1 at an upper one, and 0 for an equality."""
    multipliers: Array
    lengths: Array
    """The roots of G's diagonal."""
    triangle: Array
    """Four rows at a time have the same length, and end in a pack of zeros."""
    column: Array
    """For the caller to fill: a candidate's products with the active rows."""
    solved: Array
    scratch: Array
    marks: Array
    """(all rows,): 1 for an active one."""

    @classmethod
    def of(cls, capacity: int, rows: int) -> "GramSet":
        room = padded(capacity + 1)
        triangle = aligned_zeros(_row_start(room))
        triangle.fill(0.0)  # So that no solve waits for the system to supply a page.
        sides, multipliers, lengths, column, solved = aligned_zeros(5, room)
        return cls(
            np.zeros(1, np.intp), np.zeros(capacity, np.uintp), sides, multipliers, lengths,
            triangle, column, solved, aligned_zeros(3, room), aligned_zeros(rows),
        )  # fmt: skip


@kernel
def _row_start(row: int) -> int:
    block = row >> 2
    return 8 * block * (block + 3) + (row & 3) * LANES * (block + 2)


@routine
def clear(w: GramSet) -> None:
    for at in range(0, _row_start(w.size[0]), LANES):
        store(w.triangle, at, zeros(4))
    for j in range(w.size[0]):
        w.marks[w.rows[j]] = 0.0
    for at in range(0, min(w.size[0] + LANES, len(w.column)), LANES):
        store(w.column, at, zeros(4))
    w.size[0] = 0


@routine
def solve(w: GramSet) -> float:
    """solved = G⁻¹ column. Returns their product."""
    T, given, solved, square = w.triangle, w.column, w.solved, 0.0
    for first in range(0, w.size[0], LANES):
        at, step = _row_start(first), first + 2 * LANES
        a = b = c = d = zeros(4)
        for j in range(0, first + LANES, LANES):
            x = load(given, j)
            a += x * load(T, at + j)
            b += x * load(T, at + step + j)
            c += x * load(T, at + 2 * step + j)
            d += x * load(T, at + 3 * step + j)
        p, q, r, s = total(a), total(b), total(c), total(d)
        square += p * p + q * q + r * r + s * s
        store(solved, first, zeros(4))
        for j in range(0, first + LANES, LANES):
            x = load(solved, j) + p * load(T, at + j) + q * load(T, at + step + j)
            store(solved, j, x + r * load(T, at + 2 * step + j) + s * load(T, at + 3 * step + j))
    return square


@routine
def append(w: GramSet, row: int, side: float, square: float) -> bool:
    """With a multiplier of zero, unless it depends on the others. `square` is G's diagonal."""
    across = square - solve(w)
    if w.size[0] == len(w.rows) or not across > 1e3 * _DEPENDENT * square:
        return False
    _accept(w, row, side, 0.0, square, across)
    return True


@kernel
def _accept(
    w: GramSet, row: int, side: float, multiplier: float, square: float, across: float
) -> None:
    m, scale = w.size[0], 1 / math.sqrt(across)
    at = _row_start(m)
    for j in range(0, m, LANES):
        store(w.triangle, at + j, -scale * load(w.solved, j))
    w.triangle[at + m], w.lengths[m], w.marks[row] = scale, math.sqrt(square), 1.0
    w.rows[m], w.sides[m], w.multipliers[m], w.size[0] = row, side, multiplier, m + 1


@routine
def remove(w: GramSet, place: int) -> None:
    """Rotations gather T's column into one row, which is dropped. `column` loses its entry too."""
    T, last, end = w.triangle, w.size[0] - 1, _row_start(place)
    carry, stays, moves = w.scratch[0], w.scratch[1], w.scratch[2]
    w.marks[w.rows[place]] = 0.0
    for j in range((last | 3) + 1):
        stays[j], moves[j], carry[j] = j < place, j >= place, T[end + j] if j < place else 0.0
    gathered = T[end + place]
    for row in range(place + 1, last + 1):
        target, end = end, _row_start(row)
        own = T[end + place]
        length = math.sqrt(gathered * gathered + own * own)
        cosine, sine, gathered = gathered / length, own / length, length
        for j in range(0, row, LANES):
            x = load(stays, j) * load(T, end + j) + load(moves, j) * load(T, end + j + 1)
            carried = load(carry, j)
            store(T, target + j, cosine * x - sine * carried)
            store(carry, j, cosine * carried + sine * x)
    for j in range(0, last + 1, LANES):
        store(T, end + j, zeros(4))
    for j in range(place, last):
        w.rows[j], w.sides[j], w.lengths[j] = w.rows[j + 1], w.sides[j + 1], w.lengths[j + 1]
        w.multipliers[j], w.column[j] = w.multipliers[j + 1], w.column[j + 1]
    w.size[0] = last


@routine
def settle(w: GramSet) -> int:
    """Find the multipliers that move the rows by `column`, less the rows that would pull.

    If most would, it drops all. Returns how many it has dropped.
    """
    before = w.size[0]
    while True:
        solve(w)
        worst, most, pulling = -1, 0.0, 0
        for j in range(w.size[0]):
            w.multipliers[j] = w.solved[j]
            pulling += w.sides[j] * w.solved[j] < 0.0
            if w.sides[j] * w.solved[j] * w.lengths[j] < most:
                worst, most = j, w.sides[j] * w.solved[j] * w.lengths[j]
        if worst < 0:
            return int(before - w.size[0])
        if 2 * pulling > w.size[0]:
            clear(w)
        else:
            remove(w, worst)


@routine
def enforce(w: GramSet, row: int, side: float, square: float, lack: float) -> int:
    """Move a row by `lack`, and drop each active one whose multiplier reaches zero meanwhile.

    This is the step of Goldfarb and Idnani. Returns the changes, or 0 if the row cannot be moved.
    """
    direction, excess, moved, changes = math.copysign(1.0, lack), abs(lack), 0.0, 1
    while w.size[0] < len(w.rows):
        across = square - solve(w)
        step = excess / across if across > _DEPENDENT * square else math.inf
        blocking, noise = -1, 1e-10 * math.sqrt(square)
        for j in range(w.size[0]):
            fall, held = direction * w.sides[j] * w.solved[j], w.sides[j] * w.multipliers[j]
            if held < step * fall and fall * w.lengths[j] > noise:
                blocking, step = j, max(held, 0.0) / fall
        if not step < math.inf:
            break
        for j in range(0, w.size[0], LANES):
            store(w.multipliers, j, load(w.multipliers, j) - direction * step * load(w.solved, j))
        moved, excess = moved + step, excess - step * max(across, 0.0)
        if blocking < 0:
            _accept(w, row, side, direction * moved, square, across)
            return changes
        remove(w, blocking)
        changes += 1
    return 0
