"""One point with its QP and that QP's solver, and the three phases of an iteration on them."""

import math

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import direct
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.nonlinear import modes
from symmpc_ros.solvers.nonlinear.bfgs import make_definite
from symmpc_ros.solvers.nonlinear.convexity import mirror
from symmpc_ros.solvers.nonlinear.derivatives import Derivatives
from symmpc_ros.solvers.nonlinear.exact_hessian import exact_hessians
from symmpc_ros.solvers.nonlinear.iterate import Iterate, tracking_hessians
from symmpc_ros.solvers.nonlinear.local import euler_steps
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.rows import Rows
from symmpc_ros.solvers.nonlinear.settled import Settled
from symmpc_ros.solvers.nonlinear.shifting import ELSEWHERE, STANDING
from symmpc_ros.solvers.qp import outcomes
from symmpc_ros.solvers.qp.interior.settling import Answer
from symmpc_ros.solvers.qp.methods import HotSolver, method_for

# Of a hard limit, while the linearised ones cannot all be kept; against the cost's own curvature.
_ELASTIC_WEIGHT = 1e4
_KERNEL_HESSIANS = {
    "auto": modes.CURVED,
    "gauss-newton": modes.GAUSS_NEWTON,
    "bfgs": modes.BFGS,
    "exact": modes.GAUSS_NEWTON,
}
_SHARED = ("point", "plan", "costates", "multipliers", "reference", "parameters", "anchor")


class Level:
    def __init__(
        self, problem: NonlinearMpc, derivatives: Derivatives, method: str, hessian: str
    ) -> None:
        self.problem, self._hessian, self.bfgs = problem, hessian, hessian == "bfgs"
        self._derivatives = derivatives  # The kernels hold only the addresses of its code.
        self.rows = Rows.of(problem, derivatives)
        self.iterate = t = Iterate.of(problem, derivatives, self.rows)
        self.method = method_for(t.qp, t.softness) if method == "auto" else method
        self._exact = HotSolver(t.qp, t.softness, self.method)
        self.hot: HotSolver | Settled = self._exact
        self.aims: tuple[Array, Array]
        """The reference and the parameters, in arrays that never change."""
        self.looks_ahead = self.rows.limits_states
        self.cost, self.broken, self.excess = math.inf, -1, 0.0
        """Of the plan: see `modes.expand`."""
        self._yielding = (t.softness == 0) & (t.picks < problem.nx)
        self._elastic = HotSolver(t.qp, t.softness + self._yielding, "block")
        path, riccati = self._exact.path, self._exact.riccati
        self._prepare = direct(modes.prepare, t, path, 0, 0, False)
        self._embed = direct(modes.embed, t, np.broadcast_to(0.0, 2))
        self._expand = direct(modes.expand, t, path.z)
        self._correct_bounds = direct(modes.correct_bounds, t, path.z)
        self._transition = direct(modes.transition, t, path, riccati, False)
        self._inputs, self._states = t.plan[:-1, problem.nx :], t.plan[:, : problem.nx]
        self.forget()
        self.aim_at(t.reference.copy(), t.parameters)

    def compile(self) -> None:
        """Or load the kernels, by an iteration whose result does not matter."""
        self.start(self.problem.x_ref, self.problem.u_ref)
        self.prepare(modes.D)
        self.embed(self._states[0])
        self._exact.solve(math.inf, 0.0)
        self.hot.first_gain()
        if self._yielding.any():
            self.solve_relaxed()
        modes.evaluate_point(self.iterate)
        euler_steps(self.iterate, self.problem, self._states[0], self._inputs[0], 0.0)

    def forget(self) -> None:
        self.hot = self._exact
        self._exact.forget()
        self._uncorrected: Array | None = None
        self.unshifted: list[tuple[np.ndarray, np.ndarray]] = []
        """Arrays and what they held, if the last preparation only guessed at a shift."""
        self.started = self.linearised = self.prepared = self.answered = False
        self.finite = self._whole = True
        self.movement = ELSEWHERE
        """Of the last state, from the one before it."""

    def start(self, states: Array, inputs: Array) -> None:
        t, problem = self.iterate, self.problem
        self.forget()
        self._states[:], self._inputs[:] = states, np.clip(inputs, problem.u_min, problem.u_max)
        t.point[:] = t.plan
        t.costates[:] = t.multipliers[:] = t.sizes[:] = t.shooting.unknowns[:] = 0.0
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
        self.aims = other.aims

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
        self.aims = reference, parameters.copy()
        for gradient in (t.qp.gradient, t.anchor[1]):
            gradient -= change
        if self.prepared:
            self._exact.prepare(False)

    def take_tuning(self, problem: NonlinearMpc, limits: Array, softness: Array) -> None:
        """Other weights and limits for the same functions. Mode D must be prepared next."""
        t, weights, soft = self.iterate, tracking_hessians(problem), ~self._yielding
        self.transition(whole=True)
        if not np.array_equal(weights, t.weights):
            t.weights[:] = weights
            t.qp.hessian[:-1], t.qp.hessian[-1] = weights
            self.linearised &= not self.bfgs
        if (np.isinf(limits) > np.isinf(t.limits)).any():
            self._exact.forget()  # A row that is active may have lost its bound.
        t.limits[:], t.softness[:], self._elastic.path.softness[soft] = (
            limits,
            softness,
            softness[soft],
        )
        self.problem, self._whole = problem, False

    def use_hessian(self, hessian: str) -> None:
        """From the next preparation on, which builds on none before it."""
        self._hessian, self.bfgs, self.linearised = hessian, hessian == "bfgs", False
        self.iterate.qp.hessian[:-1], self.iterate.qp.hessian[-1] = self.iterate.weights

    def prepare(self, mode: int, *, factorise: bool = False, shift: bool = False) -> int:
        """Returns the mode, which is D if there is nothing for a lower one to build on."""
        t, first = self.iterate, not self.linearised
        if first or not self._whole:
            mode = modes.D
        hessian = (
            _KERNEL_HESSIANS[self._hessian] if not (first and self.bfgs) else modes.GAUSS_NEWTON
        )
        self.finite = self._prepare(t, self._exact.path, mode, hessian, shift and not first)
        seeded = first and self.bfgs and t.costates.any()
        if seeded or (mode == modes.D and self._hessian == "exact"):
            t.qp.hessian[:] = exact_hessians(t, self._derivatives.second)
            mirror(t.qp.hessian)
        if first and self.bfgs:
            make_definite(t.qp.hessian)
        self._exact.prepare(mode == modes.D or factorise or self.hot is not self._exact)
        self.hot, self._uncorrected = self._exact, None
        self.linearised = self.prepared = True
        return mode

    def is_nearer_the_second_state(self, x0: Array) -> bool:
        first, second = self._states[:2]
        return bool((second - first) @ (2 * x0 - first - second) > 0)

    def guess_shift(self) -> bool:
        """Whether the next preparation may shift, though the state has stood so far."""
        t, path = self.iterate, self._exact.path
        if self.prepared or self.movement != STANDING or self._hessian in ("bfgs", "exact"):
            return False
        arrays = t.costates, t.multipliers, path.multipliers, path.sides, path.slack
        self.unshifted = [(array, array.copy()) for array in (*arrays, t.shooting.unknowns)]
        self.unshifted.append((t.point, t.plan))
        return True

    def take_back_shift(self) -> None:
        for array, before in self.unshifted:
            array[:], self.prepared = before, False
        self.unshifted = []

    def embed(self, x0: Array) -> None:
        """`x0` must be nx doubles."""
        self.movement = self._embed(self.iterate, x0)

    def solve_qp(self, deadline: float, limit: float) -> int:
        if not self.finite:
            return outcomes.FAILED
        if self._uncorrected is not None:
            self._bound(self._uncorrected)
            self._exact.prepare(False)
            self._uncorrected = None
        if self.hot is not self._exact:
            self.hot = self._exact
            self._exact.prepare(True)
        self.answered = True
        return self._exact.solve(deadline, limit)

    @property
    def changes(self) -> int:
        """Of the active set, in the last QP."""
        return int(self.hot.path.iterations)

    def expand(self) -> bool:
        """Make the plan from the QP's answer. Returns whether it keeps the true hard limits."""
        self.cost, row, self.excess = self._expand(self.iterate, self.hot.path.z)
        self.broken = row
        return math.isfinite(self.cost) and (row < 0 or self.rows.softness[row] > 0)

    def solve_corrected(self, deadline: float, limit: float) -> int:
        """The last QP again, with rows that are exact at its plan."""
        t = self.iterate
        if self._uncorrected is None:
            self._uncorrected = t.values.copy()
        self._correct_bounds(t, self.hot.path.z)
        self._exact.prepare(False)
        return self._exact.solve(deadline, limit)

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

    def settle(self, budget: Budget) -> Answer:
        """The last QP again, by the interior-point method."""
        guess = self._exact.path.z[:, self.problem.nx :].copy()
        self._exact.forget()
        self.hot = settled = Settled(self.iterate.qp, self._exact, budget, guess)
        return settled.answer

    def settle_at(self, z: Array, costates: Array, forces: Array, unknowns: Array) -> None:
        """As after a feedback that ended at this optimum."""
        t, nx = self.iterate, self.problem.nx
        self.start(z[:, :nx], z[:-1, nx:])
        t.costates[:], t.multipliers[:], t.shooting.unknowns[:] = costates, forces, unknowns
        self.prepare(modes.D)
        self.embed(z[0, :nx])
        if self.solve_qp(math.inf, math.inf) != outcomes.OPTIMAL or not self.expand():
            self._exact.forget()
            self._exact.prepare(True)
            self._exact.path.multipliers[:], t.plan[:] = forces, t.point
        self.answered, self.movement = True, STANDING

    def withdraw(self) -> None:
        """The last answer is not to be moved to."""
        self.answered = self.prepared = False
        self._exact.forget()

    def transition(self, *, whole: bool) -> None:
        if self.answered:
            self._whole = whole or self._hessian in ("bfgs", "exact")
            self._transition(self.iterate, self.hot.path, self.hot.riccati, self._whole)
            self.answered = self.prepared = False

    def _bound(self, values: Array) -> None:
        t = self.iterate
        t.values[:] = values
        t.qp.lower[:], t.qp.upper[:] = t.limits - values
