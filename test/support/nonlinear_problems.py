"""One catalogue of nonlinear problems for every test. Limits bind in each."""

from functools import cache

import casadi as ca
import numpy as np

from benchmarks.nonlinear_models import HANGING, chain, disturbed_chain, pendulum
from symmpc_ros.solvers import Constraint, NonlinearMpc

x, u, z, p = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("z"), ca.SX.sym("p", 2)
OSCILLATOR = ca.vertcat(x[1], p[0] * (1 - x[0] ** 2) * x[1] - x[0] + u)


def function(arguments, *results):
    return ca.Function("f", arguments, list(results))


def oscillator(**changes):
    given = {
        "dynamics": function([x, u, p], OSCILLATOR),
        "dt": 0.2,
        "horizon": 15,
        "parameters": [1, 0],
    }
    given |= {"Q": np.eye(2), "R": [[0.1]], "P": 3 * np.eye(2), "u_min": -0.75, "u_max": 1}
    return NonlinearMpc(**given | changes)


def _catalogue():
    start, varying = np.array([0.0, 1.0]), np.linspace([1, 0], [0.5, 0.3], 16)
    disc = Constraint(
        function([x, u], ca.vertcat(ca.sumsqr(x), u * x[1])), [-np.inf, -1.3], [0.95, 0.5]
    )
    dae = function(
        [x, z, u, p], ca.vertcat(x[1], z - x[0] + u), z + 0.2 * z**3 - p[0] * (1 - x[0] ** 2) * x[1]
    )
    general = {
        "stage_cost": function(
            [x, u, p], ca.cosh(x[0] - p[1]) + ca.log(1 + x[1] ** 2) + 0.1 * u**2
        ),
        "terminal_cost": function([x], ca.sumsqr(x) ** 2),
    }
    squares = {
        "residual": function(
            [x, u, p], ca.vertcat(ca.sin(x[0]) - p[1], x[1] * ca.exp(0.2 * x[0]), 0.3 * u)
        ),
        "terminal_residual": function([x], ca.tanh(x)),
    }
    bare = {"Q": None, "R": None, "P": None, "parameters": varying}
    end = Constraint(function([x], ca.vertcat(x[0] + x[1] ** 2, x[1])), [0.1, 0], [0.1, 0])
    return {
        "swing-up": lambda: (pendulum(), HANGING),
        "chain": lambda: (chain(horizon=15), disturbed_chain()),
        "state limit": lambda: (
            oscillator(x_min=[-np.inf, -0.25], x_ref=0.1 * varying, u_ref=0.1),
            start,
        ),
        "path limits": lambda: (oscillator(constraints=[disc], u_min=-2, substeps=2), start),
        "soft path": lambda: (
            oscillator(constraints=[Constraint(disc.function, -0.3, 0.6, 0.5)]),
            start,
        ),
        "end equality": lambda: (
            oscillator(terminal_constraints=[end], horizon=25, parameters=[1, 0]),
            start,
        ),
        "least squares": lambda: (oscillator(**bare, **squares), start),
        "general cost": lambda: (oscillator(**bare, **general), start),
        "implicit": lambda: (oscillator(integrator="gauss4", substeps=2), start),
        "dae": lambda: (oscillator(dynamics=dae), start),
    }


NAMES = list(_catalogue())


@cache
def problem_named(name):
    """The problem, and its x0."""
    return _catalogue()[name]()
