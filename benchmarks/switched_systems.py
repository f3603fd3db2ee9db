"""Random switched systems whose limits bind, and their QPs for DAQP. Tests use them too."""

import itertools

import daqp
import numpy as np

from symmpc_ros.solvers import SwitchedMpc


def random_system(rng, states=10, inputs=8, modes=4, horizon=8, *, tight=False, tube=None):
    """A problem and its x0. Modes are unrelated and a little unstable.

    The state's limits, a box and three faces that turn every step, lie close round a motion that
    some modes and inputs give. So there is a plan, and it is not the unconstrained one. A `tight`
    box has each state's own range, and a `tube` holds every state so near to that motion.
    """
    A = rng.normal(size=(modes, states, states))
    A *= (rng.uniform(0.9, 1.3, modes) / np.abs(np.linalg.eigvals(A)).max(axis=1))[:, None, None]
    B, x0 = rng.normal(size=(modes, states, inputs)) / inputs**0.5, 5 * rng.normal(size=states)
    motion, x = [], x0
    for q in rng.integers(modes, size=horizon):
        x = A[q] @ x + B[q] @ np.clip(-np.linalg.pinv(B[q]) @ A[q] @ x, -1, 1)
        motion.append(x)
    faces = rng.normal(size=(horizon, 3, states)) / states**0.5
    limits = np.einsum("kij,kj->ki", faces, motion) + rng.uniform(0.1, 0.5, (horizon, 3))
    if tube:
        faces = np.tile(np.r_[np.eye(states), -np.eye(states)], (horizon, 1, 1))
        limits = np.einsum("kij,kj->ki", faces, motion) + tube
    box, identity = 1.1 * np.abs(motion).max(), np.eye(states)
    box = 1.02 * np.abs(motion).max(axis=0) if tight else box
    problem = SwitchedMpc(
        A, B, identity, np.eye(inputs), 5 * identity, horizon, -1, 1, -box, box,
        state_set=(faces, limits),
    )  # fmt: skip
    return problem, x0


def cost_of_modes(problem, x0, modes):
    """The condensed QP of one sequence, without its switching costs."""
    steps, nx, nu = problem.horizon, problem.nx, problem.nu
    x_ref = np.broadcast_to(problem.x_ref, (steps + 1, nx))
    u_ref = np.broadcast_to(problem.u_ref, (steps, nu))
    # Everything is a matrix on (inputs, 1).
    basis = np.eye(steps * nu + 1)
    x, one, cost, rows = np.outer(x0, basis[-1]), basis[-1], np.zeros_like(basis), []

    def at_most(left, right):
        rows.append((left - np.outer(np.nan_to_num(right, posinf=0), one))[right < np.inf])

    def squared(weight, value, centre):
        error = value - np.outer(centre, one)
        return error.T @ weight @ error

    for k, q in enumerate(modes):
        u = basis[k * nu : (k + 1) * nu]
        cost += squared(problem.Q, x, x_ref[k]) + squared(problem.R, u, u_ref[k])
        at_most(problem.mode_sets[q].H @ np.r_[x, u], problem.mode_sets[q].h)
        at_most(problem.input_set.H @ u, problem.input_set.h)
        x = problem.A[q] @ x + problem.B[q] @ u + np.outer(problem.f[q], one)
        at_most(np.r_[u, x], np.r_[problem.u_max[q], problem.x_max[q]])
        at_most(-np.r_[u, x], -np.r_[problem.u_min[q], problem.x_min[q]])
        at_most(problem.state_set.H[k] @ x, problem.state_set.h[k])
    cost, G = cost + squared(problem.P, x, x_ref[-1]), np.vstack(rows)
    fixed = ~G[:, :-1].any(axis=1)
    if (G[fixed, -1] > 1e-9).any():
        return np.inf
    data = (cost[:-1, :-1], cost[-1, :-1], G[~fixed, :-1], -G[~fixed, -1])
    _, value, flag, _ = daqp.solve(*map(np.ascontiguousarray, data), primal_tol=1e-9)
    return 2 * value + cost[-1, -1] if flag == 1 else np.inf


def price_of_modes(problem, modes, mode=None, dwelt=None):
    """Infinite if the sequence breaks a transition or a dwell time."""
    price, dwelt = 0.0, np.inf if dwelt is None else dwelt
    for q in modes:
        if mode is not None:
            if not problem.transitions[mode, q] or (q != mode and dwelt < problem.dwell[mode]):
                return np.inf
            price += problem.switch_cost[mode, q]
        price, mode, dwelt = price + problem.mode_cost[q], q, dwelt + 1 if q == mode else 1
    return price


def enumerate_best(problem, x0, **before):
    sequences = itertools.product(range(problem.mode_count), repeat=problem.horizon)
    priced = ((modes, price_of_modes(problem, modes, **before)) for modes in sequences)
    return min(price + cost_of_modes(problem, x0, m) for m, price in priced if price < np.inf)
