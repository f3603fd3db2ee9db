"""The ADMM on a decomposed problem: it owns the buffers and the warm start of the compiled loop."""

import math
import time
from collections.abc import Callable
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.linear.anderson import make_history
from symmpc_ros.solvers.linear.audit import make_audit
from symmpc_ros.solvers.linear.blocks import Decomposition
from symmpc_ros.solvers.linear.infeasibility import make_adjoint
from symmpc_ros.solvers.linear.loop import PROGRESS, SOLVED, STUCK, Machine, run
from symmpc_ros.solvers.linear.riccati import make_recursion
from symmpc_ros.solvers.linear.signals import Order, load_tracking
from symmpc_ros.solvers.linear.workspace import make_workspace
from symmpc_ros.solvers.solution import Residuals, Solution, Status, Violation

DEFAULT_TOLERANCE = 2e-6
# Inputs within this share of the tolerance are exact, even where the best cost is zero.
_UNNOTICED = 1e-4

_STATUSES = (Status.SOLVED, Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.NUMERICAL_ERROR)
"""By the loop's outcome."""


def allowed_gap(tolerance: float, curvature: float) -> tuple[float, float]:
    """As a share of the cost, and at no cost. A looser tolerance never costs a hard limit."""
    share = min(verdict.GAP * max(tolerance / DEFAULT_TOLERANCE, 1.0), 1e-2)
    return share, curvature * (_UNNOTICED * tolerance) ** 2


class Admm:
    """Call `bound` before the first solve. Raises `LinAlgError` if the cost has no curvature.

    Args:
        states: From the user's vectors to the original domain, in which bounds are given.
        inputs: The same for the inputs.
        soft_weights: For each output channel.
        name_bound: From an output's row, and whether it is the upper bound, to a name and an index.
        twins: For each channel, the first that must have the same penalty.
    """

    name = "admm"

    def __init__(
        self,
        problem: Decomposition,
        states: Order,
        inputs: Order,
        soft_weights: Array,
        name_bound: Callable[[int, bool], tuple[str, tuple[int, ...]]],
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        twins: np.ndarray | None = None,
    ) -> None:
        self._tolerance = tolerance
        self._horizon, self._nx, self._nu = problem.horizon, len(states.index), len(inputs.index)
        self._delayed, self._name_bound = problem.delayed, name_bound
        work = make_workspace(problem, soft_weights, twins)
        lane_stage, fixed_stage = problem.stages
        curvature = 1 / work.channels["compliance"][:, : work.fixed.nu].max()
        self.machine = Machine(
            work,
            make_adjoint(work, lane_stage[0], fixed_stage[0]),
            make_audit(problem, work, *allowed_gap(tolerance, curvature)),
            make_history(work.z.size),
            make_recursion(problem.lanes, *lane_stage, problem.lane_channels),
            make_recursion(problem.fixed, *fixed_stage, np.arange(work.channels.shape[1])),
            states,
            inputs,
            np.zeros((2, self._nx)),
            np.zeros(1, PROGRESS),
        )
        self._warm, self._residuals = False, self.machine.audit.residuals
        # Compile and factorise now, so that no solve waits for that.
        self.solve(np.zeros(self._nx), math.inf, 0, 0.0)
        self.reset()

    @property
    def problem_bytes(self) -> int:
        """Of the matrices and the penalties: what the paper counts as read-only memory."""
        machine, work = self.machine, self.machine.work
        arrays = [work.channels, work.penalties]
        for part, recursion in ((work.lanes, machine.lanes), (work.fixed, machine.fixed)):
            arrays += [part.backward, part.forward, part.pull, part.spread, part.weight]
            arrays += [getattr(recursion, field.name) for field in fields(recursion)]
        return sum(array.nbytes for array in arrays)

    def reset(self) -> None:
        self._warm = False

    def bound(self, inputs: tuple[Array, Array], outputs: tuple[Array, Array]) -> None:
        """Lower and upper bounds, each with a row for every step or one for all."""
        work, steps = self.machine.work, max(len(inputs[0]), len(outputs[0]))
        work.flags["bounds_vary"] = steps > 1
        work.lower[:steps, : self._nu], work.upper[:steps, : self._nu] = inputs
        work.lower[:steps, self._nu :], work.upper[:steps, self._nu :] = outputs

    def budget(self, kind: int, lower: ArrayLike, upper: ArrayLike, weights: ArrayLike = 0) -> None:
        """Bound a weighted sum of each step's inputs, or in place of their bounds their 1-norm."""
        work = self.machine.work
        work.flags["budget"], work.budget_weights[:] = kind, weights
        work.steps["budget_min"], work.steps["budget_max"] = lower, upper

    def track(self, x_ref: Array, u_ref: Array, disturbance: Array) -> None:
        machine = self.machine
        machine.work.flags["affine"] = x_ref.any() or u_ref.any() or disturbance.any()
        load_tracking(
            machine.work, machine.state_order, machine.input_order, x_ref, u_ref, disturbance
        )

    def solve(self, x0: Array, deadline: float, limit: float, started: float) -> Solution:
        """NUMERICAL_ERROR asks for another method."""
        inputs = np.empty((self._horizon, self._nu))
        states, warm, self._warm = np.empty((self._horizon + 1, self._nx)), self._warm, False
        outcome, iterations, cost, excess = run(
            self.machine, x0, inputs, states, warm, self._tolerance, int(limit), deadline
        )
        status = _STATUSES[outcome]
        violation = self._worst_violation() if excess > self._tolerance else None
        if cost == math.inf:
            inputs = self._recover()
        # The multipliers of an infeasible problem grow without bound, so they must not carry over.
        self._warm = outcome == SOLVED or (outcome != STUCK and not self._hard_output_awake())
        measured = Residuals(*self._residuals.tolist()) if outcome == SOLVED else None
        return Solution.quickly(
            status=status, inputs=inputs, states=states, cost=cost, iterations=iterations,
            solve_time=time.monotonic() - started, violation=violation, method=self.name,
            measured=measured,
        )  # fmt: skip

    def _hard_output_awake(self) -> bool:
        work = self.machine.work
        hard = np.isinf(work.channels["soft_weight"]) & (work.penalties > 0)
        return bool(hard[:, work.fixed.nu :].any())

    def _worst_violation(self) -> Violation:
        """The worst hard one, if there is any."""
        work = self.machine.work
        outputs = work.channels[:, work.fixed.nu :]
        amounts = np.where(
            outputs["excess"] > self._tolerance, outputs["excess"] * outputs["reach"], 0.0
        )
        hard = amounts * np.isinf(outputs["soft_weight"])
        step, output = divmod(int((hard if hard.any() else amounts).argmax()), amounts.shape[1])
        rows = slice(outputs["start"][step, output], outputs["end"][step, output])
        bounded = step if work.flags["bounds_vary"][0] else 0
        below = work.lower[bounded, rows] - work.gap[step, rows]
        above = work.gap[step, rows] - work.upper[bounded, rows]
        unit = int(np.maximum(below, above).argmax())
        name = self._name_bound(int(rows.start) + unit - self._nu, bool(above[unit] > 0))
        return Violation.of(
            *name, step + int(self._delayed[output]), float(amounts[step, output]), not hard.any()
        )

    def _recover(self) -> Array:
        """After an overflow: leave nothing of it behind, and return inputs within their limits."""
        machine, work = self.machine, self.machine.work
        for buffer in (
            work.gap,
            work.signal,
            work.lanes.buffers,
            work.fixed.buffers,
            work.penalties,
        ):
            buffer[:] = 0.0
        inputs, states = (
            np.empty((self._horizon, self._nu)),
            np.empty((self._horizon + 1, self._nx)),
        )
        affine, work.flags["affine"] = work.flags["affine"].copy(), False
        run(machine, np.zeros(self._nx), inputs, states, False, self._tolerance, 0, math.inf)
        work.flags["affine"] = affine
        return inputs
