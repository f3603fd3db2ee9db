"""What independent solvers make of a problem. They get it in plain units, which suits them best."""

from typing import NamedTuple

import clarabel
import numpy as np
import piqp
import scipy.sparse as sp
from scipy.optimize import linprog

INFEASIBLE = np.inf
_NO_POINT = 2


class Sparse(NamedTuple):
    """min (z − target)ᵀ weight (z − target), subject to Az = b and lower ≤ Gz ≤ upper."""

    weight: sp.spmatrix
    target: np.ndarray
    A: sp.spmatrix
    b: np.ndarray
    G: sp.spmatrix
    lower: np.ndarray
    upper: np.ndarray
    steps: np.ndarray
    """Of G's rows."""

    def one_sided(self):
        above, below = np.isfinite(self.upper), np.isfinite(self.lower)
        return sp.vstack([self.G[above], -self.G[below]]), np.r_[
            self.upper[above], -self.lower[below]
        ]

    def cost(self, z):
        return (z - self.target) @ self.weight @ (z - self.target)


def written_out(p, x0):
    """The variables are x₀..x_N, u, and a slack for each soft output."""
    N, nx, weights = p.horizon, p.nx, p.soft_weights()
    soft = np.isfinite(weights)
    sizes = [(N + 1) * nx, N * p.nu, N * soft.sum()]
    x, u, slack = (sp.eye(n, sum(sizes), k=sum(sizes[:i])).tocsr() for i, n in enumerate(sizes))
    now, ahead, last = x[:-nx], x[nx:], x[-nx:]

    def each(matrix):
        return sp.kron(sp.eye(N), sp.csr_matrix(matrix), "csr")

    def steps(vector, count, size):
        return np.broadcast_to(vector, (count, size)).ravel()

    cross, delayed = now.T @ each(p.S) @ u, ~p.D.any(axis=1)[:, None]
    weight = now.T @ each(p.Q) @ now + cross + cross.T + u.T @ each(p.R) @ u
    weight += last.T @ sp.csr_matrix(p.P) @ last + slack.T @ each(np.diag(weights[soft])) @ slack
    y = each(p.C * delayed) @ ahead + each(p.C * ~delayed) @ now + each(p.D) @ u
    ends = len(p.terminal_C)
    return Sparse(
        weight,
        np.r_[steps(p.x_ref, N + 1, nx), steps(p.u_ref, N, p.nu), np.zeros(sizes[2])],
        sp.vstack([x[:nx], ahead - each(p.A) @ now - each(p.B) @ u], "csr"),
        np.r_[x0, steps(p.disturbance, N, nx)],
        sp.vstack(
            [y - each(np.eye(p.ny)[:, soft]) @ slack, sp.csr_matrix(p.terminal_C) @ last], "csr"
        ),
        np.r_[steps(p.y_min, N, p.ny), steps(p.terminal_min, 1, ends)],
        np.r_[steps(p.y_max, N, p.ny), steps(p.terminal_max, 1, ends)],
        np.r_[(np.arange(N)[:, None] + delayed.T).ravel(), np.full(ends, N)],
    )


def agreed_cost(problem, x0):
    """The best cost, or INFEASIBLE, where two solvers agree on it; else None."""
    qp = written_out(problem, x0)
    first = _by_clarabel(qp, 1.0)
    if first == INFEASIBLE:
        return INFEASIBLE if is_feasible(qp) is False else None
    # Their tolerances are partly absolute, so they are best at a cost near 1.
    scale = 1 / first if first and 1e-12 < first < 1e14 else 1.0
    second = _by_piqp(qp, scale)
    if second is not None and not _agree(first, second):
        first = _by_clarabel(qp, scale)
    return min(first, second) if _agree(first, second) else None


def is_feasible(qp, last_step=np.inf):
    """By HiGHS, for the limits up to that step. None if it cannot tell."""
    kept = qp.steps <= last_step
    G, h = qp._replace(G=qp.G[kept], lower=qp.lower[kept], upper=qp.upper[kept]).one_sided()
    # Left to itself it can cycle for good.
    found = linprog(0 * qp.target, G, h, qp.A, qp.b, (None, None), options={"time_limit": 0.5})
    return {0: True, _NO_POINT: False}.get(found.status)


def edge_of_feasibility(problem, x0):
    """The largest multiple of x0 from which the limits can be kept, up to 100."""
    qp = written_out(problem, 0 * x0)
    (G, h), column = qp.one_sided(), np.r_[-x0, np.zeros(len(qp.b) - len(x0))][:, None]
    rows, size = (
        sp.bmat([[qp.A, sp.csr_matrix(column)], [G, None], [None, [[1], [-1]]]]),
        len(qp.target) + 1,
    )
    result = _clarabel(
        sp.csc_matrix((size, size)), -np.eye(1, size, size - 1)[0], rows, qp.b, np.r_[h, 100, 0]
    )
    return result.x[-1] if "Solved" in str(result.status) else 1.0


def _agree(first, second):
    return first is not None and second is not None and abs(first - second) <= 1e-6 * second + 1e-14


def _clarabel(P, q, rows, equal, below):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below))]
    return clarabel.DefaultSolver(P, q, rows.tocsc(), np.r_[equal, below], cones, settings).solve()


def _by_clarabel(qp, scale):
    """About the target, the cost has no constant that would spoil a relative gap."""
    (G, h), weight = qp.one_sided(), sp.triu(2 * scale * qp.weight, format="csc")
    sides = qp.b - qp.A @ qp.target, h - G @ qp.target
    result = _clarabel(weight, 0 * qp.target, sp.vstack([qp.A, G]), *sides)
    if "PrimalInfeasible" in str(result.status):
        return INFEASIBLE
    return qp.cost(qp.target + result.x) if "Solved" in str(result.status) else None


def _by_piqp(qp, scale):
    solver, bounded = piqp.SparseSolver(), np.isfinite(qp.lower) | np.isfinite(qp.upper)
    bounded &= qp.G.getnnz(axis=1) > 0
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-11
    at_target = qp.G @ qp.target
    solver.setup(
        sp.csc_matrix(2 * scale * qp.weight), 0 * qp.target, qp.A.tocsc(), qp.b - qp.A @ qp.target,
        qp.G[bounded].tocsc(), (qp.lower - at_target)[bounded], (qp.upper - at_target)[bounded],
    )  # fmt: skip
    return qp.cost(qp.target + solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None
