"""What every solver of a linear MPC problem offers: the vectors that change between solves."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.linear.input_limits import InputLimits
from symmpc_ros.solvers.linear.problem import VECTORS, Mpc
from symmpc_ros.solvers.linear.statement import Statement
from symmpc_ros.solvers.solution import Solution, Violation

_BOUNDS = {name for name, space in VECTORS.items() if space in "yt"}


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
        """Replace references, bounds or the disturbance for all later solves.

        An argument that is None keeps its value, and the warm start is kept too. If an argument is
        refused with `InputError`, nothing changes.

        Args:
            x_ref: The new state reference: a number, (nx,) or (N + 1, nx).
            u_ref: The new input reference: a number, (nu,) or (N, nu).
            disturbance: The new term that is added to the next state: a number, (nx,) or (N, nx).
            y_min: The new lower bounds on the outputs: a number, (ny,) or (N, ny).
            y_max: The new upper bounds on the outputs, in the same form.
            terminal_min: The new lower bounds on `terminal_C` · x_N: a number or a vector.
            terminal_max: The new upper bounds on `terminal_C` · x_N, in the same form.
        """
        given = (y_min, y_max, x_ref, u_ref, disturbance, terminal_min, terminal_max)
        vectors, limits, tracks = self._vectors.copy(), False, False
        for name, value in zip(VECTORS, given):  # noqa: B905 (a keyword makes it slower)
            if value is not None:
                vectors[name] = self._checked(name, value)
                limits, tracks = limits or name in _BOUNDS, tracks or name not in _BOUNDS
        for kind in ("y", "terminal") if limits else ():
            checks.uncrossed(kind, vectors[f"{kind}_min"], vectors[f"{kind}_max"])
        self._vectors = self._statement.vectors = vectors
        if limits:
            self._on_new_bounds()
        if tracks:
            self._on_new_tracking()

    def _checked(self, name: str, value: ArrayLike) -> Array:
        """A plain vector needs little of the general check."""
        if checks.is_plain(value, self._vectors[name].shape[1:]):
            return value[None].copy()
        return self.problem.vector(name, value)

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
