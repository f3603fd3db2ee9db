"""Who is coupled to whom in a piecewise-affine problem, and by which constraints."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import shortest_path

from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.integer.hybrid.problem import PwaMpc
from symmpc_ros.solvers.integer.hybrid.terminal import Terminal, design_part, home_mode

# A plan runs on under its terminal law until its distance from rest has shrunk by this factor.
_SETTLED = 1e-7
_LONGEST_TAIL = 2000


@dataclass(frozen=True, eq=False)
class Condition:
    """Σ blocks[member] · x_member ≤ limits: in every row, or in at least one if it excludes."""

    blocks: Mapping[int, Array]
    limits: Array
    excludes: bool

    def excess(self, states: Mapping[int, Array]) -> float:
        """The worst over the steps of these trajectories."""
        rows = sum(states[member] @ block.T for member, block in self.blocks.items()) - self.limits
        return float(rows.min(axis=1).max() if self.excludes else rows.max())


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One subsystem, stacked by mode, with all that continues a plan beyond its last input."""

    A: Array
    B: Array
    f: Array
    home: int
    terminal: Terminal
    tail: int
    rests: Array
    """The projection onto the states in which it stands still with no input."""


class CouplingGraph:
    """The neighbours of each subsystem in a `PwaMpc`, as an `ArbitratedAgent` needs them.

    Two subsystems are neighbours if Q, `state_set` or an excluded region joins them.

    Args:
        problem: The `PwaMpc` of all subsystems, with a horizon of at least 2. It must have no `P`,
            `terminal_set`, `x_ref` or `u_ref`, since the agents set their own. `R` and `input_set`
            must not couple subsystems.

    Attributes:
        neighbours: For each subsystem, the indices of its neighbours and of itself.
    """

    def __init__(self, problem: PwaMpc) -> None:
        if not isinstance(problem, PwaMpc):
            raise InputError(f"problem must be a PwaMpc, got {type(problem).__name__}")
        if problem.horizon < 2:
            raise InputError("horizon must be at least 2, as the current input is fixed")
        if (
            problem.P.any()
            or len(problem.terminal_set.h)
            or problem.x_ref.any()
            or problem.u_ref.any()
        ):
            raise InputError("give no P, terminal_set, x_ref or u_ref: agents set them by Target")
        self.problem, self.size = problem, len(problem.subsystems)
        self._check_own_inputs()
        self.conditions = self._find_conditions()
        coupled = np.eye(self.size, dtype=bool)
        for i, part in enumerate(problem.subsystems):
            coupled[i, self._members(problem.Q[part.states])] = True
        for condition in self.conditions:
            coupled[np.ix_(list(condition.blocks), list(condition.blocks))] = True
        self._distances = shortest_path(coupled, unweighted=True)
        self.neighbours = [self.within(i, 1) for i in range(self.size)]
        self._dynamics: dict[int, Dynamics] = {}

    def within(self, index: int, hops: float) -> tuple[int, ...]:
        """Internal. Return the subsystems within so many hops of this one, itself included."""
        return tuple(np.flatnonzero(self._distances[index] <= hops).tolist())

    def involving(self, members: Iterable[int]) -> list[Condition]:
        """Internal. Return the state constraints that any of these subsystems has a part in."""
        wanted = set(members)
        return [condition for condition in self.conditions if wanted & condition.blocks.keys()]

    def dynamics(self, index: int) -> Dynamics:
        """Internal. Return a subsystem's model and terminal law, designed on first use."""
        if index not in self._dynamics:
            modes, home = self.problem.subsystems[index].modes, home_mode(self.problem, index)
            A, B, f = (np.array([getattr(mode, name) for mode in modes]) for name in "ABf")
            terminal, still = (
                design_part(self.problem, index),
                null_space(A[home] - np.eye(len(f[0]))),
            )
            tail = _settling_steps(A[home] + B[home] @ terminal.K, index)
            self._dynamics[index] = Dynamics(A, B, f, home, terminal, tail, still @ still.T)
        return self._dynamics[index]

    def _members(self, rows: Array) -> list[int]:
        starts = [part.states.start for part in self.problem.subsystems]
        return list(np.flatnonzero(np.logical_or.reduceat(rows.any(axis=0), starts)).tolist())

    def _find_conditions(self) -> list[Condition]:
        limits, parts = self.problem.state_set, self.problem.subsystems
        shared: dict[tuple[int, ...], list[int]] = {}
        for row in np.flatnonzero(limits.h < math.inf):
            shared.setdefault(tuple(self._members(limits.H[[row]])), []).append(int(row))
        found = [(limits.H[rows], limits.h[rows], False) for rows in shared.values()]
        found += [(-hole.H, -hole.h, True) for hole in self.problem.excluded]
        return [
            Condition({i: H[:, parts[i].states] for i in self._members(H)}, h, excludes)
            for H, h, excludes in found
        ]

    def _check_own_inputs(self) -> None:
        parts, R, limits = self.problem.subsystems, self.problem.R, self.problem.input_set.H
        owners = np.repeat(range(self.size), [part.modes[0].B.shape[1] for part in parts])
        for name, rows in (("R", R), ("input_set", limits)):
            for row in rows:
                if len(joined := np.unique(owners[row != 0])) > 1:
                    raise InputError(f"{name} couples the inputs of subsystems {joined.tolist()}")


def _settling_steps(closed: Array, index: int) -> int:
    powers = itertools.accumulate([closed] * _LONGEST_TAIL, np.matmul)
    for steps, power in enumerate(powers, 1):
        if np.abs(power).max() < _SETTLED:
            return steps
    raise InputError(
        f"subsystem {index} does not settle in {_LONGEST_TAIL} steps; a weight is too small"
    )
