"""An independent check of a PwaMpc: every sequence of modes and faces, condensed, given to DAQP."""

import itertools

import daqp
import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.solvers import Mode, PwaMpc


def condense(problem, x0, modes, faces=(), state_limits=None):
    """H, g, c, G, h of: minimise uᵀHu + 2gᵀu + c with Gu ≤ h. None if x0 is not in its mode."""
    N, nu, parts = problem.horizon, problem.nu, problem.subsystems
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
        weight += square(x, problem.x_ref[k], problem.Q) + square(u, problem.u_ref[k], problem.R)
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
    limit(problem.terminal_set.H, x - np.outer(problem.x_ref[N], one), problem.terminal_set.h)
    weight += square(x, problem.x_ref[N], problem.P)
    G = np.vstack(rows)
    return weight[:-1, :-1], weight[:-1, -1], weight[-1, -1], G[:, :-1], -G[:, -1]


def cost_of_choices(problem, x0, modes, faces=()):
    if (qp := condense(problem, x0, modes, faces)) is None:
        return np.inf
    H, g, c, G, h = map(np.ascontiguousarray, qp)
    _, value, flag, _ = daqp.solve(H, g, G, h, primal_tol=1e-9)
    return 2 * value + c.item() if flag == 1 else np.inf


def best_cost(problem, x0):
    def sequences(counts):
        return itertools.product(itertools.product(*map(range, counts)), repeat=problem.horizon)

    return min(
        cost_of_choices(problem, x0, modes, faces)
        for modes in sequences([len(part.modes) for part in problem.subsystems])
        for faces in sequences([len(hole.h) for hole in problem.excluded])
    )


def random_problem(rng, subsystems, modes, horizon, *, hole=False):
    """Regions are slabs in a random direction, and the dynamics jump between them."""
    groups = []
    for _ in range(subsystems):
        normal, cuts = rng.normal(size=2), np.sort(rng.uniform(-1, 1, modes - 1))
        cuts = np.r_[-np.inf, cuts, np.inf]
        groups.append(
            [
                Mode(
                    np.eye(2) * 0.7 + 0.35 * rng.normal(size=(2, 2)), rng.normal(size=(2, 1)),
                    0.2 * rng.normal(size=2), [normal, -normal], [high, -low],
                )
                for low, high in itertools.pairwise(cuts)
            ]
        )  # fmt: skip
    nx, root = (
        2 * subsystems,
        rng.normal(size=(rng.integers(1, 2 * subsystems + 1), 2 * subsystems)),
    )
    faces, size = rng.normal(size=(3, nx)), rng.choice([0.5, 1.0, np.inf])
    return PwaMpc(
        groups if subsystems > 1 else groups[0], root.T @ root, 0.1 * np.eye(subsystems),
        rng.choice([0, 2]) * np.eye(nx), horizon, -size, size, x_max=rng.choice([2.0, np.inf]),
        state_set=(rng.normal(size=(1, nx)), [1.5]), input_set=(np.ones((1, subsystems)), [0.8]),
        terminal_set=(rng.normal(size=(1, nx)), [0.3]), x_ref=0.3 * rng.normal(size=(horizon + 1, nx)),
        excluded=[(faces, np.full(3, 0.4))] if hole else [],
    )  # fmt: skip
