"""The shipped models with their parameter fixed."""

import casadi as ca

from symmpc_ros.apps.nonlinear import dynamics as shipped


def _with_parameter(f, value):
    x, u = ca.SX.sym("x", f.numel_in(0)), ca.SX.sym("u", f.numel_in(1))
    return ca.Function(f.name(), [x, u], [f(x, u, value)])


def cart_pendulum(pole_mass=0.1):
    return _with_parameter(shipped.cart_pendulum(), pole_mass)


def chain_of_masses(mass=0.033):
    return _with_parameter(shipped.chain_of_masses(), mass)


def runge_kutta(dynamics, dt, steps):
    """(x, u) → x⁺."""
    start, u = ca.SX.sym("x", dynamics.numel_in(0)), ca.SX.sym("u", dynamics.numel_in(1))
    x, h = start, dt / steps
    for _ in range(steps):
        a = dynamics(x, u)
        b = dynamics(x + h / 2 * a, u)
        c = dynamics(x + h / 2 * b, u)
        x = x + h / 6 * (a + 2 * b + 2 * c + dynamics(x + h * c, u))
    return ca.Function("step", [start, u], [x])


MODELS = {"pendulum": cart_pendulum, "chain": chain_of_masses}
HEAVIER = {"pendulum": {"pole_mass": 0.11}, "chain": {"mass": 0.0335}}
