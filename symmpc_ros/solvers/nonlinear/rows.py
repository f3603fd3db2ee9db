"""The problem's limits as rows of the QP, stage by stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives
from symmpc_ros.solvers.nonlinear.problem import Constraint, NonlinearMpc
from symmpc_ros.solvers.qp.problem import Indices
from symmpc_ros.solvers.solution import Violation

Key = tuple[str, tuple[int, ...]]
"""The argument that sets a limit, and the limit's index in it."""


class _Limit(NamedTuple):
    name: str
    pick: int
    """The entry of (x, u) that it bounds; −1 for a function."""
    lower: float
    upper: float
    soft_weight: float
    key: Key


@dataclass(frozen=True, eq=False)
class Rows:
    """In each stage the bounds come first, and the functions last."""

    horizon: int
    names: list[str]
    keys: list[Key]
    stages: Indices
    picks: Indices
    limits: Array
    """(2, rows)."""
    softness: Array
    on_input_alone: np.ndarray

    @property
    def limits_states(self) -> bool:
        """Whether a hard limit depends on a state."""
        hard = np.isfinite(self.limits).any(axis=0) & (self.softness == 0)
        return bool((hard & ~self.on_input_alone).any())

    def successors(self) -> Indices:
        """For each row, that of the same limit in the next stage; or itself."""
        keys = list(zip(self.names, self.stages.tolist(), strict=True))
        rows = {key: row for row, key in enumerate(keys)}
        return np.array([rows.get((name, k + 1), rows[name, k]) for name, k in keys], np.intp)

    def violation(self, row: int, excess: float) -> Violation:
        step, soft = int(self.stages[row]), bool(self.softness[row])
        return Violation(self.names[row], step, float(excess), soft, *self.keys[row])

    def first_violation(self, name: str) -> Violation:
        """Of the limit of that name in the first stage, by an unknown amount."""
        known = name in self.names
        return (
            self.violation(self.names.index(name), np.inf) if known else Violation(name, 0, np.inf)
        )

    def excess(self, values: Array) -> Array:
        return np.asarray(np.maximum(self.limits[0] - values, values - self.limits[1]).clip(min=0))

    def along(self, patterns: Array, step: Array) -> Array:
        """How the values change."""
        return np.asarray(np.einsum("rj,rj->r", patterns, step[self.stages]))

    def spread(self, patterns: Array, forces: Array) -> Array:
        """The gradient of forces · values."""
        gradient = np.zeros((self.horizon + 1, patterns.shape[1]))
        np.add.at(gradient, self.stages, forces[:, None] * patterns)
        return gradient

    def inside(self, z: Array, margins: Array | float = 0.0) -> Array:
        """Moved within the hard bounds, by the rows' margins where there is room."""
        boxed, result = (self.picks >= 0) & (self.softness == 0), z.copy()
        margins = np.minimum(margins, 0.25 * (self.limits[1] - self.limits[0]))
        place, low, high = (
            (self.stages[boxed], self.picks[boxed]),
            self.limits[0] + margins,
            self.limits[1] - margins,
        )
        result[place] = np.clip(z[place], low[boxed], high[boxed])
        return result

    @classmethod
    def of(cls, problem: NonlinearMpc, derivatives: Derivatives) -> "Rows":
        p, N = problem, problem.horizon
        inputs = _bounds("u", p.u_min, p.u_max, p.nx, np.inf)
        states = _bounds("x", p.x_min, p.x_max, 0, p.soft_weight)
        entries = _entries("constraints", p.constraints)
        path = list(zip(entries, derivatives.on_state_alone, strict=True))
        of_inputs = {c.name for c in (*inputs, *compress(entries, derivatives.on_input_alone))}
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
            horizon=N,
            names=[limit.name for limit in every],
            keys=[limit.key for limit in every],
            stages=np.repeat(np.arange(N + 1, dtype=np.intp), list(map(len, by_stage))),
            picks=np.array([limit.pick for limit in every], np.intp),
            limits=np.array([[limit.lower for limit in every], [limit.upper for limit in every]]),
            softness=np.array([0.5 / limit.soft_weight for limit in every]),
            on_input_alone=np.array([limit.name in of_inputs for limit in every], bool),
        )


def _bounds(kind: str, lower: Array, upper: Array, first: int, weight: float) -> list[_Limit]:
    return [
        _Limit(f"the limit on {kind}[{i}]", first + i, lower[i], upper[i], weight, (kind, (i,)))
        for i in np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)).tolist()
    ]


def _entries(name: str, constraints: Sequence[Constraint]) -> list[_Limit]:
    return [
        _Limit(
            f"{name}[{number}][{i}]", -1, lower, upper, constraint.soft_weight, (name, (number, i))
        )
        for number, constraint in enumerate(constraints)
        for i, (lower, upper) in enumerate(zip(constraint.lower, constraint.upper, strict=True))
    ]
