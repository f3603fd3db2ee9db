"""IPOPT on a `NonlinearMpc`, from the first guess that `converge` has: x₀ held, and `u_ref`.

It gets multiple shooting with the exact Hessian, simple limits as bounds, and its own defaults.
"""

import time

import casadi as ca
import numpy as np

from symmpc_ros.solvers.nonlinear.tableaus import TABLEAUS, is_explicit


class ColdIpopt:
    """For hard limits, and a model with no algebraic variables."""

    def __init__(self, problem):
        p, self._problem, self._rows, self._slopes = problem, problem, [], []
        N, X, U = p.horizon, ca.SX.sym("x", p.nx, p.horizon + 1), ca.SX.sym("u", p.nu, p.horizon)
        cost = ca.bilin(p.P, X[:, N] - p.x_ref[N], X[:, N] - p.x_ref[N])
        cost += self._own_cost(p.terminal_residual, p.terminal_cost, N, X[:, N])
        for k in range(N):
            x, u = X[:, k], U[:, k]
            cost += ca.bilin(p.Q, x - p.x_ref[k], x - p.x_ref[k])
            cost += ca.bilin(p.R, u - p.u_ref[k], u - p.u_ref[k])
            cost += self._own_cost(p.residual, p.stage_cost, k, x, u)
            self._limit(self._integrated(k, x, u) - X[:, k + 1], 0, 0)
            for c in p.constraints:
                fed = np.isin(np.arange(len(c.lower)), c.function.jac_sparsity(0, 1).row())
                now, later = (
                    self._call(c.function, k, x, u),
                    self._call(c.function, k + 1, X[:, k + 1], u),
                )
                for i in range(len(fed)):
                    self._limit((now if fed[i] else later)[i], c.lower[i], c.upper[i])
        for c in p.terminal_constraints:
            self._limit(self._call(c.function, N, X[:, N]), c.lower, c.upper)
        values, lower, upper = zip(*self._rows, strict=True)
        self._sides = {"lbg": np.concatenate(lower), "ubg": np.concatenate(upper)}
        nlp = {
            "x": ca.vertcat(ca.vec(X), ca.vec(U), *self._slopes),
            "f": cost,
            "g": ca.vertcat(*values),
        }
        quiet = {
            "print_time": False,
            "show_eval_warnings": False,
            "ipopt.print_level": 0,
            "ipopt.sb": "yes",
        }
        self._solver = ca.nlpsol("cold", "ipopt", nlp, quiet)

    def solve(self, x0):
        """The cost, which is infinite if it fails, and the seconds."""
        p, N, extra = self._problem, self._problem.horizon, sum(s.numel() for s in self._slopes)
        low, high = (
            np.r_[x0, np.tile(x, N), np.tile(u, N), np.full(extra, free)]
            for x, u, free in ((p.x_min, p.u_min, -np.inf), (p.x_max, p.u_max, np.inf))
        )
        guess = np.r_[
            np.tile(x0, N + 1), np.clip(p.u_ref, p.u_min, p.u_max).ravel(), np.zeros(extra)
        ]
        started = time.perf_counter()
        found = self._solver(x0=guess, lbx=low, ubx=high, **self._sides)
        seconds = time.perf_counter() - started
        return float(found["f"]) if self._solver.stats()["success"] else np.inf, seconds

    def _call(self, f, k, *arguments):
        return f(*[*arguments, self._problem.parameters[k]][: f.n_in()])

    def _own_cost(self, residual, general, k, *arguments):
        squares = 0 if residual is None else ca.sumsqr(self._call(residual, k, *arguments))
        return squares + (0 if general is None else self._call(general, k, *arguments))

    def _limit(self, values, lower, upper):
        self._rows.append(
            (values, *(np.broadcast_to(side, values.numel()) for side in (lower, upper)))
        )

    def _integrated(self, k, x, u):
        p = self._problem
        (a, b), h = TABLEAUS[p.integrator], p.dt / p.substeps
        for _ in range(p.substeps):
            slopes = (
                ca.SX(p.nx, len(b)) if is_explicit(p.integrator) else ca.SX.sym("k", p.nx, len(b))
            )
            for i in range(len(b)):
                rate = self._call(p.dynamics, k, x + h * slopes @ a[i], u)
                if is_explicit(p.integrator):
                    slopes[:, i] = rate
                else:
                    self._limit(h * (rate - slopes[:, i]), 0, 0)
            self._slopes += [] if is_explicit(p.integrator) else [ca.vec(slopes)]
            x = x + h * slopes @ b
        return x
