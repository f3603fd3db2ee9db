"""A linear MPC problem as one sparse QP, for any solver that qpsolvers knows."""

import time
import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from symmpc_ros import checks
from symmpc_ros.checks import Array
from symmpc_ros.errors import InputError
from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE
from symmpc_ros.solvers.linear.linear_solver import LinearSolver
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.solution import Solution, Status, Violation
from symmpc_ros.solvers.terminal_cost import riccati_cost

_NO_POINT = 2
_MOST_DENSE_VARIABLES = 5000
# First-order solvers stop far too soon for control by default.
_TOLERANCES = {
    "osqp": ("eps_abs", "eps_rel"), "proxqp": ("eps_abs",), "qpalm": ("eps_abs", "eps_rel"),
    "scs": ("eps_abs", "eps_rel"),
}  # fmt: skip
_OPTIONS = {"osqp": {"max_iter": 100_000, "raise_error": False}}


class BackendSolver(LinearSolver):
    """The interface of `AdmmSolver`, on a general QP solver: a cross-check, or a second opinion.

    Every solve is cold, and runs to its end: time and iteration limits are accepted and ignored.
    """

    def __init__(
        self,
        problem: LinearMpc | UnitMpc,
        backend: str = "osqp",
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        super().__init__(problem)
        import qpsolvers  # It imports every solver that is installed, which is slow.

        if backend not in qpsolvers.available_solvers:
            installed = ", ".join(qpsolvers.available_solvers)
            raise InputError(f"the backend {backend!r} is not installed; qpsolvers has {installed}")
        self._backend, self._tolerance = backend, checks.positive("tolerance", tolerance)
        self._options = dict.fromkeys(_TOLERANCES.get(backend, ()), 1e-2 * tolerance)
        self._options |= _OPTIONS.get(backend, {})
        self._whole = problem.to_linear_mpc() if isinstance(problem, UnitMpc) else problem
        self._build(self._whole)
        self._dense, size = backend not in qpsolvers.sparse_solvers, self._weight.shape[0]
        if self._dense and size > _MOST_DENSE_VARIABLES:
            raise InputError(f"the backend {backend!r} is dense, and {size} variables are too many")
        self._on_new_bounds()
        self._on_new_tracking()

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        started, p = time.perf_counter(), self._whole
        state = checks.array("x0", x0, (p.nx,))
        status, variables, iterations = self._solve_qp(np.r_[state, self._disturbance.ravel()])
        inputs = np.clip((self._inputs @ variables).reshape(p.horizon, p.nu), *self._input_bounds)
        states = np.empty((p.horizon + 1, p.nx))
        states[0] = state
        for k in range(p.horizon):
            states[k + 1] = p.A @ states[k] + p.B @ inputs[k] + self._disturbance[k]
        plan = np.zeros_like(variables)
        plan[: states.size + inputs.size] = np.r_[states.ravel(), inputs.ravel()]
        values, error = self._rows @ plan, plan - self._target
        excess = np.maximum([self._lower - values, values - self._upper], 0.0)
        cost = error @ self._weight @ error + self._softness @ excess.sum(axis=0) ** 2
        violation = self._worst(excess)
        return Solution(
            status, inputs, states, cost, iterations, time.perf_counter() - started, violation
        )

    def reset(self) -> None:
        """There is no warm start to forget."""

    def _build(self, p: LinearMpc) -> None:
        """The variables are x₀..x_N, u, and a slack for each soft output."""
        N, weights = p.horizon, p.soft_weights()
        soft = np.isfinite(weights)
        sizes = [(N + 1) * p.nx, N * p.nu, N * int(soft.sum())]
        x, u, slack = (
            sp.eye(n, sum(sizes), sum(sizes[:i]), format="csr") for i, n in enumerate(sizes)
        )
        now, ahead, last = x[: -p.nx], x[p.nx :], x[-p.nx :]

        def each(matrix: Array) -> Any:
            return sp.kron(sp.eye(N), sp.csr_matrix(matrix), format="csr")

        P = (
            riccati_cost(*(getattr(p, name)[None] for name in "ABQSR"))[0]
            if p.wants_riccati
            else p.P
        )
        weight = now.T @ each(p.Q) @ now + 2 * now.T @ each(p.S) @ u + u.T @ each(p.R) @ u
        weight += last.T @ sp.csr_matrix(P) @ last + slack.T @ each(np.diag(weights[soft])) @ slack
        self._weight, self._inputs = sp.csc_matrix(weight + weight.T) / 2, u
        self._dynamics = sp.vstack([x[: p.nx], ahead - each(p.A) @ now - each(p.B) @ u], "csc")
        delayed = p.C * p.on_state_alone()[:, None]
        outputs = each(delayed) @ ahead + each(p.C - delayed) @ now + each(p.D) @ u
        outputs -= each(np.eye(p.ny)[:, soft]) @ slack
        self._rows = sp.vstack([outputs, sp.csr_matrix(p.terminal_C) @ last], "csr")
        self._softness = np.r_[np.tile(np.where(soft, weights, 0.0), N), np.zeros(p.size("t"))]

    def _solve_qp(self, equalities: Array) -> tuple[Status, Array, int]:
        import qpsolvers
        from scipy.optimize import linprog

        above, below = np.isfinite(self._upper), np.isfinite(self._lower)
        G = sp.vstack([self._rows[above], -self._rows[below]], "csc")
        h = np.r_[self._upper[above], -self._lower[below]]
        P, G, A = (m.toarray() if self._dense else m for m in (self._weight, G, self._dynamics))
        limits = (G, h) if len(h) else (None, None)
        qp = qpsolvers.Problem(P, -self._weight @ self._target, *limits, A, equalities)
        # qpsolvers tells why a solve failed in a warning, or in the solver's own terms.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = qpsolvers.solve_problem(qp, self._backend, **self._options)
        info = result.extras.get("info")
        iterations = int(getattr(info, "iter", 0))
        if result.found and np.isfinite(result.x).all():
            return Status.SOLVED, result.x, iterations
        why = f"{getattr(info, 'status', '')} {[str(w.message) for w in caught]}".lower()
        status = Status.ITERATION_LIMIT if "iter" in why else Status.NUMERICAL_ERROR
        infeasible = self._conflict or "infeasible" in why
        if not (infeasible or info or caught):  # DAQP does not say why.
            free = (None, None)
            infeasible = linprog(0 * qp.q, *limits, A, equalities, free).status == _NO_POINT
        return Status.INFEASIBLE if infeasible else status, self._target, iterations

    def _worst(self, excess: Array) -> Violation | None:
        p, broken = self._whole, excess * (excess > 10 * self._tolerance)
        if not broken.any():
            return None
        hard = broken * (self._softness == 0)
        side, row = divmod(int((hard if hard.any() else broken).argmax()), broken.shape[1])
        name, amount = ("min", "max")[side], float(broken[side, row])
        if row >= p.horizon * p.ny:
            return Violation(f"terminal_{name}[{row - p.horizon * p.ny}]", p.horizon, amount)
        step, output = divmod(row, p.ny)
        return Violation(
            f"y_{name}[{output}]", step + int(p.on_state_alone()[output]), amount, not hard.any()
        )

    def _over_horizon(self, vectors: Array, extra: int = 0) -> Array:
        return np.broadcast_to(vectors, (self.problem.horizon + extra, vectors.shape[1]))

    def _on_new_bounds(self) -> None:
        y_min, y_max, *self._input_bounds = self._bounds()
        self._lower = np.r_[self._over_horizon(y_min).ravel(), self._vectors["terminal_min"][0]]
        self._upper = np.r_[self._over_horizon(y_max).ravel(), self._vectors["terminal_max"][0]]

    def _on_new_tracking(self) -> None:
        x_ref = self._over_horizon(self._vectors["x_ref"], 1)
        u_ref = self._over_horizon(self._vectors["u_ref"])
        self._disturbance = self._over_horizon(self._vectors["disturbance"])
        self._target = np.zeros(self._weight.shape[0])
        self._target[: x_ref.size + u_ref.size] = np.r_[x_ref.ravel(), u_ref.ravel()]
