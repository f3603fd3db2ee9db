"""The usual nonlinear test models, as (x, u, p) → ẋ. This imports nothing but CasADi."""

from typing import Any

import casadi as ca

GRAVITY = 9.81
REST_LENGTH = 0.033


def cart_pendulum() -> Any:
    """x is (p, θ, v, ω), with θ = 0 upright; u is the force on the cart; p is the pole's mass."""
    x, force, pole_mass = ca.SX.sym("x", 4), ca.SX.sym("u"), ca.SX.sym("p")
    cart_mass, length, sine, cosine = 1.0, 0.8, ca.sin(x[1]), ca.cos(x[1])
    push = force - pole_mass * length * sine * x[3] ** 2
    cart = (push + pole_mass * GRAVITY * sine * cosine) / (cart_mass + pole_mass * sine**2)
    pole = (cart * cosine + GRAVITY * sine) / length
    return ca.Function("pendulum", [x, force, pole_mass], [ca.vertcat(x[2], x[3], cart, pole)])


def chain_of_masses(balls: int = 5) -> Any:
    """The first ball is fixed, and the last moves at u. x is positions, then velocities."""
    free = balls - 2
    x, u, mass = ca.SX.sym("x", 6 * free + 3), ca.SX.sym("u", 3), ca.SX.sym("p")
    positions = ca.horzcat(ca.SX.zeros(3), ca.reshape(x[: 3 * free + 3], 3, -1))
    springs = [positions[:, i + 1] - positions[:, i] for i in range(free + 1)]
    pulls = [(1 - REST_LENGTH / ca.norm_2(spring)) * spring for spring in springs]
    rates = [(pulls[i + 1] - pulls[i]) * (1 / mass) - ca.DM([0, 0, GRAVITY]) for i in range(free)]
    return ca.Function("chain", [x, u, mass], [ca.vertcat(x[3 * free + 3 :], u, *rates)])
