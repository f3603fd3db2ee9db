"""A linear MPC problem as a sparse QP, in the forms that suit general solvers.

A unit's state is its own response ξ plus a part c that is common to all, and the means follow their
own small recursion. So each step has just one dense row, the mean input, and one dense column. A
soft limit has either a slack, or a clipped copy of its state, which needs no inequality row.
"""

import numpy as np
import scipy.sparse as sp

from benchmarks.peers import SparseQp
from symmpc_ros.solvers import UnitMpc
from symmpc_ros.solvers.linear.coupling import make_unit_matrices
from symmpc_ros.solvers.linear.input_limits import InputLimits
from symmpc_ros.solvers.linear.problem import SPACES
from symmpc_ros.solvers.linear.unit_matrix import blockwise
from symmpc_ros.solvers.terminal_cost import riccati_cost

FORMS = ("slack", "copy")


class MpcQp:
    """For P="riccati", no S, no coupling in Q and R, and soft limits on the state."""

    def __init__(self, problem, form):
        self.problem, N, M = problem, problem.horizon, _unit_matrices(problem)
        self._units = m = M["A"].units
        self._unit_x, unit_u = M["B"].mean.shape
        soft = np.isfinite(problem.soft_weights())
        owned, shared = m * self._unit_x, problem.nx - m * self._unit_x
        sizes = [problem.nu, unit_u, owned, self._unit_x, self._unit_x, shared, soft.sum()]
        self._width = sum(sizes)
        u, mean_u, own, common, mean_x, s, extra = (
            sp.eye(size, self._width, sum(sizes[:i]), format="csr") for i, size in enumerate(sizes)
        )
        self._start = sp.vstack([own, mean_x, s]).T
        spread = sp.kron(np.ones((m, 1)), sp.eye(self._unit_x))
        x, unit_inputs = sp.vstack([own + spread @ common, s], "csr"), u[: m * unit_u]

        def pieces(matrix, units, mean, rest):
            """What a matrix adds to ξ, to c, to the mean and to the shared entries."""
            block, of = matrix.deviation_blocks()[0], sp.csr_matrix
            coupled = of(matrix.mean) @ mean + of(matrix.from_shared) @ rest
            to_shared = m * of(matrix.to_shared) @ mean + of(matrix.shared) @ rest
            return [
                sp.kron(sp.eye(m), of(block)) @ units,
                coupled,
                of(block) @ mean + coupled,
                to_shared,
            ]

        by_state, by_input = (
            pieces(M["A"], own, mean_x, s),
            pieces(M["B"], unit_inputs, mean_u, u[m * unit_u :]),
        )
        by_state[1] += sp.csr_matrix(M["A"].deviation_blocks()[0]) @ common
        total = sp.kron(np.ones((1, m)), sp.eye(unit_u)) @ unit_inputs - m * mean_u
        now = sp.vstack([sp.vstack([own, common, mean_x, s]) - sp.vstack(by_input), total])
        self._before = sp.vstack([*by_state, 0 * total], "csr")
        A = self._each(now) - sp.kron(sp.eye(N, k=-1), self._before)

        last = sp.eye(1, N, N - 1)
        terminal = sp.vstack([x[:owned] - spread @ mean_x, np.sqrt(m) * mean_x, s])
        self._u = self._each(u)
        values = sp.vstack([sp.kron(sp.eye(N - 1, N), x), self._u, sp.kron(last, terminal)])
        weights = [sp.kron(sp.eye(n), M[name].whole()) for name, n in (("Q", N - 1), ("R", N))]
        weights += [sp.kron(sp.eye(m), M["P"].deviation_blocks()[0]), M["P"].fixed_block()[0]]
        self._tracking = sp.csr_matrix(2 * values.T @ sp.block_diag(weights))
        weight = self._tracking @ values

        limits = InputLimits(problem)
        y_min, y_max = (problem.vector(name, getattr(problem, name)) for name in ("y_min", "y_max"))
        lower, upper = np.full((2, self._width), [[-np.inf], [np.inf]])
        lower[: problem.nu], upper[: problem.nu] = (side[0] for side in limits.box(y_min, y_max))
        G, h = sp.csr_matrix((0, self._width)), np.zeros(0)
        if limits.budget_row is not None:
            G = m * sp.csr_matrix(limits.budget_weights[:unit_u]) @ mean_u
            h = y_max[0, [limits.budget_row]]
        gap, softness = M["C"].whole()[soft] @ x - extra, sp.diags(2 * problem.soft_weights()[soft])
        if form == "copy":
            weight += self._each(gap.T @ softness @ gap)
            lower[extra.indices], upper[extra.indices] = y_min[0, soft], y_max[0, soft]
        else:
            weight += self._each(extra.T @ softness @ extra)
            G, h = sp.vstack([G, gap, -gap]), np.r_[h, y_max[0, soft], -y_min[0, soft]]
        weight, A, G = (sp.csc_matrix(matrix) for matrix in (weight, A, self._each(G)))
        for matrix in (weight, A, G):
            matrix.eliminate_zeros()
        self.qp = SparseQp(
            weight, np.zeros(A.shape[1]), A, np.zeros(A.shape[0]), G,
            *(np.tile(vector, N) for vector in (h, lower, upper)),
            inputs=lambda solution: (self._u @ solution).reshape(N, -1),
        )  # fmt: skip

    def vectors(self, x0, x_ref=0.0, u_ref=0.0, disturbance=0.0):
        """The QP's q and b for one step."""
        p, N = self.problem, self.problem.horizon
        x_ref, u_ref = np.broadcast_to(x_ref, (N + 1, p.nx)), np.broadcast_to(u_ref, (N, p.nu))
        units, mean, shared = self._cut(x_ref[-1])
        terminal = np.r_[units - np.tile(mean, self._units), np.sqrt(self._units) * mean, shared]
        b = np.zeros((N, self._before.shape[0]))
        for k, pushed in enumerate(np.broadcast_to(disturbance, (N, p.nx))):
            units, mean, shared = self._cut(pushed)
            b[k, : p.nx + 2 * len(mean)] = np.r_[units, 0 * mean, mean, shared]
        b[0] += self._before @ (self._start @ np.concatenate(self._cut(x0)))
        return -self._tracking @ np.r_[x_ref[1:-1].ravel(), u_ref.ravel(), terminal], b.ravel()

    def shifted(self, solution):
        """One step on, for a warm start."""
        return np.r_[solution[self._width :], solution[-self._width :]]

    def _cut(self, state):
        units, shared = np.split(state, [self._units * self._unit_x])
        return units, units.reshape(self._units, -1).mean(axis=0), shared

    def _each(self, matrix):
        return sp.kron(sp.eye(self.problem.horizon), matrix, "csr")


def _unit_matrices(problem):
    if isinstance(problem, UnitMpc):
        M = {name: problem.unit_matrix(name) for name in SPACES}
    else:
        M = make_unit_matrices({name: getattr(problem, name) for name in "ABCDQSR"}, SPACES, 1)[0]
    (M["P"],) = blockwise(lambda *blocks: [riccati_cost(*blocks)], *(M[name] for name in "ABQSR"))
    return M
