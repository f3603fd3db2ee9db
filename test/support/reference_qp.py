"""An independent check: a linear MPC problem as one sparse QP, given to OSQP."""

import numpy as np
import osqp
import scipy.sparse as sp
from scipy.linalg import solve_discrete_are

from symmpc_ros.solvers import UnitMpc


def solve_with_osqp(problem, x0):
    """The inputs, the cost and how many bounds are active; or None if it is infeasible."""
    p = problem.to_linear_mpc() if isinstance(problem, UnitMpc) else problem
    N, nx, nu, ny = p.horizon, p.nx, p.nu, p.ny
    P = solve_discrete_are(p.A, p.B, p.Q, p.R, s=p.S) if isinstance(p.P, str) else p.P
    weights = p.soft_weights()
    soft = np.isfinite(weights)

    def each(matrix):
        return sp.kron(sp.eye(N), sp.csr_matrix(matrix))

    def steps(vector, count, size):
        return np.broadcast_to(vector, (count, size)).ravel()

    # Variables: x₀..x_N, u, and a slack for each soft output.
    sizes = [(N + 1) * nx, N * nu, N * soft.sum()]
    x, u, slack = (sp.eye(n, sum(sizes), k=sum(sizes[:i])).tocsr() for i, n in enumerate(sizes))
    now, ahead, last = x[:-nx], x[nx:], x[-nx:]
    cross = now.T @ each(p.S) @ u
    weight = now.T @ each(p.Q) @ now + cross + cross.T + u.T @ each(p.R) @ u
    weight += (
        last.T @ sp.csr_matrix(P) @ last + slack.T @ sp.diags(np.tile(weights[soft], N)) @ slack
    )
    target = np.r_[steps(p.x_ref, N + 1, nx), steps(p.u_ref, N, nu), np.zeros(sizes[2])]
    delayed = ~p.D.any(axis=1)[:, None]
    y = each(p.C * delayed) @ ahead + each(p.C * ~delayed) @ now + each(p.D) @ u
    equal = np.r_[x0, steps(p.disturbance, N, nx)]
    rows = [x[:nx], ahead - each(p.A) @ now - each(p.B) @ u, y - each(np.eye(ny)[:, soft]) @ slack]
    ends = len(p.terminal_C)
    solver = osqp.OSQP()
    solver.setup(
        sp.csc_matrix(2 * weight), -2 * weight @ target,
        sp.csc_matrix(sp.vstack([*rows, sp.csr_matrix(p.terminal_C) @ last])),
        np.r_[equal, steps(p.y_min, N, ny), steps(p.terminal_min, 1, ends)],
        np.r_[equal, steps(p.y_max, N, ny), steps(p.terminal_max, 1, ends)],
        eps_abs=1e-10, eps_rel=1e-10, eps_prim_inf=1e-7, max_iter=10**6, verbose=False,
    )  # fmt: skip
    result = solver.solve(raise_error=False)
    if result.info.status == "primal infeasible":
        return None
    assert result.info.status == "solved"
    error, active = result.x - target, np.abs(result.y[len(equal) :]) > 1e-6
    return (u @ result.x).reshape(N, nu), error @ weight @ error, int(active.sum())
