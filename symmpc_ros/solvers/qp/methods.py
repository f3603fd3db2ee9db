"""The three ways to solve a QP in stages again and again, behind one interface."""

from functools import partial

import numpy as np

from symmpc_ros.core.checks import Array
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
        if method == "block":
            self._state = blocks = Blocks.of(qp, softness)
            self.prepare, self.solve = partial(block.prepare, blocks), partial(block.solve, blocks)
        else:
            self._state = state = reduced.Reduced.of(qp, softness, condensed=method == "condensed")
            self.prepare = partial(reduced.prepare, state)
            self.solve = partial(parametric.solve, state)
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
