"""The Riccati recursion, as a change of variables.

With u = Kx + k + L⁻ᵀv in each stage, the cost is its unconstrained minimum plus ½|v|². What is left
of the QP is to find the shortest v that keeps the rows. A sweep takes time linear in the stages.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import short_dot
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices

# An input keeps this share of its own curvature; if it has none, of the largest in its stage.
_LEAST_CURVATURE = 1e-12
_UNSEEN = 1e-24


@dataclass(eq=False)
class Riccati(Struct):
    starts: Indices
    """(stages + 1,): where each stage's part of v begins."""
    feedback: Array
    """(stages, nu, nz + 1): [K, L⁻ᵀ], and k in the column after them."""
    free: Array
    """(stages, nz): the unconstrained minimiser."""
    value: Array
    """(nx, nx + 1): the cost to go, [P p]."""
    step: Array
    step_transposed: Array
    weighted: Array
    tableau: Array
    adjoint: Array
    stiffened: Indices
    """(1,): how many inputs got more curvature than they have. Those factors prove nothing."""

    @classmethod
    def of(cls, qp: StageQp) -> "Riccati":
        stages, nx, nz = qp.dynamics.shape
        width = _padded(nz + 1)
        return cls(
            starts=indices(stages + 1),
            feedback=np.zeros((stages, nz - nx, nz + 1)),
            free=np.zeros((stages, nz)),
            value=np.zeros((nx, nx + 1)),
            step=np.zeros((nx + 1, width)),
            step_transposed=np.zeros((nz, nx)),
            weighted=np.zeros((nx, width)),
            tableau=np.zeros((nz, width)),
            adjoint=np.zeros((2, nz)),
            stiffened=indices(1),
        )


@kernel
def _padded(columns: int) -> int:
    """Whole SIMD registers are quicker than a remainder. Nothing reads the extra columns."""
    return columns if columns <= 2 else 4 if columns <= 4 else (columns + 7) // 8 * 8


@routine
def factorise(qp: StageQp, r: Riccati) -> float:
    """Returns the unconstrained minimum."""
    factorise_stages(qp, r)
    return _roll_out(qp, r)


@routine
def factorise_stages(qp: StageQp, r: Riccati) -> None:
    stages, nx = len(qp.inputs), len(qp.x0)
    r.stiffened[0] = 0
    for k in range(stages):
        r.starts[k + 1] = r.starts[k] + qp.inputs[k]
    for k in range(stages - 1, -1, -1):
        n = nx + qp.inputs[k]
        for i in range(n):
            for j in range(n):
                r.tableau[i, j] = qp.hessian[k, i, j]
            r.tableau[i, n] = qp.gradient[k, i]
        if k < stages - 1:
            _add_cost_to_go(qp, r, k, n)
        _eliminate_inputs(r, qp.hessian[k], k, nx, n)


@kernel
def _add_cost_to_go(qp: StageQp, r: Riccati, k: int, n: int) -> None:
    nx = len(qp.x0)
    for i in range(nx):
        offset = qp.drift[k, i] - qp.centre[k + 1, i]
        for j in range(n):
            r.step[i, j] = r.step_transposed[j, i] = qp.dynamics[k, i, j]
            offset += qp.dynamics[k, i, j] * qp.centre[k, j]
        r.step[i, n] = offset
    for j in range(n + 1):
        r.step[nx, j] = 1.0 if j == n else 0.0
    multiply(r.weighted, r.value, r.step[:, : _padded(n + 1)], False)
    multiply(r.tableau, r.step_transposed[:n], r.weighted[:, : _padded(n + 1)], True)


@kernel
def _eliminate_inputs(r: Riccati, hessian: Array, k: int, nx: int, n: int) -> None:
    """Cholesky's steps on the inputs' rows leave the cost to go in the states' rows."""
    G, law, own, largest = r.tableau, r.feedback[k], r.adjoint[0], 1e-288
    for i in range(n):
        own[i], largest = G[i, i], max(largest, G[i, i])
    for pivot in range(nx, n):
        seen = own[pivot] > _UNSEEN * largest or min(own[pivot], hessian[pivot, pivot]) > 1e-100
        least = _LEAST_CURVATURE * (own[pivot] if seen else largest)
        r.stiffened[0] += G[pivot, pivot] < least
        G[pivot, pivot] = max(G[pivot, pivot], least)
        scale = 1.0 / math.sqrt(G[pivot, pivot])
        for j in range(n + 1):
            G[pivot, j] *= scale
        for i in range(n):
            factor = G[pivot, i]
            if (i < nx or i > pivot) and factor != 0.0:
                for j in range(n + 1):
                    G[i, j] -= factor * G[pivot, j]
    for i in range(nx):
        for j in range(nx):
            r.value[i, j] = 0.5 * (G[i, j] + G[j, i])
        r.value[i, nx] = G[i, n]
    for i in range(n - nx - 1, -1, -1):
        for j in range(n + 1):
            law[i, j] = 0.0 if nx <= j < n else -G[nx + i, j]
        law[i, nx + i] = 1.0
        for later in range(i + 1, n - nx):
            factor = G[nx + i, nx + later]
            for j in range(n + 1):
                law[i, j] -= factor * law[later, j]
        scale = 1.0 / G[nx + i, nx + i]
        for j in range(n + 1):
            law[i, j] *= scale


@kernel
def _roll_out(qp: StageQp, r: Riccati) -> float:
    nx, cost, d = len(qp.x0), 0.0, r.adjoint[0]
    for k in range(len(qp.inputs)):
        n, z = nx + qp.inputs[k], r.free[k]
        for i in range(nx):
            z[i] = qp.x0[i]
            if k:
                before = nx + qp.inputs[k - 1]
                z[i] = qp.drift[k - 1, i] + short_dot(qp.dynamics[k - 1, i], r.free[k - 1], before)
            d[i] = z[i] - qp.centre[k, i]
        for i in range(nx, n):
            d[i] = r.feedback[k, i - nx, n] + short_dot(r.feedback[k, i - nx], d, nx)
            z[i] = d[i] + qp.centre[k, i]
        for i in range(n, len(z)):
            z[i] = 0.0
        for i in range(n):
            cost += d[i] * (0.5 * short_dot(qp.hessian[k, i], d, n) + qp.gradient[k, i])
    return cost


@routine
def sweep_forward(qp: StageQp, r: Riccati, v: Array, change: Array) -> None:
    """How far v moves each stage's z from the unconstrained minimiser."""
    nx, given = len(qp.x0), r.adjoint[0]
    for k in range(len(qp.inputs)):
        nu, z, part = qp.inputs[k], change[k], v[r.starts[k] :]
        for i in range(nx):
            moved = (
                short_dot(qp.dynamics[k - 1, i], change[k - 1], nx + qp.inputs[k - 1]) if k else 0.0
            )
            z[i] = given[i] = moved
        for i in range(nu):
            given[nx + i] = part[i]
        for i in range(nu):
            z[nx + i] = short_dot(r.feedback[k, i], given, nx + nu)


@routine
def sweep_back(qp: StageQp, r: Riccati, row: int, sign: float, normal: Array) -> None:
    """The gradient of sign · (the row's value) with respect to v."""
    nx, last = len(qp.x0), qp.row_stage[row]
    for_z, for_given = r.adjoint[0], r.adjoint[1]
    for j in range(len(for_z)):
        for_z[j] = sign * qp.patterns[qp.row_pattern[row], j]
    for k in range(last, -1, -1):
        nu, part = qp.inputs[k], normal[r.starts[k] :]
        if k < last:
            for j in range(nx + nu):
                for_z[j] = short_dot(qp.dynamics[k, :, j], for_given, nx)
        for j in range(nx):
            for_given[j] = for_z[j] + short_dot(r.feedback[k, :, j], for_z[nx:], nu)
        for j in range(nu):
            part[j] = short_dot(r.feedback[k, :, nx + j], for_z[nx:], j + 1)
    for j in range(r.starts[last + 1], len(normal)):
        normal[j] = 0.0
