"""Cranes, pendulums, arms and drives."""

import casadi as ca
import numpy as np

from support.literature.writing import GRAVITY, INF, Symbols, between
from symmpc_ros.apps.nonlinear.models import chain, pendulum
from symmpc_ros.solvers import NonlinearMpc


def crane():
    """A trolley and a hoist, whose load must clear a wall."""
    m = Symbols(6, 2)
    x, v, rope, hoist, angle, swing, push, pull = m.all
    bend = -(GRAVITY * ca.sin(angle) + push * ca.cos(angle) + 2 * hoist * swing) / rope
    depth, place = rope * ca.cos(angle), x + rope * ca.sin(angle)
    weights = [1, 2, 2, 1, 1, 4]
    return NonlinearMpc(
        m.function(v, push, hoist, pull, swing, bend), 0.15, 40, weights, [0.05, 0.05], weights,
        -2, 2, x_ref=[2, 0, 2, 0, 0, 0], x_min=[-INF, -INF, 0.3, -INF, -INF, -0.3],
        x_max=[*[INF] * 5, 0.3], constraints=[m.limit(-INF, [depth - 0.2 * place**2], 1.25)],
    ), between([-3, 0, 1, 0, -0.05, 0], [-2.1, 0, 2, 0, 0.05, 0])  # fmt: skip


def cart_pendulum():
    """A swing-up on a short rail."""
    top = np.array([1.5, INF, INF, INF])
    problem = pendulum(horizon=40, u_min=-25, u_max=25, x_min=-top, x_max=top, angles=[])
    return problem, between([-0.5, 2.4, -1, -1], [0.5, np.pi, 1, 1])


def _two_links(m, torques):
    """Unit masses at the ends of links of 0.5 m. The angles count from upright."""
    first, second, a, b = m.all[:4]
    c, s = 0.25 * ca.cos(second), 0.25 * ca.sin(second)
    inertia = ca.blockcat([[0.75 + 2 * c, 0.25 + c], [0.25 + c, 0.25]])
    outer = 0.5 * GRAVITY * ca.sin(first + second)
    forces = ca.vertcat(s * b * (2 * a + b) + GRAVITY * ca.sin(first) + outer, outer - s * a**2)
    return m.function(a, b, ca.solve(inertia, forces + torques - 0.1 * m.x[2:]))


def acrobot():
    """A swing-up by the elbow alone."""
    m = Symbols(4, 1)
    return NonlinearMpc(
        _two_links(m, ca.vertcat(0, m.u)), 0.05, 60, [1, 1, 0.1, 0.1], [0.1], [500, 500, 50, 50],
        -10, 10, substeps=2,
    ), between([2.7, -0.3, -0.5, -0.5], [3.1, 0.3, 0.5, 0.5])  # fmt: skip


def two_link_arm():
    """Its hand goes to a point, round a post."""
    m = Symbols(4, 2)
    first, second = m.all[:2]
    hand = 0.5 * ca.vertcat(*(f(first) + f(first + second) for f in (ca.sin, ca.cos)))
    miss = hand - ca.DM([0.6, 0.3])
    return NonlinearMpc(
        _two_links(m, m.u), 0.04, 40, [0, 0, 0.05, 0.05], [1e-3, 1e-3], [0, 0, 1, 1], [-25, -10],
        [25, 10], residual=m.function(3 * miss), terminal_residual=m.at_the_end(20 * miss),
        constraints=[m.limit(0.04, [ca.sumsqr(hand - ca.DM([0.1, 0.8]))], INF)],
    ), between([-2, 0.4, 0, 0], [-1.2, 1.2, 0, 0])  # fmt: skip


def hanging_chain():
    problem = chain(balls=4, horizon=25, soft_weight=INF)
    shaken = np.r_[np.zeros(9), np.full(6, 0.25)]
    return problem, between(problem.x_ref[0] - shaken, problem.x_ref[0] + shaken)


def levitation():
    """A steel ball under a magnet, in metres, amperes and volts."""
    m = Symbols(3, 1)
    gap, v, current, voltage = m.all
    dynamics = m.function(
        v, GRAVITY - 9.81e-4 * (current / gap) ** 2, (voltage - 10 * current) / 0.1
    )
    return NonlinearMpc(
        dynamics, 0.004, 40, [1e6, 100, 0], [1e-3], [1e7, 1e3, 0], 0, 24, x_ref=[0.01, 0, 1],
        u_ref=10, x_min=[0.003, -INF, 0], x_max=[0.02, INF, 2],
    ), between([0.006, -0.05, 0.6], [0.015, 0.05, 1.2])  # fmt: skip


def synchronous_motor():
    """A step in speed, within the circles of voltage and current."""
    m = Symbols(3, 2)
    d, q, speed, u_d, u_q = m.all
    dynamics = m.function(
        (u_d - 0.5 * d + speed * 4e-3 * q) / 2.5e-3,
        (u_q - 0.5 * q - speed * (2.5e-3 * d + 0.1)) / 4e-3,
        13.5 * (0.1 - 1.5e-3 * d) * q / 4e-4,
    )
    return NonlinearMpc(
        dynamics, 4e-4, 40, [1e-2, 1e-2, 1e-3], [1e-5, 1e-5], [0, 1, 1e-2], x_ref=[0, 0, 1100],
        constraints=[m.limit(-INF, [ca.sumsqr(m.u), d**2 + q**2], [100**2, 15**2])],
    ), between([-3, -5, -300], [0, 5, 800])  # fmt: skip


def van_der_pol():
    m = Symbols(2, 1)
    x, v, force = m.all
    return NonlinearMpc(
        m.function(v, 2 * (1 - x**2) * v - x + force), 0.15, 50, [1, 1], [1], [10, 10], -0.75, 1,
        x_min=[-INF, -2.5], substeps=2,
    ), between([-1.5, -0.5], [0.8, 1.5])  # fmt: skip


PROBLEMS = (
    crane, cart_pendulum, acrobot, two_link_arm, hanging_chain, levitation, synchronous_motor,
    van_der_pol,
)  # fmt: skip
