"""A Newton step by the Riccati recursion, which also tells whether it leads to a minimum."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.vectors import add, dot
from symmpc_ros.solvers.qp.problem import Indices, indices


def newton_step(
    dynamics: Array, hessians: Array, gradient: Array, defects: Array
) -> tuple[Array, Array] | None:
    """The step and its costates. None if the Hessian is not definite along the dynamics."""
    nx, nz = dynamics.shape[1:]
    tableaus = np.concatenate([hessians, gradient[:, :, None]], axis=2)
    step, costates, work = np.zeros_like(gradient), np.zeros_like(defects), np.zeros((nx, nz + 1))
    solved = _solve(dynamics, np.ascontiguousarray(defects), tableaus, work, step, costates)
    return (step, costates) if solved else None


def load_newton_kernels() -> None:
    """Compile or load them now, so that no solve waits for that."""
    hessians = np.ones((1, 1, 1))
    add_springs(hessians, np.ones((1, 1)), indices(1), np.ones(1))
    newton_step(hessians, hessians, hessians[0], hessians[0])


@entry
def add_springs(hessians: Array, patterns: Array, row_stage: Indices, weights: Array) -> None:
    for row in range(len(weights)):
        for i in range(patterns.shape[1] if weights[row] else 0):
            if patterns[row, i]:
                add(hessians[row_stage[row], i], weights[row] * patterns[row, i], patterns[row])


@entry
def _solve(
    dynamics: Array, defects: Array, tableaus: Array, work: Array, step: Array, costates: Array
) -> bool:
    """Each tableau's states' rows become the cost to go, and its inputs' rows the feedback."""
    last, nx, nz = len(step) - 1, len(work), step.shape[1]
    for k in range(last - 1, -1, -1):
        multiply(work, tableaus[k + 1, :nx, :nx], dynamics[k], False)
        for i in range(nx):
            work[i, nz] = tableaus[k + 1, i, nz] + dot(defects[k + 1], tableaus[k + 1, i])
            for j in range(nz):
                if dynamics[k, i, j]:
                    add(tableaus[k, j], dynamics[k, i, j], work[i])
        if not _eliminate_inputs(tableaus[k], nx, step[k]):
            return False
    for k in range(last + 1):
        for i in range(nx):
            step[k, i] = defects[k, i] + (dot(step[k - 1], dynamics[k - 1, i]) if k else 0.0)
        for i in range(nx, nz if k < last else nx):
            row = tableaus[k, i]
            step[k, i] = -(row[nz] + dot(step[k, :i], row)) / row[i]
        for i in range(nx):
            costates[k, i] = tableaus[k, i, nz] + dot(step[k, :nx], tableaus[k, i])
    return True


@routine
def _eliminate_inputs(tableau: Array, nx: int, own: Array) -> bool:
    for i in range(len(own)):
        own[i] = abs(tableau[i, i])
    for pivot in range(len(tableau) - 1, nx - 1, -1):
        if not tableau[pivot, pivot] > 1e-15 * own[pivot]:
            return False
        for i in range(pivot):
            add(tableau[i], -tableau[pivot, i] / tableau[pivot, pivot], tableau[pivot])
    for i in range(nx):
        for j in range(i):
            tableau[i, j] = tableau[j, i] = 0.5 * (tableau[i, j] + tableau[j, i])
    return True
