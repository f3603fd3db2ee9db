"""Seeded linear MPC problems. Each is drawn in plain units, and then put into awkward ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from support.random_mpc import random_problem
from support.torture.references import edge_of_feasibility
from symmpc_ros.solvers import LinearMpc

PLANTS = ("dense", "near identity", "integrators", "oscillators", "upright", "symmetric", "cyclic")
WEIGHTS = ("plain", "heavy end", "tiny stage", "spread", "free inputs", "one output")
LIMITS = ("inputs", "saturated", "states", "mixed", "soft", "equalities", "barely in", "barely out")


@dataclass(frozen=True)
class Case:
    kinds: tuple[str, str, str]
    plain: LinearMpc
    start: np.ndarray
    state_units: np.ndarray
    """The user's state is the plain one times these, and likewise for the next three."""
    input_units: np.ndarray
    row_units: np.ndarray
    cost_unit: float

    @property
    def x0(self):
        return self.start * self.state_units

    @property
    def problem(self):
        p, x, u, cost = self.plain, self.state_units, self.input_units, self.cost_unit
        y, t = np.split(self.row_units, [p.ny])
        return LinearMpc(
            A=x[:, None] * p.A / x, B=x[:, None] * p.B / u, C=y[:, None] * p.C / x,
            D=y[:, None] * p.D / u, Q=cost * p.Q / np.outer(x, x), R=cost * p.R / np.outer(u, u),
            S=cost * p.S / np.outer(x, u), P=cost * p.P / np.outer(x, x), horizon=p.horizon,
            y_min=p.y_min * y, y_max=p.y_max * y, x_ref=p.x_ref * x, u_ref=p.u_ref * u,
            disturbance=p.disturbance * x, soft_weight=cost * p.soft_weights() / y**2,
            terminal_C=t[:, None] * p.terminal_C / x, terminal_min=p.terminal_min * t,
            terminal_max=p.terminal_max * t,
        )  # fmt: skip


def draw(seed, *, plants=PLANTS, weights=WEIGHTS, limits=LIMITS, longest=200):
    rng = np.random.default_rng(seed)
    kinds = tuple(str(rng.choice(choices)) for choices in (plants, weights, limits))
    horizon = round(np.exp(rng.uniform(np.log(2), np.log(longest))))
    horizon = longest if rng.random() < 0.05 else horizon
    if kinds[0] in ("symmetric", "cyclic"):
        return _of_units(rng, kinds, min(horizon, 30))
    A, B = _plant(rng, kinds[0])
    start = rng.normal(size=len(A)) * 10 ** rng.uniform(-0.5, 1)
    plain = LinearMpc(
        A, B, None, None, y_min=[], y_max=[], horizon=horizon, **_weights(rng, kinds[1], *B.shape)
    )
    if rng.random() < 0.4:
        plain = replace(plain, x_ref=rng.normal(size=len(A)), u_ref=0.1 * rng.normal(size=plain.nu))
    plain, start = _limited(rng, kinds[2], plain, start)
    sizes, spread = (plain.nx, plain.nu, plain.ny + plain.size("t")), rng.integers(3)
    units = [10 ** rng.uniform(-6, 7, size if spread == 2 else 1) * np.ones(size) for size in sizes]
    units = [unit if spread else np.ones_like(unit) for unit in units]
    return Case(
        kinds, plain, start, *units, 10 ** rng.uniform(-8, 8) if rng.random() < 0.3 else 1.0
    )


def _plant(rng, kind):
    nx, nu = rng.integers(2, 9), rng.integers(1, 4)
    A, B = rng.normal(size=(nx, nx)), rng.normal(size=(nx, nu))
    if kind == "dense":
        return A * rng.uniform(0.5, 1.5) / _radius(A), B
    if kind == "near identity":
        A = np.eye(nx) + rng.uniform(0.02, 0.25) * A
        return A * min(1.5 / _radius(A), 1), B
    if kind == "integrators":
        order, nu = rng.integers(1, 6), min(nu, 2)
        step = expm(10 ** rng.uniform(-1.5, 0) * np.eye(order + 1, k=1))[:order]
        return np.kron(np.eye(nu), step[:, :order]), np.kron(np.eye(nu), step[:, order:])
    n = max(nx // 2, 1)
    springs = A[:n, :n] @ A[:n, :n].T + 0.3 * np.eye(n)
    rates = np.zeros((2 * n + nu, 2 * n + nu))
    rates[:n, n : 2 * n], rates[n : 2 * n, 2 * n :] = np.eye(n), B[:n]
    rates[n : 2 * n, :n] = springs if kind == "upright" else -springs
    step = expm(rng.uniform(0.05, np.log(1.5)) / np.sqrt(_radius(springs)) * rates)[: 2 * n]
    return np.split(step, [2 * n], axis=1)


def _radius(A):
    return np.abs(np.linalg.eigvals(A)).max()


def _weights(rng, kind, nx, nu):
    Q, R, P = np.eye(nx), 10 ** rng.uniform(-2, 1) * np.eye(nu), rng.choice([0, 1, 10]) * np.eye(nx)
    if kind == "heavy end":
        P = 10 ** rng.uniform(4, 8) * np.eye(nx)
    if kind == "tiny stage":
        Q, R, P = *(10 ** rng.uniform(-8, -3) * np.eye(n) for n in (nx, nu)), np.eye(nx)
    if kind == "spread":
        Q, R, P = (np.diag(10 ** rng.uniform(-8, 8, n)) for n in (nx, nu, nx))
    if kind == "free inputs":
        R = R * (np.arange(nu) >= rng.integers(1, nu + 1))
    if kind == "one output":
        output = rng.normal(size=nx)
        Q = P = np.outer(output, output)
    return {"Q": Q, "R": R, "P": P}


def _regulated(rng, p, x):
    """The states and inputs of a sluggish regulator. Limits round them can be kept."""
    cost, states, inputs, effort = np.eye(p.nx), [x], [], 10 ** rng.uniform(0, 2) * np.eye(p.nu)
    for _ in range(max(p.horizon, 20)):
        gain = np.linalg.solve(effort + p.B.T @ cost @ p.B, p.B.T @ cost @ p.A)
        closed = p.A - p.B @ gain
        cost = np.eye(p.nx) + gain.T @ effort @ gain + closed.T @ cost @ closed
    for _ in range(p.horizon):
        inputs.append(-gain @ states[-1])
        states.append(p.A @ states[-1] + p.B @ inputs[-1])
    return np.array(states), np.array(inputs)


def _limited(rng, kind, p, start):
    (nx, nu), (states, inputs) = p.B.shape, _regulated(rng, p, start)
    rows = [
        np.eye(nu, nx + nu, nx)[rng.random(nu) < (1 if kind in ("inputs", "saturated") else 0.9)]
    ]
    if kind not in ("inputs", "saturated"):
        rows.append(np.eye(nx, nx + nu)[rng.permutation(nx)[: rng.integers(1, nx + 1)]])
    if kind in ("mixed", "equalities"):
        rows.append(
            rng.normal(size=(3, nx + nu)) * np.repeat([[1, 1], [1, 0], [0, 1]], [nx, nu], 1)
        )
    rows = np.vstack(rows)
    if rng.random() < 0.3:  # Repeated, scaled and zero rows.
        rows = np.vstack([rows, rows[rng.integers(len(rows), size=3)] * [[1], [-2.5], [0]]])
    C, D = np.split(rows, [nx], axis=1)
    values = np.where(D.any(axis=1), states[:-1] @ C.T + inputs @ D.T, states[1:] @ C.T)
    size = np.abs(values).max(axis=0) + 1e-3
    margins = rng.uniform(0.01, 0.5, (2, len(rows))) * size
    low, high = (
        np.minimum(values.min(axis=0), 0) - margins[0],
        np.maximum(values.max(axis=0), 0) + margins[1],
    )
    low[rng.random(len(rows)) < 0.1] = -np.inf
    changes = {"C": C, "D": D, "y_min": low, "y_max": high}
    if kind == "saturated":
        changes |= {"y_min": -(top := size * rng.uniform(0.05, 0.8)), "y_max": top}
    if kind == "soft":
        changes["soft_weight"], start = 10 ** rng.uniform(0, 8), start * rng.uniform(1, 1.6)
    if kind == "equalities":
        ends = np.eye(nx)[rng.integers(nx, size=rng.integers(1, nx + 2))]
        changes |= {
            "terminal_C": ends,
            "terminal_min": ends @ states[-1],
            "terminal_max": ends @ states[-1],
        }
        low, high = (np.tile(side, (p.horizon, 1)) for side in (low, high))
        pinned = rng.random(low.shape) < rng.choice([0, 0.02, 0.1])
        changes |= {"y_min": np.where(pinned, values, low), "y_max": np.where(pinned, values, high)}
    p = replace(p, **changes)
    return p, _at_the_edge(rng, kind, p, start)


def _at_the_edge(rng, kind, p, start):
    if not kind.startswith("barely"):
        return start
    nudge = 10 ** rng.uniform(-4, -1) * (1 if kind == "barely out" else -1)
    return start * edge_of_feasibility(p, start) * (1 + nudge)


def _of_units(rng, kinds, horizon):
    """Equal units, all in the same units of measurement, so that they stay equal."""
    stated, start = random_problem(rng, kinds[0], radius=rng.uniform(0.7, 1.5), horizon=horizon)
    p = stated.to_linear_mpc()
    stage, end = {
        "heavy end": (1, 10 ** rng.uniform(4, 8)),
        "tiny stage": (10 ** rng.uniform(-8, -3), 1),
    }.get(kinds[1], (1, 1))
    effort = stage * (kinds[1] != "free inputs")
    p = replace(p, Q=stage * p.Q, S=effort * p.S, R=effort * p.R, P=end * p.Q)
    sizes, scaled = (p.nx, p.nu, p.ny + p.size("t")), rng.random() < 0.5
    units = [np.full(size, 10 ** (rng.uniform(-6, 7) * scaled)) for size in sizes]
    return Case(kinds, p, _at_the_edge(rng, kinds[2], p, start), *units, 1.0)
