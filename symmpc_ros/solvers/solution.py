"""What every solver returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from symmpc_ros.core.checks import Array

_new, _set_attribute = object.__new__, object.__setattr__
Frozen = TypeVar("Frozen")


def from_fields(kind: type[Frozen], fields: dict[str, Any]) -> Frozen:
    """A frozen class's constructor takes as long as a small problem's solve."""
    made = _new(kind)
    _set_attribute(made, "__dict__", fields)
    return made


class Status(Enum):
    """How a solve ended. Check it before you apply a plan."""

    SOLVED = "solved"
    """The plan is feasible and optimal, within the tolerances of an independent check."""
    FEASIBLE = "feasible"
    """The plan keeps the dynamics and all hard constraints, but is not proven optimal."""
    TIME_LIMIT = "time_limit"
    """The time ran out. The plan so far is feasible if its `violation` is None or soft."""
    ITERATION_LIMIT = "iteration_limit"
    """The iterations ran out. The plan so far is feasible if its `violation` is None or soft."""
    INFEASIBLE = "infeasible"
    """No inputs keep all hard constraints. This is proven, unless the solution is `local`."""
    NUMERICAL_ERROR = "numerical_error"
    """A number is not finite, or no method reached an answer that passes the check."""
    UNBOUNDED = "unbounded"
    """The cost falls without end along a feasible ray. Only a dense QP can end so."""


@dataclass(frozen=True)
class Violation:
    """The constraint that a plan violates most, or the first that cannot be kept if infeasible.

    Args:
        constraint: The constraint in words, such as "y_max[1]".
        step: The step of the horizon at which it is violated, counted from 0.
        amount: The size of the violation, in the constraint's own units. It is NaN if `constraint`
            names a function that returned no finite number.
        soft: Whether the constraint may be violated at a cost. A violated hard constraint is
            reported before any soft one.
        name: The term or argument that sets the constraint, such as "grip" or "y_max". By default
            it equals `constraint`.
        index: The constraint's place in that argument, such as (1,).
    """

    constraint: str
    step: int
    amount: float
    soft: bool = False
    name: str = field(default="", compare=False)
    index: tuple[int, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        _set_attribute(self, "name", self.name or self.constraint)

    @classmethod
    def of(
        cls, name: str, index: tuple[int, ...], step: int, amount: float, soft: bool = False
    ) -> "Violation":
        """Internal. Make the violation of the constraint `name[index]`."""
        return cls(name + "".join(f"[{i}]" for i in index), step, amount, soft, name, index)

    def __str__(self) -> str:
        if math.isnan(self.amount):
            return f"{self.constraint} is not finite at step {self.step}"
        return f"{self.constraint} is broken by {self.amount:.3g} at step {self.step}"


class Residuals(NamedTuple):
    """How far a plan is from solving the problem as you wrote it, in that problem's units.

    Attributes:
        dynamics: The largest difference between a planned state and the state that the model
            predicts from the step before.
        limits: The largest violation of a hard constraint.
        optimality: How much lower the optimal cost may be. It is infinite if no bound is known.
    """

    dynamics: float
    limits: float
    optimality: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of a solve: a plan over the horizon of N steps, and how good that plan is.

    A solver returns a plan whatever the status, so check `status` before you apply `inputs[0]`.

    Args:
        status: How the solve ended.
        inputs: The planned inputs, of shape (N, nu). They are always within the input bounds.
        states: The states predicted under those inputs, of shape (N + 1, nx), beginning with x0.
        cost: The cost of the plan.
        iterations: The number of iterations. Each solver says what it counts as one.
        solve_time: The duration of the solve, in seconds.
        violation: The worst violated constraint, or None if the plan keeps all of them, soft ones
            too, to the solver's tolerance.
        modes: The index of the mode at each step, (N,) or (N, subsystems). It is None if the
            problem has no modes.
        lower_bound: A cost that a search over modes has proven no plan can go below, or −inf.
        method: The method that gave the plan, if the solver has several.
        local: Whether `SOLVED` or `INFEASIBLE` holds only near this plan, because the problem is
            not convex.
        measured: The residuals, or a function that computes them. Read `residuals` instead.
    """

    status: Status
    inputs: Array
    states: Array
    cost: float
    iterations: int
    solve_time: float
    violation: Violation | None = None
    modes: NDArray[np.intp] | None = None
    lower_bound: float = -math.inf
    method: str = ""
    local: bool = False
    measured: Residuals | Callable[[], Residuals] | None = field(default=None, repr=False)

    @property
    def residuals(self) -> Residuals | None:
        """The plan's `Residuals`, or None if it has none. A `SOLVED` plan always has them."""
        if callable(self.measured):
            vars(self)["measured"] = self.measured()
        figures: Residuals | None = vars(self).get("measured")
        return figures

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"measured": self.residuals}

    @classmethod
    def quickly(cls, **fields: Any) -> "Solution":
        """Internal. Make a solution without the overhead of the constructor."""
        return from_fields(cls, fields)

    @property
    def gap(self) -> float:
        """The fraction of the cost that a better plan could save, judged by `lower_bound`.

        It is infinite unless the status is `SOLVED` or `FEASIBLE`.
        """
        if self.status not in (Status.SOLVED, Status.FEASIBLE):
            return math.inf
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
