"""The balancing problem for the interior-point method, for the solves that the ADMM leaves open.

A limit on the 1-norm is no row, so each cell has two inputs here: charging and discharging.
"""

import math
from dataclasses import replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import Coupling, Solution, UnitMpc, Violation
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.linear.blocks import Decomposition
from symmpc_ros.solvers.linear.linear_solver import LinearSolver

_DUTY = np.array([[1.0, -1.0]])


def limit_name(cells: int, place: int, upper: bool) -> tuple[str, tuple[int, ...]]:
    """Of the limit on a cell's charge, or after the cells on the storage's."""
    name = "soc_max" if upper else "soc_min"
    return (name, (place,)) if place < cells else (f"storage.{name}", ())


class ExactBalancing:
    """From the ADMM's own blocks, and its limits on the cells and then on the storage."""

    def __init__(self, blocks: Decomposition, lower: Array, upper: Array, softness: float) -> None:
        self._cells = cells = blocks.basis.units
        own, mean, stored = blocks.lanes, blocks.fixed, np.eye(len(lower) - cells)
        gain, drain = own.B[0] @ _DUTY, mean.B[0, 1:] @ _DUTY / math.sqrt(cells)
        weight = Coupling(own=[[1]], mean=[[-1]], shared=mean.Q[0, 1:, 1:])
        budget = np.pad(np.ones((1, 2)), ((len(stored), 0), (0, 0)))
        problem = UnitMpc(
            units=cells, horizon=blocks.horizon, Q=weight, P=weight, R=own.R[0] * _DUTY.T @ _DUTY,
            A=Coupling(own=[[1]], shared=stored),
            B=Coupling(own=gain, mean=mean.B[0, :1] @ _DUTY - gain, to_shared=drain),
            C=Coupling(own=np.eye(3, 1), shared=np.pad(stored, ((0, 1), (0, 0)))),
            D=Coupling(own=np.eye(3, 2, -1), to_shared=budget),
            y_min=np.r_[lower[0], 0, 0, lower[cells:], -math.inf],
            y_max=np.r_[upper[0], 1, 1, upper[cells:], 1],
            soft_weight=None if math.isinf(softness) else softness,
        )  # fmt: skip
        self._solver = LinearSolver(problem, method="interior-point")

    def settle(self, x0: Array, guess: Array, budget: Budget) -> Solution:
        split = np.dstack([guess, -guess]).clip(min=0).reshape(len(guess), -1)
        solution = self._solver.settle(x0, split, budget)
        duties = solution.inputs[:, ::2] - solution.inputs[:, 1::2]
        duties /= np.maximum(np.abs(duties).sum(axis=1, keepdims=True) * (1 + 1e-14), 1.0)
        if violation := solution.violation:
            name = limit_name(self._cells, violation.index[0] // 3, violation.name == "y_max")
            violation = Violation.of(*name, violation.step, violation.amount, violation.soft)
        return replace(solution, inputs=duties, violation=violation)
