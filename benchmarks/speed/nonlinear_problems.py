"""Nonlinear MPC problems, each with a start from which its limits bind, and a plant."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.nonlinear_dynamics import runge_kutta
from benchmarks.nonlinear_models import HANGING, pendulum
from symmpc_ros.apps.nonlinear.models import chain
from symmpc_ros.solvers import Constraint, NonlinearMpc


@dataclass
class Loop:
    name: str
    problem: NonlinearMpc
    x0: Any
    steps: int
    mismatch: float
    """The plant's parameter over the model's."""

    def __post_init__(self):
        p = self.problem
        self.title = f"{self.name}, {p.nx} states, N = {p.horizon}"
        self.plant = runge_kutta(self.dynamics(self.mismatch), p.dt, 20)

    def dynamics(self, factor=1.0):
        p = self.problem
        x, u = ca.SX.sym("x", p.nx), ca.SX.sym("u", p.nu)
        return ca.Function("rates", [x, u], [p.dynamics(x, u, factor * p.parameters[0])])


def car(rng):
    """A kinematic bicycle goes round a disc, within its grip. Both limits are hard."""
    x, u, length = ca.SX.sym("x", 5), ca.SX.sym("u", 2), ca.SX.sym("length")
    turning = x[3] * ca.tan(x[4]) / length
    rates = ca.vertcat(x[3] * ca.cos(x[2]), x[3] * ca.sin(x[2]), turning, u)
    distance = ca.Function("distance", [x, u], [ca.norm_2(x[:2] - ca.DM([12, -0.8]))])
    grip = ca.Function("grip", [x, u], [u[0] ** 2 + (x[3] ** 2 * ca.tan(x[4]) / 2.7) ** 2])
    weights = np.diag([0, 1, 1, 1, 0.1])
    problem = NonlinearMpc(
        ca.Function("car", [x, u, length], [rates]), 0.1, 20, weights, np.diag([0.1, 1]), weights,
        [-4, -0.6], [3, 0.6], x_ref=[0, 0, 0, 8, 0], parameters=[2.7],
        constraints=[Constraint(distance, lower=2), Constraint(grip, upper=16)],
    )  # fmt: skip
    return Loop("Car, nonlinear limits", problem, np.array([0, 0, 0, rng.uniform(2, 3), 0]), 40, 1)


def swinging_chain(balls, rng, *, limits_speed=False):
    """Its last ball has been pulled aside for a second. That ball's speed may have a limit."""
    problem, name = chain(balls), "Chain"
    if limits_speed:
        x, u = ca.SX.sym("x", problem.nx), ca.SX.sym("u", 3)
        speed = Constraint(ca.Function("speed", [x, u], [ca.sumsqr(u)]), upper=1)
        problem, name = chain(balls, constraints=[speed]), "Chain, nonlinear limit"
    loop, pull = Loop(name, problem, problem.x_ref[0], 25, 1.015), rng.uniform(0.9, 1, 3)
    for _ in range(5):
        loop.x0 = loop.plant(loop.x0, pull * [-1, 1, 1]).full().ravel()
    return loop


def loops(rng):
    yield Loop("Pendulum", pendulum(), HANGING + 0.01 * rng.normal(size=4), 40, 1.1)
    yield car(rng)
    yield swinging_chain(5, rng)
    yield swinging_chain(7, rng, limits_speed=True)
    yield swinging_chain(11, rng)
