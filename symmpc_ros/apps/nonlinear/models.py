"""The problems of the shipped scenarios. A model of your own is a function like these."""

from typing import Any

import casadi as ca
import numpy as np

from symmpc_ros.apps.nonlinear.dynamics import REST_LENGTH, cart_pendulum, chain_of_masses
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import NonlinearMpc

_BALL_MASS = 0.033


def pendulum(**changes: Any) -> NonlinearMpc:
    weights = np.diag([1e3, 1e3, 1e-2, 1e-2])
    given: dict[str, Any] = {"dynamics": cart_pendulum(), "parameters": [0.1], "angles": [1]}
    given |= {"dt": 0.05, "horizon": 20, "Q": weights, "R": [[1e-2]], "P": weights}
    given |= {"u_min": -80, "u_max": 80}
    return NonlinearMpc(**given | changes)


def chain(balls: int = 5, **changes: Any) -> NonlinearMpc:
    """It should come to rest, and keep off a soft wall at y = −0.05."""
    free, rest = balls - 2, _chain_at_rest(balls)
    weights = np.diag(np.repeat([2.0, 2.0 * (free + 1), 2.0], [3 * free, 3, 3 * free]))
    wall = np.r_[np.tile([-np.inf, -0.05, -np.inf], free + 1), np.full(3 * free, -np.inf)]
    given: dict[str, Any] = {"dynamics": chain_of_masses(balls), "parameters": [_BALL_MASS]}
    given |= {"dt": 0.2, "horizon": 40, "substeps": 2, "x_ref": rest}
    given |= {"Q": weights, "R": 2e-2 * np.eye(3), "P": weights}
    given |= {"u_min": -1, "u_max": 1, "x_min": wall, "soft_weight": 1e3}
    return NonlinearMpc(**given | changes)


def _chain_at_rest(balls: int) -> Array:
    size, line = 3 * (balls - 2), np.outer(np.arange(1, balls), [6 * REST_LENGTH, 0, 0]).ravel()
    inner, others = ca.SX.sym("inner", size), np.r_[line[-3:], np.zeros(size)]
    rates = chain_of_masses(balls)(ca.vertcat(inner, others), 0, _BALL_MASS)
    balance = ca.rootfinder("rest", "newton", ca.Function("balance", [inner], [rates[-size:]]))
    return np.concatenate([balance(line[:-3]).full().ravel(), others])
