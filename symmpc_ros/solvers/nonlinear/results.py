"""How plans become solutions, for the state that is being planned from."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear.audit import Audit
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives
from symmpc_ros.solvers.nonlinear.faults import first_fault
from symmpc_ros.solvers.nonlinear.first_input import InputLimits
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.local import wrapped
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.nonlinear.smooth import Aims, Smooth
from symmpc_ros.solvers.qp.interior.settling import settle
from symmpc_ros.solvers.solution import Residuals, Solution, Status, Violation, from_fields


class Results:
    def __init__(self, level: Level, derivatives: Derivatives) -> None:
        self.smooth, self._nx = Smooth(level.problem, derivatives, level.rows), level.problem.nx
        nx = self._nx
        self._inputs, self._states, self._second_state = (
            np.s_[:-1, nx:],
            np.s_[:, :nx],
            np.s_[1:2, :nx],
        )
        self.take_tuning(level)

    def take_tuning(self, level: Level) -> None:
        """Plans that were made before are still measured by the weights and limits they had."""
        rows = replace(
            level.rows, limits=level.rows.limits.copy(), softness=level.rows.softness.copy()
        )
        self._parts = level.problem, self.smooth.derivatives, rows
        self.input_limits = InputLimits(*self._parts)

    def aim(self, level: Level, x0: Array) -> None:
        """With its angles on the level's turn."""
        first, angles = level.iterate.point[0, : self._nx], level.problem.angles
        self.smooth.aim(first + wrapped(x0 - first, angles) if angles else x0.copy(), level.aims)

    def of_plan(
        self, level: Level, status: Status, started: float = 0.0, iterations: int | None = None
    ) -> Solution:
        """Of the last `expand`. Only the hard limits have been checked, as the rest takes long."""
        plan = level.iterate.plan.copy()
        if level.looks_ahead:
            plan[self._second_state] = level.iterate.ahead.ends
        fields = {
            "status": status, "inputs": plan[self._inputs], "states": plan[self._states],
            "cost": level.cost, "local": True,
            "iterations": int(level.hot.path.iterations) if iterations is None else iterations,
            "measured": partial(_measure, self._parts, plan, level.aims),
            "solve_time": time.monotonic() - started,
        }  # fmt: skip
        if level.broken >= 0:
            fields["violation"] = level.rows.violation(level.broken, level.excess)
        return from_fields(Solution, fields)

    def of_audit(
        self, audit: Audit, status: Status, residuals: Residuals | None = None
    ) -> Solution:
        z, nx = audit.z.copy(), self._nx
        figures = residuals or audit.check().residuals
        solution = Solution(
            status,
            z[:-1, nx:],
            z[:, :nx],
            audit.cost,
            0,
            0.0,
            audit.violation,
            local=True,
            measured=figures,
        )
        return solution if status is Status.SOLVED else self.within_input_limits(solution)

    def unfinished(self, z: Array, forces: Array, status: Status) -> Solution:
        """Judged once its first input is within its limits, and by where that input truly leads."""
        z, smooth = z.copy(), self.smooth
        z[0, self._nx :] = self.input_limits.nearest(
            smooth.x0, z[0, self._nx :], smooth.iterate.parameters[0]
        )
        audit = Audit(smooth, z, forces)
        solution = self.of_audit(audit, status)
        if solution.violation and not solution.violation.soft:
            return solution
        return replace(
            solution, violation=audit.after_one_step(z[0, self._nx :]) or solution.violation
        )

    def failure(self, level: Level, status: Status, violation: Violation | None = None) -> Solution:
        """The point before it. The next iteration starts afresh."""
        z, nx = level.iterate.point.copy(), self._nx
        if status is Status.NUMERICAL_ERROR:
            self.smooth.forget()
            violation = first_fault(self.smooth, z)
        level.forget()
        solution = Solution(status, z[:-1, nx:], z[:, :nx], math.inf, 0, 0.0, violation, local=True)
        return self.within_input_limits(solution)

    def within_input_limits(self, solution: Solution) -> Solution:
        """Its first input moves there, if need be. If it cannot, the violation says so."""
        x0, p = self.smooth.x0, self.smooth.iterate.parameters[0]
        solution.inputs[0] = self.input_limits.nearest(x0, solution.inputs[0], p)
        name = self.input_limits.broken(x0, solution.inputs[0], p)
        if name and (solution.violation is None or solution.violation.soft):
            return replace(solution, violation=self.smooth.rows.first_violation(name))
        return solution


def _measure(parts: tuple[NonlinearMpc, Derivatives, Rows], z: Array, aims: Aims) -> Residuals:
    """With buffers of its own, as any thread may ask at any time."""
    smooth = Smooth(*parts)
    smooth.aim(z[0, : smooth.problem.nx], aims)
    smooth.forget()
    with np.errstate(all="ignore"):
        step = settle(Audit(smooth, z, np.zeros(len(smooth.rows.stages))).program, Budget())
        return Audit(smooth, z, step.forces).check().residuals
