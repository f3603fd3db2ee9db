"""General QP solvers behind one call, with set-up apart from the solve."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import clarabel
import numpy as np
import osqp
import piqp
import scipy.sparse as sp


@dataclass
class SparseQp:
    """min ½xᵀPx + qᵀx subject to Ax = b, Gx ≤ h and lower ≤ x ≤ upper."""

    P: sp.spmatrix
    q: np.ndarray
    A: sp.spmatrix
    b: np.ndarray
    G: sp.spmatrix
    h: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    inputs: Callable[[np.ndarray], np.ndarray]
    """From a solution of the QP to the MPC problem's inputs."""


def set_up_piqp(qp, _time_limit=None):
    solver = piqp.SparseSolver()
    settings = solver.settings
    P, A, G = (sp.csc_matrix(matrix) for matrix in (qp.P, qp.A, qp.G))
    solver.setup(P, qp.q, A, qp.b, G, None, qp.h, qp.lower, qp.upper)

    def solve(tolerance):
        settings.eps_abs = settings.eps_duality_gap_abs = tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = 1e-3 * tolerance
        solver.solve()
        return solver.result.x, solver.result.info.status == piqp.PIQP_SOLVED

    return solve


def set_up_osqp(qp, time_limit, start=None):
    """Its solve returns the solution, and the `start` for a similar QP."""
    bounded = np.isfinite(qp.lower) | np.isfinite(qp.upper)
    rows = sp.vstack([qp.A, qp.G, sp.identity(len(qp.q), format="csr")[bounded]])
    lower = np.r_[qp.b, np.full(len(qp.h), -np.inf), qp.lower[bounded]]
    upper = np.r_[qp.b, qp.h, qp.upper[bounded]]
    solver, started = osqp.OSQP(), time.perf_counter()
    solver.setup(
        sp.csc_matrix(sp.triu(qp.P)), qp.q, sp.csc_matrix(rows), lower, upper,
        polishing=True, check_termination=10, max_iter=10**6,
        verbose=False,
    )  # fmt: skip
    solver.update_settings(time_limit=_after_set_up(time_limit, started))

    if start:
        solver.update_settings(rho=start.info.rho_estimate)
        solver.warm_start(x=start.x, y=start.y)

    def solve(tolerance):
        solver.update_settings(eps_abs=tolerance, eps_rel=tolerance)
        result = solver.solve(raise_error=False)
        return result.x, result

    return solve


def set_up_clarabel(qp, time_limit):
    eye = sp.identity(len(qp.q), format="csr")
    above, below = np.isfinite(qp.upper), np.isfinite(qp.lower)
    rows = sp.vstack([qp.A, qp.G, eye[above], -eye[below]])
    sides = np.r_[qp.b, qp.h, qp.upper[above], -qp.lower[below]]
    cones = [clarabel.ZeroConeT(len(qp.b)), clarabel.NonnegativeConeT(len(sides) - len(qp.b))]
    settings = clarabel.DefaultSettings()
    settings.verbose, started = False, time.perf_counter()
    settings.iterative_refinement_enable = False  # Faster here, and as accurate.
    solver = clarabel.DefaultSolver(
        sp.csc_matrix(sp.triu(qp.P)), qp.q, sp.csc_matrix(rows), sides, cones, settings
    )
    settings.time_limit = _after_set_up(time_limit, started)

    def solve(tolerance):
        settings.tol_feas = settings.tol_gap_abs = tolerance
        settings.tol_gap_rel = 1e-3 * tolerance
        solver.update(settings=settings)
        result = solver.solve()
        return np.array(result.x), result.status == clarabel.SolverStatus.Solved

    return solve


def _after_set_up(time_limit, started):
    """These solvers count their set-up against their time limit."""
    return time_limit + time.perf_counter() - started
