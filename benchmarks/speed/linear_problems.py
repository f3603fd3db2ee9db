"""Ordinary linear MPC problems, each with a closed loop in which its limits bind."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from symmpc_ros.solvers import LinearMpc, LinearSolver, Status


@dataclass
class Loop:
    """Inputs and states are in boxes about zero. The states' are soft if there is a weight."""

    name: str
    A: np.ndarray
    B: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    u_max: np.ndarray
    x_max: np.ndarray
    horizon: int
    soft_weight: float | None = None

    def __post_init__(self):
        self.nx, self.nu = self.B.shape
        self.Q, self.R = np.diag(self.Q * np.ones(self.nx)), np.diag(self.R * np.ones(self.nu))
        self.u_max, self.x_max = self.u_max * np.ones(self.nu), self.x_max * np.ones(self.nx)
        self.limited = np.flatnonzero(np.isfinite(self.x_max))
        self.P = solve_discrete_are(self.A, self.B, self.Q, self.R)
        self.title = f"{self.name}, {self.nx} states, N = {self.horizon}"

    def problem(self):
        rows = np.eye(self.nx + self.nu)[np.r_[self.limited, self.nx + np.arange(self.nu)]]
        top = np.r_[self.x_max[self.limited], self.u_max]
        return LinearMpc(
            A=self.A, B=self.B, C=rows[:, : self.nx], D=rows[:, self.nx :], Q=self.Q, R=self.R,
            P=self.P, y_min=-top, y_max=top, horizon=self.horizon, soft_weight=self.soft_weight,
        )  # fmt: skip

    def run(self, x, references, disturb):
        """Note each step's state and reference, and in how many steps a limit binds."""
        solver, self.steps, self.binding = LinearSolver(self.problem()), [], 0
        for reference in references:
            self.steps.append((x, reference))
            solver.update(x_ref=reference)
            plan = solver.solve(x)
            assert plan.status is Status.SOLVED, self.title
            at_limit = np.abs(plan.inputs) / self.u_max, np.abs(plan.states[1:]) / self.x_max
            self.binding += any(shares.max() > 1 - 1e-7 for shares in at_limit)
            x = plan.states[1] + disturb()
        return self


def _sampled(rates, inputs, dt):
    nx, nu = np.shape(inputs)
    step = expm(dt * np.pad(np.hstack([rates, inputs]), ((0, nu), (0, 0))))[:nx]
    return np.hsplit(np.where(np.abs(step) > 1e-9, step, 0), [nx])


def _set_points(nx, entries, targets, each):
    references = np.zeros((len(targets), nx))
    references[:, entries] = targets
    return list(np.repeat(references, each, axis=0))


def triple_integrator(horizon, rng):
    plant = _sampled(np.eye(3, k=1), np.eye(3)[:, 2:], 0.2)
    loop = Loop("Triple integrator", *plant, [10, 1, 0.1], 0.1, 2, [np.inf, 1, 1], horizon)
    targets = rng.uniform(2, 4, (3, 1)) * [[1], [-1], [1]]
    return loop.run(
        np.zeros(3), _set_points(3, [0], targets, 25), lambda: [rng.normal() / 50, 0, 0]
    )


def aircraft(horizon, rng):
    """The AFTI-16 of Kapasouris, Athans and Stein. It is unstable, and its pitch is commanded."""
    rates = [
        [-0.0151, -60.5651, 0, -32.174], [-0.0001, -1.3411, 0.9929, 0],
        [0.00018, 43.2541, -0.86939, 0], [0, 0, 1, 0],
    ]  # fmt: skip
    inputs = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
    limits, weights = [np.inf, 0.5, np.inf, 100], [1e-4, 100, 1e-3, 100]
    loop = Loop("AFTI-16", *_sampled(rates, inputs, 0.05), weights, 0.01, 25, limits, horizon)
    targets = rng.uniform(8, 12, (3, 1)) * [[1], [-1], [1]]
    return loop.run(np.zeros(4), _set_points(4, [3], targets, 25), lambda: 0.0)


def quadcopter(horizon, rng):
    """About hovering: position, angles, and the rates of both. The inputs are the four thrusts."""
    rates, inputs = np.eye(12, k=6) - 0.1 * np.diag(np.arange(12) >= 6), np.zeros((12, 4))
    rates[6, 4], rates[7, 3] = 9.81, -9.81
    inputs[8:] = [[1, 1, 1, 1], [0, -14, 0, 14], [-14, 0, 14, 0], [1, -1, 1, -1]]
    limits = np.r_[[np.inf] * 3, 0.5, 0.5, [np.inf] * 7]
    weights = np.r_[[10] * 3, 1, 1, 10, [1] * 3, [0.1] * 3]
    loop = Loop("Quadcopter", *_sampled(rates, inputs, 0.1), weights, 0.1, 1, limits, horizon)
    targets = rng.uniform(1, 4, (5, 3)) * rng.choice([-1, 1], (5, 3))
    gusts = lambda: 0.02 * rng.normal(size=12) * (np.arange(12) // 3 == 2)  # noqa: E731
    return loop.run(np.zeros(12), _set_points(12, [0, 1, 2], targets, 12), gusts)


def masses(count, horizon, rng, soft_weight=None):
    """Unequal springs between two walls, with a force on every second mass."""
    springs = rng.uniform(0.8, 1.2, count + 1)
    stiffness = np.diag(springs[1:-1], 1) + np.diag(springs[1:-1], -1)
    rates = np.eye(2 * count, k=count)
    rates[count:, :count] = stiffness - np.diag(springs[:-1] + springs[1:])
    plant = _sampled(rates, np.eye(2 * count)[:, count::2], 0.5)
    limits = 2.0 if soft_weight else np.r_[[4.0] * count, [np.inf] * count]
    name = "Masses, soft limits" if soft_weight else "Masses"
    return _under_noise(Loop(name, *plant, 1, 0.1, 0.5, limits, horizon, soft_weight), rng)


def dense(states, horizon, rng):
    """Random, and slightly unstable."""
    A, B = rng.normal(size=(states, states)), rng.normal(size=(states, states // 3))
    plant = 1.02 * A / np.abs(np.linalg.eigvals(A)).max(), B / np.sqrt(states)
    return _under_noise(Loop("Dense, soft limits", *plant, 1, 0.1, 0.5, 2, horizon, 100.0), rng)


def _under_noise(loop, rng):
    steps = 40 if loop.nx * loop.horizon <= 1500 else 10
    start, references = rng.uniform(-1.5, 1.5, loop.nx), [np.zeros(loop.nx)] * steps
    return loop.run(start, references, lambda: 0.15 * rng.normal(size=loop.nx))


def loops(rng):
    for horizon in (10, 30, 100):
        yield triple_integrator(horizon, rng)
    for horizon in (10, 30):
        yield aircraft(horizon, rng)
        yield quadcopter(horizon, rng)
    for count, horizon in ((6, 10), (6, 30), (6, 100), (10, 30), (30, 20), (50, 10), (50, 100)):
        yield masses(count, horizon, rng)
    for count, horizon in ((2, 10), (20, 20), (50, 20)):
        yield masses(count, horizon, rng, 100.0)
    for states, horizon in ((9, 20), (30, 50), (100, 10)):
        yield dense(states, horizon, rng)
