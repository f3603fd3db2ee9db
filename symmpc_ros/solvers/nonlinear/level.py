"""One point with its QP and that QP's solver, and the three phases of an iteration on them."""

import math
import time

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.nonlinear import modes
from symmpc_ros.solvers.nonlinear.bfgs import make_definite
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.nonlinear.local import euler_steps
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.nonlinear.shifting import ELSEWHERE
from symmpc_ros.solvers.qp import outcomes, path
from symmpc_ros.solvers.qp.methods import HotSolver, method_for
from symmpc_ros.solvers.qp.outcomes import STATUSES
from symmpc_ros.solvers.solution import Solution, Violation

# Of a hard limit, while the linearised ones cannot all be kept; against the cost's own curvature.
_ELASTIC_WEIGHT = 1e4
_SHARED = ("point", "plan", "costates", "multipliers", "reference", "parameters", "anchor")


class Level:
    def __init__(
        self, problem: NonlinearMpc, derivatives: Derivatives, method: str, bfgs: bool
    ) -> None:
        self.problem, self.bfgs = problem, bfgs
        self._derivatives = derivatives  # The kernels hold only the addresses of its code.
        self.rows = Rows.of(problem, derivatives.on_state_alone)
        self.iterate = t = Iterate.of(problem, derivatives, self.rows)
        self.method = method_for(t.qp, t.softness) if method == "auto" else method
        self.hot = self._exact = HotSolver(t.qp, t.softness, self.method)
        self._yielding = (t.softness == 0) & (t.picks < problem.nx)
        self._elastic = HotSolver(t.qp, t.softness + self._yielding, "block")
        self._x0 = t.qp.x0
        self._inputs, self._states = t.plan[:-1, problem.nx :], t.plan[:, : problem.nx]
        self.forget()
        self.aim_at(t.reference.copy(), t.parameters)

    def compile(self) -> None:
        """Or load the kernels, by an iteration whose result does not matter."""
        self.start(self.problem.x_ref, self.problem.u_ref)
        self.prepare(modes.D)
        modes.embed(self.iterate)
        self.hot.solve(math.inf, 0.0)
        self.hot.first_gain()
        if self._yielding.any():
            self.solve_relaxed()
        modes.expand(self.iterate, self.hot.path.z)
        modes.transition(self.iterate, self.hot.path, self.hot.riccati, True)
        modes.evaluate_point(self.iterate)
        euler_steps(self.iterate, self.problem, self._states[0], self._inputs[0], 0.0)

    def forget(self) -> None:
        self.hot = self._exact
        self.hot.forget()
        self.started = self.linearised = self.prepared = self.answered = False
        self.finite = self._whole = True
        self.movement = ELSEWHERE
        """Of the last state, from the one before it."""

    def start(self, states: Array, inputs: Array) -> None:
        t, problem = self.iterate, self.problem
        self.forget()
        self._states[:], self._inputs[:] = states, np.clip(inputs, problem.u_min, problem.u_max)
        t.point[:] = t.plan
        t.costates[:] = t.multipliers[:] = t.shooting.unknowns[:] = 0.0
        t.shooting.unknowns[..., problem.nx :] = problem.algebraic_guess
        t.qp.hessian[:-1], t.qp.hessian[-1] = t.weights
        self.started = True

    def start_from(self, other: "Level") -> None:
        """All that a mode builds on. The other must have made a whole transition."""
        t, given = self.iterate, other.iterate
        self.transition(whole=False)
        for name in _SHARED:
            np.copyto(getattr(t, name), getattr(given, name))
        for name in ("dynamics", "hessian", "gradient", "patterns"):
            np.copyto(getattr(t.qp, name), getattr(given.qp, name))
        np.copyto(t.shooting.unknowns, given.shooting.unknowns)
        self.started = self.linearised = self._whole = True

    def aim_at(self, reference: Array, parameters: Array) -> None:
        """A new reference counts at once, in every mode."""
        t = self.iterate
        for i in self.problem.angles:
            turning = np.unwrap(reference[:, i])
            turns = round((t.plan[-1, i] - turning[-1]) / math.tau) if self.linearised else 0
            reference[:, i] = turning + math.tau * turns
        change = reference - t.reference
        change[:-1], change[-1] = change[:-1] @ t.weights[0], change[-1] @ t.weights[1]
        t.reference[:], t.parameters[:] = reference, parameters
        for gradient in (t.qp.gradient, t.anchor[1]):
            gradient -= change
        if self.prepared:
            self.hot.prepare(False)

    def prepare(self, mode: int, *, factorise: bool = False, shift: bool = False) -> int:
        """Returns the mode, which is D if there is nothing for a lower one to build on."""
        t, first = self.iterate, not self.linearised
        if first or not self._whole:
            mode = modes.D
        hessian = modes.BFGS if self.bfgs and not first else modes.GAUSS_NEWTON
        self.finite = modes.prepare(t, self._exact.path, mode, hessian, shift and not first)
        if first and self.bfgs:
            make_definite(t.qp.hessian)
        factorise, self.hot = factorise or self.hot is self._elastic, self._exact
        self.hot.prepare(mode == modes.D or factorise)
        self.linearised = self.prepared = True
        return mode

    def embed(self, x0: Array) -> None:
        self._x0[:] = x0
        self.movement = modes.embed(self.iterate)

    def solve_qp(self, deadline: float, limit: float) -> int:
        if not self.finite:
            return outcomes.FAILED
        self.answered = True
        return self.hot.solve(deadline, limit)

    def answer(self, outcome: int, started: float) -> Solution:
        """After a failure it is the last plan, and the next iteration starts afresh."""
        iterations, cost, violation = int(self.hot.path.figures[path.ITERATIONS]), math.inf, None
        if outcome == outcomes.INFEASIBLE:
            violation = self._worst_limit()
        elif outcome != outcomes.FAILED:
            cost, row, excess = modes.expand(self.iterate, self.hot.path.z)
            violation = self.violation(row, excess) if row >= 0 else None
            if not math.isfinite(cost):
                outcome, cost, self.iterate.plan[:] = outcomes.FAILED, math.inf, self.iterate.point
        if cost == math.inf:
            self.forget()
        plan, nx = self.iterate.plan.copy(), len(self._x0)
        return Solution.quickly(
            status=STATUSES[outcome],
            inputs=plan[:-1, nx:],
            states=plan[:, :nx],
            cost=cost,
            iterations=iterations,
            solve_time=time.monotonic() - started,
            violation=violation,
        )

    def solve_relaxed(self) -> int:
        """The last QP again, with every limit soft but those on the inputs."""
        self._exact.forget()
        self.hot = elastic = self._elastic
        elastic.forget()
        elastic.path.softness[self._yielding] = 1 / (
            _ELASTIC_WEIGHT * np.abs(self.iterate.qp.hessian).max()
        )
        elastic.prepare(True)
        return int(elastic.solve(math.inf, math.inf))

    def _worst_limit(self) -> Violation:
        """The row at which a solver gave up may be any of those that conflict."""
        row, excess = self.hot.path.figures[[path.BROKEN_ROW, path.EXCESS]]
        if self._yielding.any() and self.solve_relaxed() == outcomes.OPTIMAL:
            given = np.abs(self.hot.path.multipliers) * self.hot.path.softness * self._yielding
            row, excess = given.argmax(), given.max()
        return self.violation(int(row), excess)

    def violation(self, row: int, excess: float) -> Violation:
        rows = self.rows
        return Violation(
            rows.names[row], int(rows.stages[row]), float(excess), bool(rows.softness[row])
        )

    def transition(self, *, whole: bool) -> None:
        if self.answered:
            self._whole = whole or self.bfgs
            modes.transition(self.iterate, self.hot.path, self.hot.riccati, self._whole)
            self.answered = self.prepared = False
