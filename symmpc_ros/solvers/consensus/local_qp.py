"""An agent's private QP or LP."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array, frozen
from symmpc_ros.solvers.arguments import linear_rows, per_step
from symmpc_ros.solvers.consensus.local import LocalFailure, LocalProblem, LocalSolver
from symmpc_ros.solvers.consensus.uncertain import Scenarios, scenarios_of
from symmpc_ros.solvers.qp.active_set_solver import ActiveSetSolver
from symmpc_ros.solvers.solution import Status, Violation
from symmpc_ros.solvers.weights import check_weight

# Of the problem's own curvature. The term pulls toward the last answer, so it biases nothing.
_DAMPING = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalQp(LocalProblem):
    """One agent's private quadratic or linear program, for `ConsensusSolver`.

    It minimises ½xᵀPx + qᵀx subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub. Give either `shared` or
    `usage` to couple it to the other agents. Below, w is the number of entries of the uncertain δ.

    Args:
        q: The linear cost, of shape (n,).
        P: The positive semidefinite quadratic cost, of shape (n, n). None gives a linear program.
        G: The matrix of the inequalities, of shape (m, n).
        h: The right-hand side of the inequalities, of shape (m,).
        A: The matrix of the equalities, of shape (equalities, n).
        b: The right-hand side of the equalities, of shape (equalities,).
        lb: The lower bound on x, as a number or of shape (n,).
        ub: The upper bound on x, as a number or of shape (n,).
        shared: The number of variables, counted from the first, on which all agents must agree.
        usage: The matrix of s shared constraints, of shape (s, n). Summed over all agents, usage ·
            x − share must be at most 0.
        share: The agent's part of each shared resource, as a number or of shape (s,). The agent may
            count on it when it is cut off from the others.
        chance: A `Chance` that describes δ. At least one of the slopes must say where δ acts.
        h_slopes: An array of shape (m, w) that turns h into h + h_slopes · δ.
        G_slopes: An array of shape (m, n, w) that turns G into G + G_slopes · δ.
        share_slopes: An array of shape (s, w) that turns share into share + share_slopes · δ.
        slacks: The number of variables, counted from the last, that only soften rows of G. The risk
            is judged with them set to zero.
    """

    q: Any
    P: Any = None
    G: Any = None
    h: Any = None
    A: Any = None
    b: Any = None
    lb: Any = -math.inf
    ub: Any = math.inf
    shared: int = 0
    usage: Any = None
    share: Any = 0.0
    chance: Any = None
    h_slopes: Any = None
    G_slopes: Any = None
    share_slopes: Any = None
    slacks: int = 0
    drawn: Scenarios | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._set("q", frozen(checks.array("q", self.q, (-1,))))
        n = checks.integer("the length of q", len(self.q), 1)
        self._check_coupling(n, self.usage is not None)
        P = np.zeros((n, n)) if self.P is None else checks.matrix("P", self.P, (n, n))
        check_weight("P", P[None])
        self._set("P", frozen(P))
        for name, part in linear_rows(self, n).items():
            self._set(name, frozen(part))
        for name in ("lb", "ub"):
            self._set(name, frozen(per_step(name, getattr(self, name), 1, n, finite=False)[0]))
        if self.usage is not None:
            self._set("usage", frozen(checks.matrix("usage", self.usage, (-1, n))))
            limits = checks.integer("the number of rows of usage", len(self.usage), 1)
            self._set("share", frozen(per_step("share", self.share, 1, limits)[0]))
        self._set("drawn", scenarios_of(self, len(self.h), 0 if self.shared else self.size))

    @cached_property
    def rows(self) -> tuple[Array, Array]:
        """Internal. G and h as they are solved, with the scenarios that can bind."""
        if not self.drawn:
            return self.G, self.h
        kept, h = ~self.drawn.written, self.h - self.drawn.row_margins
        return np.vstack([self.G[kept], self.drawn.G]), np.append(h[kept], self.drawn.h)

    @cached_property
    def sure_share(self) -> Array:
        """Internal. What the worst scenarios leave of the share."""
        return np.asarray(self.share - self.drawn.share_margins if self.drawn else self.share)

    @cached_property
    def is_strictly_convex(self) -> bool:
        """Internal. Whether P has full rank."""
        return bool(np.linalg.matrix_rank(self.P, hermitian=True) == self.variables)

    def room_at(self, x: Array) -> tuple[Array, Array]:
        return self.h - self.G @ x, np.abs(self.G) @ np.abs(x) + 1e-3

    @property
    def size(self) -> int:
        return self.shared or len(self.usage)

    def cost_at(self, x: Array) -> float:
        return float(x @ (self.P @ x / 2 + self.q))

    def usage_at(self, x: Array) -> Array:
        return np.asarray(self.usage @ x - self.sure_share)

    def make_solver(self) -> "QpSolver":
        return QpSolver(self)


class QpSolver(LocalSolver):
    def __init__(self, problem: LocalQp) -> None:
        self._solver = ActiveSetSolver()
        self.take(problem)
        self.reset()

    def reset(self) -> None:
        self.x = self.problem.rest
        self._solver.reset()

    def take(self, problem: LocalQp) -> None:
        p = self.problem = problem
        widths, curvature = np.nan_to_num(p.ub - p.lb, posinf=1.0), np.diag(p.P)
        sloped = (p.q != 0) & (widths > 0)
        slopes = np.abs(p.q[sloped]) / widths[sloped]
        flat = np.median(slopes) if len(slopes) else curvature.max() or 1.0
        self._damping = _DAMPING * np.where(curvature > 0, curvature, flat)
        self._curvature, self._weight = p.P + np.diag(self._damping), math.nan
        self._plain = SimpleNamespace(
            P=self._curvature.copy(), q=p.q.copy(), G=p.rows[0].copy(), h=p.rows[1].copy(),
            **{name: getattr(p, name).copy() for name in ("A", "b", "lb", "ub")},
        )  # fmt: skip
        self._priced = self._plain if p.shared else self._with_excess()

    def prox(self, centre: Array, weight: float) -> Array:
        p, qp, n = self.problem, self._priced, len(self.x)
        qp.q[:n] = p.q - self._damping * self.x
        if p.shared:
            if weight != self._weight:
                places = np.arange(p.shared)
                qp.P[places, places] = self._curvature[places, places] + weight
            qp.q[: p.shared] -= weight * centre
        else:
            if weight != self._weight:
                np.fill_diagonal(qp.P[n:, n:], 1 / weight)
            qp.h[-p.size :] = p.sure_share - weight * centre
        self._weight, answer = weight, self._solve(qp)
        return answer[: p.shared] if p.shared else np.maximum(answer[n:], 0) / weight

    def respond(self, prices: Array) -> None:
        p, qp = self.problem, self._plain
        qp.q[:] = p.q - self._damping * self.x + prices @ p.usage
        self._solve(qp)

    def descend(self, point: Array, step: float) -> Array:
        p, qp = self.problem, self._plain
        qp.P[:], self._weight = np.eye(len(point)), math.nan
        qp.q[:] = step * (p.P @ point + p.q) - point
        return self._solve(qp)

    def _with_excess(self) -> SimpleNamespace:
        """More variables s ≥ usage + weight · centre, which cost |s|² / (2 weight)."""
        p, qp, more = self.problem, self._plain, self.problem.size
        wider = ((0, 0), (0, more))
        return SimpleNamespace(
            P=np.pad(qp.P, (0, more)),
            q=np.pad(qp.q, (0, more)),
            G=np.vstack([np.pad(qp.G, wider), np.hstack([p.usage, -np.eye(more)])]),
            h=np.pad(qp.h, (0, more)),
            A=np.pad(p.A, wider),
            b=qp.b,
            lb=np.pad(p.lb, (0, more), constant_values=-math.inf),
            ub=np.pad(p.ub, (0, more), constant_values=math.inf),
        )

    def _solve(self, qp: SimpleNamespace) -> Array:
        solution = self._solver.solve(qp)
        if solution.status is not Status.SOLVED:
            solution = self._solver.solve(qp)  # It has dropped its hot start.
        if solution.status is not Status.SOLVED:
            unknown = Violation("the accuracy of its QP", 0, math.inf)
            raise LocalFailure(solution.status, solution.violation or unknown)
        x, p = solution.x[: len(self.x)], self.problem
        slope = max(np.abs(p.q).max(), np.abs(p.P @ x).max(), self._damping.max())
        self.x, self.inexactness = x, float(np.abs(self._damping * (x - self.x)).max() / slope)
        return solution.x
