"""What open modes may do, by interval arithmetic on the states that can be reached.

Every plan that agrees with a node's decisions keeps these bounds, so the node's QP bounds the cost
of them all. The boxes also rule modes out, and settle a decision that has only one left.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers.integer.hybrid.decisions import count_groups
from symmpc_ros.solvers.integer.hybrid.layout import Layout
from symmpc_ros.solvers.integer.tree import OPEN
from symmpc_ros.solvers.qp.dual import FORGIVEN
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices


@dataclass(eq=False)
class Reach(Struct):
    """A box is (2, nx + nu): the lower and the upper bounds of (x, u)."""

    possible: Indices
    """(N, options)."""
    now: Array
    after: Array
    in_mode: Array
    difference: Array

    @classmethod
    def of(cls, layout: Layout) -> "Reach":
        size = len(layout.lower)
        possible = indices(len(layout.limits) - 1, layout.first_option[-1]) + 1
        now, after, in_mode = np.zeros((3, 2, size))
        return cls(possible, now, after, in_mode, np.zeros(size))


@routine
def relax(layout: Layout, qp: StageQp, reach: Reach, choices: Indices) -> bool:
    """Bound the slack of each open mode. False if the decisions leave some step no mode."""
    nx, groups, now, after = len(qp.x0), count_groups(layout), reach.now, reach.after
    for j in range(now.shape[1]):
        now[0, j] = qp.x0[j] if j < nx else layout.lower[j]
        now[1, j] = qp.x0[j] if j < nx else layout.upper[j]
    for step in range(len(reach.possible)):
        for j in range(nx):
            after[0, j], after[1, j] = math.inf, -math.inf
        for group in range(layout.subsystems):
            if not _advance(layout, qp, reach, step, group, choices[step * groups :]):
                return False
        for j in range(nx):
            now[0, j] = max(after[0, j], layout.lower[j]) - FORGIVEN
            now[1, j] = min(after[1, j], layout.upper[j]) + FORGIVEN
            if now[0, j] > now[1, j]:
                return False
    return True


@routine
def _advance(
    layout: Layout, qp: StageQp, reach: Reach, step: int, group: int, choices: Indices
) -> bool:
    first, end = layout.first_option[group], layout.first_option[group + 1]
    start, size = (
        layout.first_state[group],
        layout.first_state[group + 1] - layout.first_state[group],
    )
    count, last = 0, OPEN
    for mode in range(first, end):
        allowed = choices[group] == OPEN or choices[group] == mode
        reach.possible[step, mode] = allowed and _clip_to_region(layout, qp, reach, step, mode)
        if not reach.possible[step, mode]:
            continue
        for i in range(layout.directions[group] if choices[group] == OPEN else size):
            row = layout.dynamics[mode, i]
            if i < size:
                low, high = _range(row, reach.in_mode, -1)
                reach.after[0, start + i] = min(reach.after[0, start + i], low + row[-1])
                reach.after[1, start + i] = max(reach.after[1, start + i], high + row[-1])
            for other in range(first, end if choices[group] == OPEN else first):
                for j in range(len(reach.difference)):
                    reach.difference[j] = row[j] - layout.dynamics[other, i, j]
                low, high = _range(reach.difference, reach.in_mode, -1)
                shift = row[-1] - layout.dynamics[first, i, -1]
                slack = step * layout.width + layout.first_slack[other] + i
                qp.lower[slack] = min(qp.lower[slack] if count else math.inf, low + shift)
                qp.upper[slack] = max(qp.upper[slack] if count else -math.inf, high + shift)
        count, last = count + 1, mode
    if count == 1:
        choices[group] = last
    return count > 0


@routine
def _clip_to_region(layout: Layout, qp: StageQp, reach: Reach, step: int, mode: int) -> bool:
    box = reach.in_mode
    for j in range(box.shape[1]):
        box[0, j], box[1, j] = reach.now[0, j], reach.now[1, j]
    for pattern in range(layout.first_pattern[mode], layout.first_pattern[mode + 1]):
        row, limit = qp.patterns[pattern], layout.limits[step, pattern] + FORGIVEN
        if _range(row, box, -1)[0] > limit:
            return False
        for j in range(qp.spans[pattern, 0], qp.spans[pattern, 1]):
            if row[j] > 0.0:
                box[1, j] = min(box[1, j], (limit - _range(row, box, j)[0]) / row[j])
            elif row[j] < 0.0:
                box[0, j] = max(box[0, j], (limit - _range(row, box, j)[0]) / row[j])
    return True


@kernel
def _range(row: Array, box: Array, without: int) -> tuple[float, float]:
    low = high = 0.0
    for j in range(box.shape[1]):
        if row[j] != 0.0 and j != without:
            a, b = row[j] * box[0, j], row[j] * box[1, j]
            low, high = low + min(a, b), high + max(a, b)
    return low, high
