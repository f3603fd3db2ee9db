"""A problem with modes, once they are chosen: a convex one, in the user's own terms."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers import verdict
from symmpc_ros.solvers.qp.interior.conflicts import Conflict
from symmpc_ros.solvers.qp.interior.program import Program
from symmpc_ros.solvers.qp.interior.whole import program_of
from symmpc_ros.solvers.qp.problem import StageQp
from symmpc_ros.solvers.solution import Residuals, Violation


class Limits(NamedTuple):
    """H z ≤ h at the steps from `first` on, where z is (x, u) from its entry `column` on."""

    name: str
    first: int
    column: int
    H: Array
    """(rows, entries), or such for each step."""
    h: Array
    """(steps, rows)."""
    words: str = "row {row} of {name}"

    def violation(self, row: int, step: int, amount: float) -> Violation:
        words = self.words.format(name=self.name, row=row)
        return Violation(words, step, amount, name=self.name, index=(row,))

    def values(self, z: Array) -> Array:
        part = z[self.first :][: len(self.h), self.column :][:, : self.H.shape[-1]]
        return np.asarray(self.H @ part[:, :, None])[:, :, 0]


def box(kind: str, first: int, column: int, lower: Array, upper: Array) -> list[Limits]:
    eye = np.eye(lower.shape[1])
    return [
        Limits(f"{kind}_min", first, column, -eye, -lower, "{name}[{row}]"),
        Limits(f"{kind}_max", first, column, eye, upper, "{name}[{row}]"),
    ]


def joined(states: Array, inputs: Array) -> Array:
    return np.hstack([states, np.vstack([inputs, 0 * inputs[:1]])])


class FixedModes:
    """Args:
    weights: Anything with Q, R and P.
    centre: (N + 1, nx + nu): the references.
    dynamics: (N, nx, nx + nu + 1): A, B and f of each step.
    """

    def __init__(
        self, weights: Any, centre: Array, x0: Array, dynamics: Array, limits: Sequence[Limits]
    ) -> None:
        self._weights, self._centre, self._x0, self._dynamics = weights, centre, x0, dynamics
        self._limits = [one for one in limits if one.h.size]

    def residuals(self, z: Array, gap: float) -> Residuals:
        reached = np.vstack(
            [self._x0, (self._dynamics @ np.c_[z, np.ones(len(z))][:-1, :, None])[:, :, 0]]
        )
        excesses = [(one.values(z) - one.h).max() for one in self._limits]
        return Residuals(
            float(np.abs(reached - z[:, : len(self._x0)]).max()), float(max([0.0, *excesses])), gap
        )

    def worst(self, z: Array) -> Violation | None:
        worst, sizes = None, np.broadcast_to(np.abs(z).max(axis=0), z.shape)
        for one in self._limits:
            excess, terms = one.values(z) - one.h, one._replace(H=np.abs(one.H)).values(sizes)
            excess = np.where(excess > verdict.limit_tolerances(one.h, terms), excess, 0.0)
            if excess.max() > (worst.amount if worst else 0.0):
                step, row = np.unravel_index(excess.argmax(), excess.shape)
                worst = one.violation(int(row), int(one.first + step), float(excess.max()))
        return worst

    def named(self, conflict: Conflict) -> Violation:
        step, (limits, row), *_ = self._rows[conflict.row]
        return limits.violation(row, step, conflict.amount)

    @cached_property
    def program(self) -> Program:
        (N, nx, _), nz, rows, w = (
            self._dynamics.shape,
            self._centre.shape[1],
            self._rows,
            self._weights,
        )
        patterns, steps = (
            np.reshape([row[2] for row in rows], (-1, nz)),
            np.array([row[0] for row in rows], np.intp),
        )
        qp = StageQp.zeros(nx, np.r_[np.full(N, nz - nx), 0], patterns, steps, np.arange(len(rows)))
        qp.x0[:], qp.centre[:], qp.upper[:] = self._x0, self._centre, [row[3] for row in rows]
        qp.dynamics[:N], qp.drift[:N] = self._dynamics[:, :, :nz], self._dynamics[:, :, nz]
        qp.hessian[:N], qp.hessian[N, :nx, :nx] = 2 * block_diag(w.Q, w.R), 2 * w.P
        return program_of(qp, np.zeros(len(rows)))

    @cached_property
    def _rows(self) -> list[tuple[int, tuple[Limits, int], Array, float]]:
        rows, nz = [], self._centre.shape[1]
        for one in self._limits:
            H = np.zeros((*one.h.shape, nz))
            H[:, :, one.column :][:, :, : one.H.shape[-1]] = one.H
            for k, i in np.argwhere(one.h < np.inf).tolist():
                rows.append((one.first + k, (one, i), H[k, i], one.h[k, i]))
        return sorted(rows, key=lambda row: row[0])
