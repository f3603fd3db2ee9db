"""The penalties in force during a solve, and the sweep matrices that go with them.

An output starts asleep, with no penalty: a limit that does not bind would only damp the iteration.
It wakes when a plan breaks it. From then on, one factor scales all penalties so that the primal
and the dual variables move alike. Only iteration counts decide these changes, never the clock.
"""

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.linear.anderson import inner
from symmpc_ros.solvers.linear.projection import multipliers
from symmpc_ros.solvers.linear.riccati import Recursion
from symmpc_ros.solvers.linear.scaling import find_scaling
from symmpc_ros.solvers.linear.start import STIFFNESS
from symmpc_ros.solvers.linear.sweep import Factors
from symmpc_ros.solvers.linear.symmetric_problem import SymmetricMpc
from symmpc_ros.solvers.linear.workspace import Workspace, unit_rows
from symmpc_ros.solvers.vectors import add

_SCALE_RANGE = (1e-6, 1e6)


class Penalties:
    """Owns the `penalty` column of the workspace's rows, and keeps `factors` in step with it."""

    def __init__(
        self, problem: SymmetricMpc, deviation: Recursion, mean: Recursion, work: Workspace
    ) -> None:
        self._deviation, self._mean, self._work = deviation, mean, work
        self._owned = unit_rows(problem)
        self._scaling = find_scaling(problem, deviation, mean)
        work.rows["reach"] = self._scaling.reach
        self._inputs_only = np.zeros(work.rows.shape, bool)
        self._inputs_only[:, : work.inputs] = True
        self.stiff = Factors(deviation.new_tables(), mean.new_tables())
        self._factor(STIFFNESS * self._scaling.penalties * self._inputs_only, self.stiff)
        self.factors = Factors(deviation.new_tables(), mean.new_tables())
        self._previous: tuple[Array, Array] | None = None
        self._apply(self._inputs_only, 1.0)

    @property
    def amplification(self) -> float:
        """How far the inputs can be from the optimum, per unit of residual."""
        return max(1.0, self.scale * self._scaling.amplification)

    def reset(self) -> None:
        """Put all outputs to sleep."""
        if self.outputs_awake or self.scale != 1.0:
            self._apply(self._inputs_only, 1.0)

    def carry_over(self, *, shifted: bool) -> None:
        """After a warm start: keep the outputs awake whose limits were active."""
        if not self.outputs_awake:
            return
        work, rows = self._work, self._work.rows
        awake = np.vstack([self._awake[1:], self._awake[-1:]]) if shifted else self._awake
        starts = rows["start"].ravel()
        active = np.maximum.reduceat(work.z, starts).reshape(rows.shape) > rows["upper"]
        active |= np.minimum.reduceat(work.z, starts).reshape(rows.shape) < rows["lower"]
        self._apply(self._inputs_only | (awake & active), self.scale)
        if not self.outputs_awake:
            self._rescale(1.0)

    def wake(self, broken: np.ndarray) -> bool:
        """Wake the broken rows at the values of the last plan. Returns whether any was asleep."""
        waking = broken & ~self._awake
        if not waking.any():
            return False
        work = self._work
        for start, width, value in work.rows[waking][["start", "width", "value"]].tolist():
            work.z[start : start + width] = work.memory[value : value + width]
        self._apply(self._awake | waking, self.scale)
        return True

    def adapt(self) -> bool:
        """Balance how far y and γ moved since the last call. Returns whether anything changed."""
        work = self._work
        dual = multipliers(work)
        primal = work.z - dual
        previous, self._previous = self._previous, (primal, dual)
        if previous is None:
            return False
        primal_step, dual_step = previous
        primal_step -= primal
        dual_step -= dual
        ratio = inner(work, dual_step, dual_step) / (inner(work, primal_step, primal_step) + 1e-300)
        factor = float(np.clip(ratio**0.25, 0.1, 10.0))
        scale = float(np.clip(self.scale * factor, *_SCALE_RANGE))
        if not (scale > 2 * self.scale or scale < self.scale / 2):
            return False
        self._rescale(scale)
        return True

    def _rescale(self, scale: float) -> None:
        """Change all penalties, and z so that the multipliers ρ(z − y) stay as they are."""
        self._previous = None
        add(self._work.z, self.scale / scale - 1, multipliers(self._work))
        self._apply(self._awake, scale)

    def _apply(self, awake: np.ndarray, scale: float) -> None:
        self._awake, self.scale, self._previous = awake, scale, None
        self.outputs_awake = bool(awake[:, self._work.inputs :].any())
        penalties = scale * self._scaling.penalties * awake
        if not np.array_equal(penalties, self._work.rows["penalty"]):
            self._work.rows["penalty"] = penalties
            self._factor(penalties, self.factors)

    def _factor(self, penalties: Array, factors: Factors) -> None:
        self._deviation.factor(penalties[:, self._owned], factors.deviation)
        self._mean.factor(penalties, factors.mean)
