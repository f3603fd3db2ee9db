"""DAQP, PIQP and OSQP on a `Loop`, each in the forms that can suit it."""

from functools import cache
from time import perf_counter

import daqp
import numpy as np
import osqp
import piqp
import scipy.sparse as sp

from benchmarks.speed.race import Setting

_SOFT, _ACTIVE, _AT_LOWER = 8, 1, 2
_MOST_CONDENSED_ENTRIES = 4e6


def daqp_settings(loop):
    """Condensed once, in the inputs or in their distance from the Riccati law's.

    A step is one product for the vectors, the update and the solve.
    """
    if loop.horizon**2 * loop.nu * (loop.nu + len(loop.limited)) > _MOST_CONDENSED_ENTRIES:
        return
    law = -np.linalg.solve(loop.R + loop.B.T @ loop.P @ loop.B, loop.B.T @ loop.P @ loop.A)
    for gain in (0 * law, law):
        condensed = _Condensed(loop, gain)
        for shifts in (False, True):
            yield Setting("DAQP", lambda t, c=condensed, s=shifts: c.start(t, s), (1e-6, 1e-9))


class _Condensed:
    def __init__(self, loop, gain):
        self._loop, self._gain, nx, n = loop, gain, loop.nx, loop.horizon * loop.nu
        # The columns are the variables, x₀, the reference and 1.
        x, aim = np.eye(nx, n + 2 * nx + 1, n), np.eye(nx, n + 2 * nx + 1, n + nx)
        cost, inputs, states = 0.0, [], []
        for k in range(loop.horizon):
            u = np.eye(loop.nu, x.shape[1], k * loop.nu) + gain @ x
            x, weight = loop.A @ x + loop.B @ u, loop.Q if k < loop.horizon - 1 else loop.P
            cost = cost + 2 * (u.T @ loop.R @ u + (x - aim).T @ weight @ (x - aim))
            inputs.append(u)
            states.append(x[loop.limited])
        rows = np.vstack(inputs + states)
        top = np.r_[
            np.tile(loop.u_max, len(inputs)), np.tile(loop.x_max[loop.limited], len(states))
        ]
        reach = np.outer(top, np.eye(2 * nx + 1)[-1])
        self._map = np.vstack([cost[:n, n:], reach - rows[:, n:], -reach - rows[:, n:]])
        self._vectors = np.zeros(len(self._map))
        self._parts = np.split(self._vectors, [n, n + len(top)])
        self._kinds = np.zeros(len(top), np.intc)
        self._kinds[n:] = _SOFT * bool(loop.soft_weight)
        self._given = [np.r_[x0, reference, 1] for x0, reference in loop.steps]
        self._matrices = cost[:n, :n].copy(), rows[0 if gain.any() else n :, :n].copy()
        self._model = None

    def start(self, tolerance, shifts):
        (f, upper, lower), loop, last = self._parts, self._loop, []
        if self._model is None:
            self._model, (H, A) = daqp.Model(), self._matrices
            np.dot(self._map, self._given[0], self._vectors)
            self._model.setup(H, f, A, upper, lower, self._kinds.copy())
            if loop.soft_weight:
                softness = np.full(len(upper), 0.5 / loop.soft_weight)
                self._model.soft_weights(rho_l=softness, rho_u=softness)
        model, update, solve = self._model, self._model.update, self._model.solve
        model.settings = {"primal_tol": tolerance, "iter_limit": 10**5}
        update(sense=self._kinds.copy())

        def step(k):
            given, matrix, vectors = self._given[k], self._map, self._vectors
            sense = self._shifted(last.pop()) if shifts and last else None
            began = perf_counter()
            matrix.dot(given, vectors)
            update(None, f, None, upper, lower, sense)
            z, _, _, info = solve()
            spent = perf_counter() - began
            last[:] = [info["lam"]]
            return spent, z[: loop.nu] + self._gain @ given[: loop.nx]

        return step

    def _shifted(self, multipliers):
        parts = np.split(multipliers, [len(self._parts[0])])
        by_step = (part.reshape(self._loop.horizon, -1) for part in parts)
        moved = np.concatenate([np.r_[part[1:], part[-1:]].ravel() for part in by_step])
        return (self._kinds + _ACTIVE * (moved != 0) + _AT_LOWER * (moved < 0)).astype(np.intc)


class _Sparse:
    """A stage's variables are (u, x⁺, the soft limits' excess). Its vectors are not timed."""

    def __init__(self, loop):
        N, nx, nu, soft = loop.horizon, loop.nx, loop.nu, len(loop.limited) * bool(loop.soft_weight)
        self.width = nu + nx + soft
        u, x, excess = np.split(np.eye(self.width), [nu, nu + nx])
        each, weights = sp.eye(N), [loop.Q] * (N - 1) + [loop.P]
        slack = (loop.soft_weight or 0) * excess.T @ excess
        self.P = sp.block_diag([2 * (u.T @ loop.R @ u + x.T @ W @ x + slack) for W in weights])
        self.A = sp.kron(each, x - loop.B @ u) - sp.kron(sp.eye(N, k=-1), loop.A @ x)
        self.G = sp.kron(each, x[loop.limited[:soft]] - excess)
        self.P, self.A, self.G = (sp.csc_matrix(M) for M in (self.P, self.A, self.G))
        for matrix in (self.P, self.A, self.G):
            matrix.eliminate_zeros()
        self.h = np.tile(loop.x_max[loop.limited[:soft]], N)
        self.box = np.tile(np.r_[loop.u_max, loop.x_max + (soft and np.inf), [np.inf] * soft], N)
        self.vectors = [
            (
                np.concatenate([-2 * x.T @ (W @ reference) for W in weights]),
                np.pad(loop.A @ x0, (0, (N - 1) * nx)),
            )
            for x0, reference in loop.steps
        ]
        self.tracks = any(reference.any() for _, reference in loop.steps)


def piqp_settings(loop):
    qp = _Sparse(loop)

    @cache
    def set_up(factorisation):
        solver, (q, b) = piqp.SparseSolver(), qp.vectors[0]
        solver.settings.kkt_solver = getattr(piqp.KKTSolver, factorisation)
        solver.setup(qp.P, q, qp.A, b, qp.G, -qp.h, qp.h, -qp.box, qp.box)
        return solver

    def start(tolerance, factorisation):
        solver = set_up(factorisation)
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-3 * tolerance

        def step(k):
            (q, b), began = qp.vectors[k], perf_counter()
            solver.update(c=q, b=b)
            solver.solve()
            return perf_counter() - began, solver.result.x[: loop.nu].copy()

        return step

    for name in ("sparse_multistage", "sparse_ldlt_ineq_cond"):
        yield Setting("PIQP", lambda t, name=name: start(t, name), (1e-5, 1e-7, 1e-9, 1e-11))


def osqp_settings(loop):
    """It starts from its last solution, one step on, and keeps its adapted ρ."""
    qp = _Sparse(loop)
    bounded = np.isfinite(qp.box)
    rows = sp.vstack([qp.A, qp.G, sp.identity(len(qp.box), format="csr")[bounded]], "csc")
    top = np.r_[qp.h, qp.box[bounded]]

    def start(tolerance, polishing):
        solver, last, (q, b) = osqp.OSQP(), [], qp.vectors[0]
        solver.setup(
            sp.triu(qp.P, format="csc"), q, rows, np.r_[b, -top], np.r_[b, top], eps_abs=tolerance,
            eps_rel=tolerance, polishing=polishing, check_termination=10, max_iter=5000,
            verbose=False,
        )  # fmt: skip

        def step(k):
            q, b = qp.vectors[k]
            vectors = {"l": np.r_[b, -top], "u": np.r_[b, top]} | ({"q": q} if qp.tracks else {})
            guess = np.r_[last[0][qp.width :], last[0][-qp.width :]] if last else None
            began = perf_counter()
            solver.update(**vectors)
            if guess is not None:
                solver.warm_start(x=guess)
            last[:] = [solver.solve(raise_error=False).x]
            return perf_counter() - began, last[0][: loop.nu]

        return step

    for polishing in (False, True):
        yield Setting("OSQP", lambda t, p=polishing: start(t, p), (1e-4, 1e-6, 1e-7, 1e-9))
