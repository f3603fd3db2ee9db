"""A dense QP for the interior-point method, where the active-set method has no checked answer."""

from collections.abc import Sequence

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.qp.dense import Tail, is_rounding
from symmpc_ros.solvers.qp.interior import settling
from symmpc_ros.solvers.qp.interior.whole import program_of
from symmpc_ros.solvers.qp.path import HUGE
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.solution import Status


def settle_dense(arrays: Sequence[Array], budget: Budget) -> tuple[Status, Array]:
    """From P, q, G, h, A, b, lb and ub. The answer is laid out like that of `DenseQp`."""
    P, q, G, h, A, b, lb, ub = arrays
    h = np.array(
        [
            0.0 if one < 0 and is_rounding(row, one, h) else one
            for row, one in zip(G, h, strict=True)
        ]
    )
    boxed = max(len(lb), len(ub))
    patterns = np.vstack([G, A, np.eye(boxed, len(q))])
    rows = np.arange(len(patterns))
    qp = StageQp.zeros(0, np.array([len(q)]), patterns, 0 * rows, rows)
    qp.hessian[0], qp.gradient[0], general = 0.5 * (P + P.T), q, len(h) + len(b)
    qp.lower[len(h) : general + len(lb)], qp.upper[: general + len(ub)] = (
        np.r_[b, lb],
        np.r_[h, b, ub],
    )
    qp.lower[qp.lower <= -HUGE], qp.upper[qp.upper >= HUGE] = -np.inf, np.inf
    answer = settling.settle(program_of(qp, np.zeros(len(rows))), budget)
    broken = (answer.conflict.row, answer.conflict.amount) if answer.conflict else (0, 0.0)
    tail = Tail(answer.status is Status.SOLVED, budget.used, *broken, *answer.check.residuals)
    return answer.status, np.r_[answer.z[0], answer.forces, tail]
