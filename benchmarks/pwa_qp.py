"""A PwaMpc with its modes and faces fixed, as a dense QP in the inputs, for other solvers."""

import numpy as np
from scipy.linalg import block_diag


def condense(problem, x0, modes, faces=(), state_limits=None):
    """H, g, c, G, h of: minimise uᵀHu + 2gᵀu + c with Gu ≤ h. None if x0 is not in its mode."""
    N, nu, parts = problem.horizon, problem.nu, problem.subsystems
    x_ref, u_ref = problem.references()
    # Each state and input is a matrix that multiplies (u, 1).
    x = np.column_stack([np.zeros((problem.nx, N * nu)), x0])
    one, weight, rows = np.eye(N * nu + 1)[-1], 0, []

    def limit(H, value, h):
        rows.append((H @ value - np.outer(np.where(np.isfinite(h), h, 0), one))[np.isfinite(h)])

    def square(value, centre, W):
        return (value - np.outer(centre, one)).T @ W @ (value - np.outer(centre, one))

    for k in range(N):
        u = np.eye(N * nu + 1)[k * nu : (k + 1) * nu]
        now = [part.modes[p] for part, p in zip(parts, modes[k], strict=True)]
        H, h = block_diag(*(m.H for m in now)), np.concatenate([m.h for m in now])
        if k:
            limit(H, x, h - problem.border_margin * np.linalg.norm(H, axis=1))
        elif (H @ x0 > h).any():
            return None
        weight += square(x, x_ref[k], problem.Q) + square(u, u_ref[k], problem.R)
        x = block_diag(*(m.A for m in now)) @ x + block_diag(*(m.B for m in now)) @ u
        x += np.outer(np.concatenate([m.f for m in now]), one)
        for value, low, high in (
            (u, problem.u_min, problem.u_max),
            (x, problem.x_min, problem.x_max),
        ):
            limit(np.eye(len(low)), value, high)
            limit(-np.eye(len(low)), value, -low)
        limit(problem.input_set.H, u, problem.input_set.h)
        limit(
            problem.state_set.H, x, problem.state_set.h if state_limits is None else state_limits[k]
        )
        for hole, face in zip(problem.excluded, faces[k] if faces else (), strict=True):
            limit(-hole.H[[face]], x, -hole.h[[face]])
    limit(problem.terminal_set.H, x - np.outer(x_ref[N], one), problem.terminal_set.h)
    weight += square(x, x_ref[N], problem.P)
    G = np.vstack(rows)
    return weight[:-1, :-1], weight[:-1, -1], weight[-1, -1], G[:, :-1], -G[:, -1]
