"""Shorthand for writing a model down."""

import casadi as ca
import numpy as np

from symmpc_ros.solvers import Constraint

INF, GRAVITY = np.inf, 9.81


class Symbols:
    def __init__(self, nx, nu):
        self.x, self.u = ca.SX.sym("x", nx), ca.SX.sym("u", nu)
        self.all = [*ca.vertsplit(self.x), *ca.vertsplit(self.u)]

    def function(self, *entries):
        return ca.Function("f", [self.x, self.u], [ca.vertcat(*entries)])

    def at_the_end(self, *entries):
        return ca.Function("f", [self.x], [ca.vertcat(*entries)])

    def limit(self, lower, entries, upper):
        return Constraint(self.function(*entries), lower, upper)


def between(low, high):
    return lambda rng: rng.uniform(low, high)
