"""The problem's limits as rows of the QP, stage by stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.nonlinear.problem import Constraint, NonlinearMpc
from symmpc_ros.solvers.qp.problem import Indices


class _Limit(NamedTuple):
    name: str
    pick: int
    """The entry of (x, u) that it bounds; −1 for a function."""
    lower: float
    upper: float
    soft_weight: float


@dataclass(frozen=True, eq=False)
class Rows:
    """In each stage the bounds come first, and the functions last."""

    names: list[str]
    stages: Indices
    picks: Indices
    limits: Array
    """(2, rows)."""
    softness: Array

    def successors(self) -> Indices:
        """For each row, that of the same limit in the next stage; or itself."""
        keys = list(zip(self.names, self.stages.tolist(), strict=True))
        rows = {key: row for row, key in enumerate(keys)}
        return np.array([rows.get((name, k + 1), rows[name, k]) for name, k in keys], np.intp)

    @classmethod
    def of(cls, problem: NonlinearMpc, on_state_alone: np.ndarray) -> "Rows":
        p, N = problem, problem.horizon
        inputs = _bounds("u", p.u_min, p.u_max, p.nx, np.inf)
        states = _bounds("x", p.x_min, p.x_max, 0, p.soft_weight)
        path = list(zip(_entries("constraints", p.constraints), on_state_alone, strict=True))
        # The measured state cannot be changed, so what limits it alone is off in the first stage.
        first = [c._replace(lower=-np.inf, upper=np.inf) if alone else c for c, alone in path]
        last = [c for c, alone in path if alone] + _entries(
            "terminal_constraints", p.terminal_constraints
        )
        by_stage = [
            inputs + first,
            *[inputs + states + [c for c, _ in path]] * (N - 1),
            states + last,
        ]
        every = [limit for limits in by_stage for limit in limits]
        return cls(
            names=[limit.name for limit in every],
            stages=np.repeat(np.arange(N + 1, dtype=np.intp), list(map(len, by_stage))),
            picks=np.array([limit.pick for limit in every], np.intp),
            limits=np.array([[limit.lower for limit in every], [limit.upper for limit in every]]),
            softness=np.array([0.5 / limit.soft_weight for limit in every]),
        )


def _bounds(kind: str, lower: Array, upper: Array, first: int, weight: float) -> list[_Limit]:
    return [
        _Limit(f"the limit on {kind}[{i}]", first + i, lower[i], upper[i], weight)
        for i in np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)).tolist()
    ]


def _entries(name: str, constraints: Sequence[Constraint]) -> list[_Limit]:
    return [
        _Limit(f"{name}[{number}][{i}]", -1, lower, upper, constraint.soft_weight)
        for number, constraint in enumerate(constraints)
        for i, (lower, upper) in enumerate(zip(constraint.lower, constraint.upper, strict=True))
    ]
