"""What a problem's solver asks of the solver that it is lowered onto."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.ocp.parts import Site
from symmpc_ros.ocp.settings import Values
from symmpc_ros.ocp.stages import Block, Stages
from symmpc_ros.solvers.solution import Solution, Status, Violation

_FIELDS = {
    "reference": "aims", "lower": "limits", "upper": "limits", "centre": "parameters",
    "radius": "parameters", "weight": "weights", "terminal": "weights", "price": "weights",
    "enabled": "weights", "risk": "limits", "scale": "limits",
}  # fmt: skip


def kinds_of(keys: Collection[str]) -> set[str]:
    """Of the settings with these keys: "aims", "parameters", "limits" or "weights"."""
    return {"parameters" if k.startswith("parameters.") else _FIELDS[k.split(".")[1]] for k in keys}


def side_by_side(parts: list[Array]) -> Array:
    """Each has one row for all steps, or a row for each. The result has one if all of them do."""
    result, start = np.empty((max(map(len, parts), default=1), sum(p.shape[1] for p in parts))), 0
    for part in parts:
        result[:, start : (start := start + part.shape[1])] = part
    return result


def parameter_rows(site: Site, values: Values) -> Array:
    return side_by_side([values[f"parameters.{name}"] for name in site.equations.parameters])


class Lowering(ABC):
    solver: Any
    evidence: Any = None
    """What `multipliers` will need to know of the last solve."""

    def __init__(self, site: Site) -> None:
        self.site, self.stages = site, Stages(site)

    @abstractmethod
    def solve(self, x0: Array, time_limit: float | None, iteration_limit: int | None) -> Solution:
        """From the state of `stages`: a new array of finite numbers."""

    @abstractmethod
    def take(self, values: Values, changed: Collection[str]) -> None:
        """If it raises `InputError`, nothing has changed."""

    @abstractmethod
    def multipliers(self, solution: Solution, values: Values, evidence: Any) -> list[Array]:
        """(N + 1, size) for each block of `stages`; positive at an upper bound."""

    @abstractmethod
    def blamed(self, violation: Violation) -> tuple[Block, int] | None:
        """The block and the entry that a violation of the solver's is about."""

    @abstractmethod
    def describe(self) -> str: ...

    def has_plan(self, x0: Array, values: Values) -> bool:
        """Under other values. This solver stays as it is."""
        other = type(self)(self.site, {})  # type: ignore[call-arg]
        other.take(values, list(values))
        return other.solve(x0, None, None).status in (Status.SOLVED, Status.FEASIBLE)

    def reset(self) -> None:
        self.solver.reset()

    def prepare(self, time_limit: float | None) -> None:  # noqa: B027
        """Work ahead for the next solve."""
