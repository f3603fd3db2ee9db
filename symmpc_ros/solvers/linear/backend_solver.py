"""A linear MPC problem as one sparse QP, for any solver that qpsolvers knows."""

import time
import warnings
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.linear.admm import DEFAULT_TOLERANCE
from symmpc_ros.solvers.linear.base_solver import BaseSolver
from symmpc_ros.solvers.linear.problem import LinearMpc
from symmpc_ros.solvers.linear.unit_problem import UnitMpc
from symmpc_ros.solvers.qp.interior import settling
from symmpc_ros.solvers.qp.interior.program import Program
from symmpc_ros.solvers.qp.interior.whole import load_kernels
from symmpc_ros.solvers.solution import Solution, Status

_MOST_DENSE_VARIABLES = 5000
# First-order solvers stop far too soon for control by default.
_TOLERANCES = {
    "osqp": ("eps_abs", "eps_rel"), "proxqp": ("eps_abs",), "qpalm": ("eps_abs", "eps_rel"),
    "scs": ("eps_abs", "eps_rel"),
}  # fmt: skip
_OPTIONS: dict[str, dict[str, float]] = {
    "osqp": {"max_iter": 100_000, "raise_error": False},
    "piqp": {"eps_duality_gap_abs": 1e-11, "eps_duality_gap_rel": 1e-11},
}


class BackendSolver(BaseSolver):
    """Solves a linear MPC problem with a third-party QP solver, to cross-check `LinearSolver`.

    If the backend finds no plan that passes the check, the interior-point method decides, and the
    solution's `method` says so.

    Args:
        problem: The `LinearMpc` or `UnitMpc` to solve.
        backend: The name of an installed solver that qpsolvers knows, such as "osqp".
        tolerance: The wanted accuracy. OSQP, ProxQP, QPALM and SCS are given a hundredth of it as
            their stopping tolerance, and other backends ignore it.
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
        self._backend, tolerance = backend, checks.positive("tolerance", tolerance)
        self._options = dict.fromkeys(_TOLERANCES.get(backend, ()), 1e-2 * tolerance)
        self._options |= _OPTIONS.get(backend, {})
        self._on_new_bounds()
        self._build()
        self._dense, size = backend not in qpsolvers.sparse_solvers, self._weight.shape[0]
        if self._dense and size > _MOST_DENSE_VARIABLES:
            raise InputError(f"the backend {backend!r} is dense, and {size} variables are too many")
        load_kernels()

    def solve(
        self, x0: ArrayLike, time_limit: float | None = None, iteration_limit: int | None = None
    ) -> Solution:
        """Plan from the state `x0`. Every solve starts cold and runs to its end.

        Args:
            x0: The current state, of shape (nx,).
            time_limit: Ignored. It is accepted so that calls to `LinearSolver` work unchanged.
            iteration_limit: Ignored, like `time_limit`.

        Returns:
            The plan and its status.
        """
        started, statement, budget = time.monotonic(), self._statement, Budget()
        program = statement.program(statement.whole, checks.array("x0", x0, (self.problem.nx,)))
        if self._conflict:
            plan = statement.plan(program, program.centre, Status.INFEASIBLE, settled=False)
            return replace(plan, violation=self._conflict)
        z, forces, budget.used = self._solve_qp(program)
        answer, method = settling.judge(program, z, forces), self._backend
        if not answer.check.passed:
            answer, method = settling.settle(program, budget), settling.METHOD
        figures = {"iterations": budget.used, "solve_time": time.monotonic() - started}
        return statement.solution(program, answer, method=method, **figures)

    def reset(self) -> None:
        """Do nothing, since this solver has no warm start to forget."""

    def _build(self) -> None:
        """The variables are (x, u) of each step, x_N, and a slack for each soft row."""
        whole, N, nx = self._statement.whole, self.problem.horizon, self.problem.nx
        softness = self._statement.program(whole, np.zeros(nx)).softness
        planned, soft = N * (nx + whole.nu) + nx, np.flatnonzero(softness)
        width = planned + len(soft)
        z = sp.eye((N + 1) * (nx + whole.nu), planned) @ sp.eye(planned, width)
        slacks = sp.eye(len(soft), width, planned)
        stage, end = (sp.csr_matrix(hessian) for hessian in whole.hessians)
        self._tracking = z.T @ sp.block_diag([sp.kron(sp.eye(N), stage), end])
        penalty = slacks.T @ sp.diags(1 / softness[soft]) @ slacks
        self._weight, self._z = sp.csc_matrix(self._tracking @ z + penalty), z
        ahead = sp.kron(sp.eye(N + 1, k=-1), sp.csr_matrix(whole.stages.dynamics[0]))
        self._dynamics = sp.csc_matrix(
            (sp.kron(sp.eye(N + 1), sp.eye(nx, stage.shape[0])) - ahead) @ z
        )
        rows = sp.kron(sp.eye(N + 1), sp.csr_matrix(whole.stages.patterns)) @ z
        self._rows = sp.csr_matrix(rows - sp.eye(len(softness), format="csc")[:, soft] @ slacks)

    def _solve_qp(self, program: Program) -> tuple[Array, Array | None, int]:
        """The plan, the rows' forces if it found them, and its iterations."""
        import qpsolvers

        above, below = np.isfinite(program.upper), np.isfinite(program.lower)
        G = sp.vstack([self._rows[above], -self._rows[below]], "csc")
        h = np.r_[program.upper[above], -program.lower[below]]
        P, G, A = (m.toarray() if self._dense else m for m in (self._weight, G, self._dynamics))
        limits, q = (G, h) if len(h) else (None, None), -self._tracking @ program.centre.ravel()
        # qpsolvers warns where a solve fails.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            qp = qpsolvers.Problem(P, q, *limits, A, program.offsets.ravel())
            result = qpsolvers.solve_problem(qp, self._backend, **self._options)
        iterations = int(getattr(result.extras.get("info"), "iter", 0))
        if not result.found or (len(h) and result.z is None):
            return program.centre, None, iterations
        forces, given = np.zeros(len(above)), result.z.clip(min=0) if len(h) else h
        forces[above] -= given[: above.sum()]
        forces[below] += given[above.sum() :]
        return (self._z @ result.x).reshape(program.centre.shape), forces, iterations

    def _on_new_bounds(self) -> None:
        self._take_bounds()

    def _on_new_tracking(self) -> None:
        """Each solve reads the vectors afresh."""
