"""Runge-Kutta methods, named with their order."""

import numpy as np
from numpy.polynomial import legendre

from symmpc_ros.core.checks import Array


def _collocation(nodes: Array) -> tuple[Array, Array]:
    """The weights that integrate the polynomial through these nodes, which are in −1..1."""
    times, powers = (np.sort(nodes.real) + 1) / 2, np.arange(1, len(nodes) + 1)
    to_coefficients = np.linalg.inv(times[:, None] ** (powers - 1))
    return times[:, None] ** powers / powers @ to_coefficients, 1 / powers @ to_coefficients


def _radau(stages: int) -> tuple[Array, Array]:
    return _collocation(legendre.legroots([0] * (stages - 1) + [1, -1]))


# `explicit.py` needs each explicit slope to build on the one before it alone.
TABLEAUS = {
    "euler": (np.zeros((1, 1)), np.ones(1)),
    "rk2": (np.diag([0.5], -1), np.array([0.0, 1.0])),
    "rk4": (np.diag([0.5, 0.5, 1.0], -1), np.array([1, 2, 2, 1]) / 6),
    "gauss2": _collocation(legendre.leggauss(1)[0]),
    "gauss4": _collocation(legendre.leggauss(2)[0]),
    "radau1": _radau(1),
    "radau3": _radau(2),
    "radau5": _radau(3),
}


def is_explicit(name: str) -> bool:
    return not np.triu(TABLEAUS[name][0]).any()
