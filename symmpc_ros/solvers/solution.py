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
    """How a solve ended."""

    SOLVED = "solved"
    """The plan has passed the check of `verdict.py`."""
    FEASIBLE = "feasible"
    """Within all limits, but not proven best."""
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INFEASIBLE = "infeasible"
    """No inputs keep all hard limits: by a certificate, unless the solution says `local`."""
    NUMERICAL_ERROR = "numerical_error"
    """A number is not finite, or no method reached an answer that passes the check."""
    UNBOUNDED = "unbounded"
    """The cost falls without end along a ray that keeps all limits."""


@dataclass(frozen=True)
class Violation:
    """The limit that a plan breaks by most, or the first that an infeasible problem cannot keep."""

    constraint: str
    """In words."""
    step: int
    amount: float
    """In the limit's own units. NaN if `constraint` is a function that gave no finite number."""
    soft: bool = False
    """Whether it may be crossed at a cost. A hard one that is broken comes before any soft one."""
    name: str = field(default="", compare=False)
    """The term or argument that sets the limit, such as "grip" or "y_max"."""
    index: tuple[int, ...] = field(default=(), compare=False)
    """Its place in that argument."""

    def __post_init__(self) -> None:
        _set_attribute(self, "name", self.name or self.constraint)

    @classmethod
    def of(
        cls, name: str, index: tuple[int, ...], step: int, amount: float, soft: bool = False
    ) -> "Violation":
        """Of the limit `name[index]`."""
        return cls(name + "".join(f"[{i}]" for i in index), step, amount, soft, name, index)

    def __str__(self) -> str:
        if math.isnan(self.amount):
            return f"{self.constraint} is not finite at step {self.step}"
        return f"{self.constraint} is broken by {self.amount:.3g} at step {self.step}"


class Residuals(NamedTuple):
    """How far a plan is from solving the problem as it was written, in that problem's units."""

    dynamics: float
    """The largest difference between a planned state and the model's step to it."""
    limits: float
    """The most by which a hard limit is broken."""
    optimality: float
    """How much lower the best cost may be. It is infinite where nothing bounds that."""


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
    method: str = ""
    """The one that gave the plan, where a solver has several."""
    local: bool = False
    """Whether SOLVED or INFEASIBLE holds only near this plan, as the problem is not convex."""
    measured: Residuals | Callable[[], Residuals] | None = field(default=None, repr=False)

    @property
    def residuals(self) -> Residuals | None:
        """The figures of the check. A SOLVED plan always has them."""
        if callable(self.measured):
            vars(self)["measured"] = self.measured()
        figures: Residuals | None = vars(self).get("measured")
        return figures

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"measured": self.residuals}

    @classmethod
    def quickly(cls, **fields: Any) -> "Solution":
        return from_fields(cls, fields)

    @property
    def gap(self) -> float:
        """The share of its cost that a search's plan may lose to the best one."""
        if self.status not in (Status.SOLVED, Status.FEASIBLE):
            return math.inf
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
