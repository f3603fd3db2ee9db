"""What stands in for a measurement or for a solve, for a short time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from symmpc_ros.core import checks
from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.attitudes import aligned
from symmpc_ros.solvers.nonlinear.iterate import Iterate
from symmpc_ros.solvers.nonlinear.native import evaluate_rows
from symmpc_ros.solvers.nonlinear.problem import NonlinearMpc
from symmpc_ros.solvers.nonlinear.shooting import Shooting

_MOST_STEPS = 1000
_NEWTON_STEPS = 50


@dataclass(frozen=True, eq=False)
class FeedbackLaw:
    """u = input + gain (x − state), within the input limits."""

    state: Array
    input: Array
    gain: Array
    problem: NonlinearMpc
    limited: Callable[[Array, Array], Array] | None = None
    """From the state and an input, the nearest input that keeps the nonlinear limits too."""

    def __call__(self, x: ArrayLike) -> Array:
        problem, state = self.problem, checks.array("x", x, self.state.shape)
        change = wrapped(aligned(state, self.state, problem.attitudes) - self.state, problem.angles)
        force = np.clip(self.input + self.gain @ change, problem.u_min, problem.u_max)
        return self.limited(self.state + change, force) if self.limited else force


def wrapped(state: Array, angles: Sequence[int]) -> Array:
    """A copy whose angles are in −π..π."""
    result, which = state.copy(), list(angles)
    result[which] = (result[which] + math.pi) % (2 * math.pi) - math.pi
    return result


def euler_steps(t: Iterate, problem: NonlinearMpc, x: Array, u: Array, seconds: float) -> Array:
    """None is longer than a step of the integrator, and they are implicit if that is."""
    g, nx, nz = t.shooting, problem.nx, problem.nx + problem.nu
    row, after = g.tape[0, 0, :1].copy(), g.jacobian.shape[1]
    row[0, :nz], row[0, after:][: t.parameters.shape[1]] = np.concatenate([x, u]), t.parameters[0]
    if problem.algebraic and not np.isfinite(row).all():
        row[0, nz:after] = problem.algebraic_guess
    steps = min(max(math.ceil(seconds * problem.substeps / problem.dt - 1e-9), 1), _MOST_STEPS)
    for _ in range(steps):
        if g.explicit:
            row[0, :nx] += seconds / steps * evaluate_rows(g.rate, row, nx)[0]
        else:
            _step_implicitly(g, row, seconds / steps)
    return row[0, :nx]


def _step_implicitly(g: Shooting, row: Array, seconds: float) -> None:
    nx, ny, jacobian = g.ends.shape[1], len(g.jacobian), np.zeros_like(g.jacobian)
    unknown, start = np.r_[:nx, len(g.inner) : jacobian.shape[1]], row[0, :nx].copy()
    for _ in range(_NEWTON_STEPS):
        results = evaluate_rows(g.forward, row, g.results.shape[2])
        jacobian[tuple(g.entries)] = results[0, ny:]
        slope, residual = jacobian[:, unknown], results[0, :ny].copy()
        slope[:nx] = seconds * slope[:nx] - np.eye(nx, ny)
        residual[:nx] = start + seconds * residual[:nx] - row[0, :nx]
        try:
            change = np.linalg.solve(slope, residual)
        except np.linalg.LinAlgError:
            change = np.full(ny, np.nan)
        row[0, unknown] -= change
        if not (np.abs(change) > 1e-6 * (1 + np.abs(row[0, unknown]))).any():
            return
