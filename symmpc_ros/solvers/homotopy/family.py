"""The trajectories from the present state towards each homotopy value μ̄: (116) to (121)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.homotopy.bases import Bases
from symmpc_ros.solvers.homotopy.problem import AvoidanceProblem
from symmpc_ros.solvers.homotopy.scene import POINTS, Scene
from symmpc_ros.solvers.homotopy.space import Space
from symmpc_ros.solvers.qp.dual import solve
from symmpc_ros.solvers.qp.outcomes import OPTIMAL
from symmpc_ros.solvers.qp.problem import indices
from symmpc_ros.solvers.terminal_cost import riccati_cost

# Bases on opposite sides nearly cancel, which leaves the cost flat along some values of μ.
_FLATNESS = 1e-9


@dataclass(eq=False)
class Family(Struct):
    """The QP's rows: μ̄ ≥ 0, Σμ̄ ≤ 1, the limits of each step's (x, u), and then the faces."""

    space: Space
    step: Array
    """[A B]."""
    gain: Array
    """Feedback on the part of the state that no homotopy value explains."""
    weight: Array
    limits: Array
    """(2, nx + nu)."""
    control_points: Array
    paths: Array
    """(N + 1, nx + nu, others + 1): from (μ̄, 1) to each step's (x, u)."""
    present: Array
    """The μ of the measured state."""
    errors: Array
    weighted: Array
    value: Array
    """(1, others): room for a μ̄."""
    corners: Array
    """(others + 1, N, POINTS, dimensions): the points on the way to each base."""

    @classmethod
    def of(cls, problem: AvoidanceProblem, scene: Scene, others: int) -> "Family":
        A, B, steps, size = problem.A, problem.B, problem.steps, problem.nx + problem.nu
        patterns = np.vstack([np.eye(others), np.ones((1 + steps * size, others))])
        space = Space.of(scene, 0, np.array([others]), patterns, indices(len(patterns)))
        Q = problem.Q + 1e-6 * np.trace(problem.R) * np.eye(problem.nx)
        P = riccati_cost(A[None], B[None], Q[None], 0 * B[None], problem.R[None])[0]
        return cls(
            space=space,
            step=np.ascontiguousarray(np.hstack([A, B])),
            gain=np.ascontiguousarray(-np.linalg.solve(problem.R + B.T @ P @ B, B.T @ P @ A)),
            weight=np.ascontiguousarray(block_diag(problem.Q, problem.R)),
            limits=np.array(
                [np.r_[problem.x_min, problem.u_min], np.r_[problem.x_max, problem.u_max]]
            ),
            control_points=np.ascontiguousarray(problem.control_points()),
            paths=np.zeros((steps + 1, size, others + 1)),
            present=np.zeros(others),
            errors=np.zeros((2, size)),
            weighted=np.zeros((size, others + 1)),
            value=np.zeros((1, others)),
            corners=np.zeros((others + 1, *space.points.shape)),
        )


@routine
def locate(f: Family, bases: Bases, k: int, x: Array) -> None:
    """The μ in the simplex that is nearest to the measured state at step k, and what is left."""
    qp, others, spread, error = f.space.solver.qp, len(f.present), bases.spread[k], f.errors[0]
    for row in range(len(qp.lower)):
        qp.lower[row] = 0.0 if row < others else -math.inf
        qp.upper[row] = 1.0 if row == others else math.inf
    for i in range(len(x)):
        error[i] = x[i] - bases.direct[k, i]
    for i in range(others):
        qp.gradient[0, i] = -short_dot(spread[:, i], error, len(x))
        for j in range(others):
            qp.hessian[0, i, j] = short_dot(spread[:, i], spread[:, j], len(x))
    _regularise(qp.hessian[0])
    found = solve(f.space.solver, math.inf) == OPTIMAL
    for i in range(others):
        f.present[i] = f.space.solver.z[0, i] if found else 0.0
    for i in range(len(x)):
        error[i] -= short_dot(spread[i], f.present, others)


@routine
def unfold(f: Family, bases: Bases, first: int, x: Array) -> None:
    """μ = present + covered · (μ̄ − present), where `covered` grows by the rate every r steps."""
    nx, others, r, last = len(x), len(f.present), bases.moves.shape[1], len(bases.direct) - 1
    covered, gained = 0.0, 0.0
    for i in range(nx):
        for j in range(others + 1):
            f.paths[0, i, j] = x[i] if j == others else 0.0
    for n in range(len(f.paths) - 1):
        k, block = min(first + n, last), min(first + n - n % r, last)
        if n % r == 0:
            covered += gained
            gained = bases.rates[block] * (1 - covered)
        error, z = f.errors[n % 2], f.paths[n]
        for i in range(nx, len(error)):
            error[i] = short_dot(f.gain[i - nx], error, nx)
            z[i, others] = bases.direct[k, i] + error[i]
            for j in range(others):
                z[i, j] = (
                    covered * bases.spread[k, i, j] + gained * bases.moves[block, n % r, i - nx, j]
                )
                z[i, others] += (bases.spread[k, i, j] - z[i, j]) * f.present[j]
        for i in range(nx):
            f.errors[1 - n % 2, i] = short_dot(f.step[i], error, len(error))
        multiply(f.paths[n + 1], f.step, z, False)
        for point in range(POINTS):
            multiply(f.space.maps[n, point], f.control_points[point], z, False)


@routine
def pose(f: Family, goal: Array) -> None:
    """The cost and the limits, as functions of μ̄."""
    qp, others, size, nx = f.space.solver.qp, len(f.present), len(goal), len(f.step)
    f.space.offset = 0.0
    for i in range(others):
        qp.gradient[0, i] = 0.0
        for j in range(others):
            qp.hessian[0, i, j] = 0.0
    for n in range(len(f.paths) - 1):
        z = f.paths[n]
        multiply(f.weighted, f.weight, z, False)
        for a in range(size):
            pull = f.weighted[a, others] - short_dot(f.weight[a], goal, size)
            f.space.offset += (z[a, others] - goal[a]) * pull
            limited, row = f.paths[n + (a < nx), a], others + 1 + n * size + a
            qp.lower[row] = f.limits[0, a] - limited[others]
            qp.upper[row] = f.limits[1, a] - limited[others]
            for i in range(others):
                qp.patterns[row, i] = limited[i]
                qp.gradient[0, i] += 2 * z[a, i] * pull
                for j in range(others):
                    qp.hessian[0, i, j] += 2 * z[a, i] * f.weighted[a, j]
    _regularise(qp.hessian[0])


@kernel
def _regularise(hessian: Array) -> None:
    largest = 1e-9
    for i in range(len(hessian)):
        largest = max(largest, hessian[i, i])
    for i in range(len(hessian)):
        hessian[i, i] += _FLATNESS * largest
