"""The three ways to solve a QP in stages again and again, behind one interface."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import direct
from symmpc_ros.solvers.qp import block, parametric, reduced
from symmpc_ros.solvers.qp.block_factor import Blocks
from symmpc_ros.solvers.qp.problem import StageQp

METHODS = ("condensed", "riccati", "block")
_MOST_CONDENSED = 40
_MOST_REDUCED = 150


def method_for(qp: StageQp, softness: Array) -> str:
    """The first two keep a factor of the active rows, which grows with their number squared."""
    variables = int(qp.inputs.sum())
    if variables + np.count_nonzero(softness) > _MOST_REDUCED:
        return "block"
    return "condensed" if variables <= _MOST_CONDENSED else "riccati"


class HotSolver:
    """Write into the QP, `prepare(new_matrices)`, write x₀, and `solve(deadline, limit)`."""

    def __init__(self, qp: StageQp, softness: Array, method: str) -> None:
        self._state: Blocks | reduced.Reduced
        prepare: Any
        solve: Any
        if method == "block":
            self._state, prepare, solve = Blocks.of(qp, softness), block.prepare, block.solve
        else:
            self._state = reduced.Reduced.of(qp, softness, condensed=method == "condensed")
            prepare, solve = reduced.prepare, parametric.solve
        self.prepare: Callable[[bool], None] = partial(
            direct(prepare, self._state, True), self._state
        )
        self.solve: Callable[[float, float], int] = partial(
            direct(solve, self._state, 0.0, 0.0), self._state
        )
        self.path, self.riccati = self._state.path, self._state.riccati

    def forget(self) -> None:
        """The next `prepare` must be for new matrices."""
        self.path.forget()

    def first_gain(self) -> Array:
        """∂u₀/∂x₀ while the active set stays."""
        state, nx = self._state, len(self._state.qp.x0)
        gain = state.riccati.feedback[0, :, :nx].copy()
        if isinstance(state, reduced.Reduced):
            parametric.first_gain(state, np.eye(nx), gain)
        return gain
