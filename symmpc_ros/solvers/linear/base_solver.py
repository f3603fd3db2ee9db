"""What every solver of a linear MPC problem offers: the vectors that change between solves."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.linear.input_limits import InputLimits
from symmpc_ros.solvers.linear.problem import VECTORS, Mpc
from symmpc_ros.solvers.linear.statement import Statement
from symmpc_ros.solvers.solution import Solution, Violation


class BaseSolver(ABC):
    def __init__(self, problem: Mpc) -> None:
        if not isinstance(problem, Mpc):
            kind = type(problem).__name__
            raise InputError(f"problem must be a LinearMpc or a UnitMpc, got {kind}")
        self.problem = problem
        self._vectors = {name: problem.vector(name, getattr(problem, name)) for name in VECTORS}
        self._statement = Statement(problem, InputLimits(problem))
        self._statement.vectors = self._vectors
        self._conflict: Violation | None = None

    @abstractmethod
    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution: ...

    @abstractmethod
    def reset(self) -> None: ...

    def update(
        self,
        *,
        x_ref: ArrayLike | None = None,
        u_ref: ArrayLike | None = None,
        disturbance: ArrayLike | None = None,
        y_min: ArrayLike | None = None,
        y_max: ArrayLike | None = None,
        terminal_min: ArrayLike | None = None,
        terminal_max: ArrayLike | None = None,
    ) -> None:
        """Replace these vectors of the problem for all later solves. The warm start is kept.

        If one is refused, nothing changes.
        """
        given = (y_min, y_max, x_ref, u_ref, disturbance, terminal_min, terminal_max)
        changed = {
            name: self.problem.vector(name, value)
            for name, value in zip(VECTORS, given, strict=True)
            if value is not None
        }
        vectors, spaces = self._vectors | changed, {VECTORS[name] for name in changed}
        for space, kind in (("y", "y"), ("t", "terminal")):
            if space in spaces:
                checks.uncrossed(kind, vectors[f"{kind}_min"], vectors[f"{kind}_max"])
        self._vectors = self._statement.vectors = vectors
        if spaces & {"y", "t"}:
            self._on_new_bounds()
        if spaces & {"x", "u"}:
            self._on_new_tracking()

    @abstractmethod
    def _on_new_bounds(self) -> None: ...

    @abstractmethod
    def _on_new_tracking(self) -> None: ...

    def _take_bounds(self) -> None:
        """Of the outputs and of the inputs, all with one step or all with N. Notes a conflict."""
        limits = self._statement.limits
        y_min, y_max = np.broadcast_arrays(self._vectors["y_min"], self._vectors["y_max"])
        u_min, u_max = limits.box(y_min, y_max)
        self._conflict = limits.conflict(y_min, y_max, u_min, u_max)
        self._statement.bounds = y_min, y_max, u_min, np.maximum(u_min, u_max)
