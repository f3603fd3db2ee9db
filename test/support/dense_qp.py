"""An independent check: the whole MPC problem, with its m × m matrices, given to PIQP."""

import numpy as np
import piqp
import scipy.sparse as sp


def solve_mpc(A, B, Q, S, R, P, horizon, x0, *, u_limits, outputs, budget=None, soft_weight=None):
    """The inputs and the cost, or None if PIQP finds no solution.

    `outputs` is (C, D, lower, upper); rows with D = 0 hold at steps 1..N. `budget` is
    (indices, radius) of a 1-norm limit.
    """
    C, D, lower, upper = outputs
    (nx, nu), ny, N = B.shape, len(C), horizon
    # Variables: x₀..x_N, u, t ≥ |u|, and a slack for each output.
    sizes = [(N + 1) * nx, N * nu, N * nu, N * ny]
    x, u, t, slack = (sp.eye(n, sum(sizes), k=sum(sizes[:i])).tocsr() for i, n in enumerate(sizes))
    now, ahead, last = x[:-nx], x[nx:], x[-nx:]

    def each(matrix):
        return sp.kron(sp.eye(N), sp.csr_matrix(matrix))

    cross = now.T @ each(S) @ u
    weight = now.T @ each(Q) @ now + cross + cross.T + u.T @ each(R) @ u
    weight += last.T @ sp.csr_matrix(P) @ last + (soft_weight or 1.0) * slack.T @ slack
    equal = [(x[:nx], x0), (ahead - each(A) @ now - each(B) @ u, np.zeros(N * nx))]
    delayed = ~D.any(axis=1)[:, None]
    y = each(C * delayed) @ ahead + each(C * ~delayed) @ now + each(D) @ u
    ranges = [
        (y - slack if soft_weight else y, np.tile(lower, N), np.tile(upper, N)),
        (u, np.tile(u_limits[0], N), np.tile(u_limits[1], N)),
    ]
    if budget is None:
        equal.append((t, np.zeros(N * nu)))
    else:
        counted = np.isin(np.arange(nu), budget[0])[None, :]
        ranges += [(t + sign * u, np.zeros(N * nu), np.full(N * nu, 1e3)) for sign in (1, -1)]
        ranges.append((each(counted) @ t, np.full(N, -np.inf), np.full(N, budget[1])))
    G = sp.vstack([rows for rows, _, _ in ranges]).tocsr()
    low, high = (np.concatenate([part[i] for part in ranges]) for i in (1, 2))
    bounded = np.isfinite(low) | np.isfinite(high)

    solver, scale = piqp.SparseSolver(), 1 / np.abs(B.T @ Q @ B + R).max()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-14
    solver.setup(
        sp.csc_matrix(2 * scale * weight), np.zeros(sum(sizes)),
        sp.vstack([rows for rows, _ in equal]).tocsc(), np.concatenate([b for _, b in equal]),
        G[bounded].tocsc(), low[bounded], high[bounded],
    )  # fmt: skip
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    z = solver.result.x
    return (u @ z).reshape(N, nu), z @ weight @ z
