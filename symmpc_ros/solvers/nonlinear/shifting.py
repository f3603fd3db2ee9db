"""Moving the point on by a step, as the plant has. Without that, a fast transient is lost."""

import numpy as np

from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.vectors import copy
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.qp.path import Path

STANDING, MOVED_ON, ELSEWHERE = range(3)


@routine
def movement(t: Iterate) -> int:
    """Whether x₀, whose step from the point is in the QP, is the plan's first or second state."""
    stride, from_first, from_second = 0.0, 0.0, 0.0
    for i in range(len(t.qp.x0)):
        x = t.point[0, i] + t.qp.x0[i]
        stride += (t.plan[1, i] - t.plan[0, i]) ** 2
        from_first += (x - t.plan[0, i]) ** 2
        from_second += (x - t.plan[1, i]) ** 2
    if from_second < min(from_first, stride):
        return MOVED_ON
    return STANDING if from_first <= 1e-20 * stride else ELSEWHERE


@routine
def shift(t: Iterate, path: Path, with_hessian: bool) -> None:
    """The last input and the last state stay."""
    N, nx = len(t.point) - 1, len(t.qp.x0)
    for k in range(N):
        copy(t.point[k, : nx if k == N - 1 else t.point.shape[1]], t.point[k + 1])
        copy(t.costates[k], t.costates[k + 1])
    for row in range(len(t.successors)):
        later = t.successors[row]
        t.multipliers[row], path.multipliers[row] = t.multipliers[later], path.multipliers[later]
        path.sides[row] = path.sides[later]
        path.slack[0, row], path.slack[1, row] = path.slack[0, later], path.slack[1, later]
    unknowns = t.shooting.unknowns
    for step in range(len(unknowns) * (not t.shooting.explicit)):
        for i in range(unknowns.shape[1]):
            _move_up(unknowns[step, i], N - 1)
    if with_hessian:
        _move_up(t.anchor[0], N - 1)
        _move_up(t.anchor[1], N - 1)
        for k in range(N - 1):
            for i in range(t.point.shape[1]):
                copy(t.qp.hessian[k, i], t.qp.hessian[k + 1, i])


@routine
def _move_up(rows: np.ndarray, count: int) -> None:
    for k in range(count):
        copy(rows[k], rows[k + 1])
