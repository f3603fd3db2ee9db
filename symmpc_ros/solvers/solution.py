"""What every solver returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symmpc_ros.checks import Array

_TOLERANCE = 1e-6


class Status(Enum):
    """How a solve ended."""

    SOLVED = "solved"
    FEASIBLE = "feasible"
    """Within all limits, but not proven best."""
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INFEASIBLE = "infeasible"
    """Proven: no inputs keep all hard limits."""
    NUMERICAL_ERROR = "numerical_error"
    """The arithmetic overflowed. The plan is not an answer to the problem."""


@dataclass(frozen=True)
class Violation:
    """The limit that a plan breaks by most."""

    constraint: str
    step: int
    amount: float
    soft: bool = False
    """Whether it may be crossed at a cost. A hard one that is broken comes before any soft one."""

    def __str__(self) -> str:
        return f"{self.constraint} is broken by {self.amount:.3g} at step {self.step}"


def worst_of(excesses: Mapping[str, tuple[int, Array]]) -> Violation | None:
    """From each kind's first step and excess (steps, rows), by a name with {} for the row."""
    worst = None
    for name, (first_step, excess) in excesses.items():
        if excess.max(initial=0.0) > (worst.amount if worst else _TOLERANCE):
            step, row = np.unravel_index(excess.argmax(), excess.shape)
            worst = Violation(name.format(row), int(first_step + step), float(excess.max()))
    return worst


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan. Its states, cost and violation are computed from its inputs, whatever the status."""

    status: Status
    inputs: Array
    """(N, nu), always within the input limits."""
    states: Array
    """(N + 1, nx), beginning with x0."""
    cost: float
    iterations: int
    solve_time: float
    """Seconds."""
    violation: Violation | None = None
    """None if the plan keeps all limits, soft ones too, to the solver's tolerance."""
    modes: NDArray[np.intp] | None = None
    """(N,), or (N, subsystems), where the problem has modes."""
    lower_bound: float = -math.inf
    """Proven by a search: no plan costs less."""

    @classmethod
    def quickly(cls, **fields: Any) -> "Solution":
        """A frozen class's constructor takes a good part of a small problem's feedback."""
        solution = object.__new__(cls)
        solution.__dict__.update(fields)
        return solution

    @property
    def gap(self) -> float:
        """The share of its cost that a search's plan may lose to the best one."""
        if self.status not in (Status.SOLVED, Status.FEASIBLE):
            return math.inf
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
