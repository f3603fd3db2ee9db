"""The Riccati recursion, as a change of variables.

With u = Kx + k + L⁻ᵀv in each stage, the cost is its unconstrained minimum plus ½|v|². What is left
of the QP is to find the shortest v that keeps the rows. A sweep takes time linear in the stages.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.blocks import add_products, add_rows, copy_row, row_dots
from symmpc_ros.solvers._jit.compiled import kernel, routine
from symmpc_ros.solvers._jit.packs import LANES, load, padded, store
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros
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
    step: Array
    weighted: Array
    tableau: Array
    """A stage's Hessian, and then its gradient. The states' rows become the cost to go."""
    adjoint: Array
    stiffened: Indices
    """(1,): how many inputs got more curvature than they have. Those factors prove nothing."""

    @classmethod
    def of(cls, qp: StageQp) -> "Riccati":
        stages, nx, nz = qp.dynamics.shape
        # Rows that are a multiple of 128 bytes apart would crowd a few of the cache's sets.
        width = padded(nz + 1) + LANES * (padded(nz + 1) % 16 == 0)
        step, weighted, tableau = aligned_zeros(3, padded(nz) + LANES, width)
        return cls(
            starts=indices(stages + 1),
            feedback=np.zeros((stages, nz - nx, nz + 1)),
            free=np.zeros((stages, nz)),
            step=step,
            weighted=weighted,
            tableau=tableau,
            adjoint=np.zeros((2, nz)),
            stiffened=indices(1),
        )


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
        if k < stages - 1:
            _weigh_step(qp, r, k, n)
        for i in range(n):
            copy_row(r.tableau[i], qp.hessian[k, i], n)
            r.tableau[i, n] = qp.gradient[k, i]
        if k < stages - 1:
            add_products(r.tableau, r.step, r.weighted, (n, nx, n + 1), 1.0, True, nx)
        _eliminate_inputs(r, qp.hessian[k], nx, n)
        _find_law(r, r.feedback[k], nx, n)


@kernel
def _weigh_step(qp: StageQp, r: Riccati, k: int, n: int) -> None:
    """The dynamics with their offset, and the cost to go's slope along them."""
    nx, offsets = len(qp.x0), r.adjoint[0]
    row_dots(offsets, qp.dynamics[k], qp.centre[k], nx, n)
    for i in range(nx):
        copy_row(r.step[i], qp.dynamics[k, i], n)
        r.step[i, n] = offsets[i] + (qp.drift[k, i] - qp.centre[k + 1, i])
    add_products(r.weighted, r.tableau, r.step, (nx, nx, n + 1), 0.0, False, 0)
    for i in range(nx):
        r.weighted[i, n] += r.tableau[i, nx + qp.inputs[k + 1]]


@kernel
def _eliminate_inputs(r: Riccati, hessian: Array, nx: int, n: int) -> None:
    """Cholesky's steps on the inputs' rows leave the cost to go in the states' rows."""
    G, own, largest = r.tableau, r.adjoint[0], 1e-288
    for i in range(n):
        own[i], largest = G[i, i], max(largest, G[i, i])
    for pivot in range(nx, n):
        seen = own[pivot] > _UNSEEN * largest or min(own[pivot], hessian[pivot, pivot]) > 1e-100
        least, row = _LEAST_CURVATURE * (own[pivot] if seen else largest), G[pivot]
        r.stiffened[0] += row[pivot] < least
        own[pivot] = scale = 1.0 / math.sqrt(max(row[pivot], least))
        for at in range(0, n + 1, LANES):
            store(row, at, scale * load(row, at))
        for i in range(pivot + 1, n):
            factor = row[i]
            for at in range(0, n + 1 if factor else 0, LANES):
                store(G[i], at, load(G[i], at) - factor * load(row, at))
    # The last pack of states' rows may reach into the inputs' rows, which are still needed.
    for i in range(n - nx):
        for at in range(0, n + 1, LANES):
            store(r.step[i], at, load(G[nx + i], at))
    add_products(G, r.step, r.step, (nx, n - nx, n + 1), -1.0, True, nx)
    for i in range(nx):
        for j in range(i):
            G[i, j] = G[j, i]


@kernel
def _find_law(r: Riccati, law: Array, nx: int, n: int) -> None:
    eliminated, scales = r.step, r.adjoint[0, nx:]
    for i in range(n - nx - 1, -1, -1):
        row = r.weighted[i]
        for at in range(0, n + 1, LANES):
            store(row, at, load(eliminated[i], at))
        for j in range(n - nx):
            row[nx + j] = -1.0 if j == i else 0.0
        for at in range(0, n + 1, LANES):
            sums = load(row, at)
            for later in range(i + 1, n - nx):
                sums += eliminated[i, nx + later] * load(r.weighted[later], at)
            store(row, at, -scales[i] * sums)
        copy_row(law[i], row, n + 1)


@kernel
def _roll_out(qp: StageQp, r: Riccati) -> float:
    nx, cost, d, found = len(qp.x0), 0.0, r.adjoint[0], r.adjoint[1]
    for k in range(len(qp.inputs)):
        n, z = nx + qp.inputs[k], r.free[k]
        if k:
            row_dots(z, qp.dynamics[k - 1], r.free[k - 1], nx, nx + qp.inputs[k - 1])
        for i in range(nx):
            z[i] = z[i] + qp.drift[k - 1, i] if k else qp.x0[i]
            d[i] = z[i] - qp.centre[k, i]
        row_dots(found, r.feedback[k], d, n - nx, nx)
        for i in range(n - nx):
            d[nx + i] = r.feedback[k, i, n] + found[i]
            z[nx + i] = d[nx + i] + qp.centre[k, nx + i]
        for i in range(n, len(z)):
            z[i] = 0.0
        row_dots(found, qp.hessian[k], d, n, n)
        for i in range(n):
            cost += d[i] * (0.5 * found[i] + qp.gradient[k, i])
    return cost


@routine
def sweep_forward(qp: StageQp, r: Riccati, v: Array, change: Array) -> None:
    """How far v moves each stage's z from the unconstrained minimiser."""
    nx, inputs = len(qp.x0), r.adjoint[0]
    for i in range(nx):
        change[0, i] = 0.0
    for k in range(len(qp.inputs)):
        nu, z, part = qp.inputs[k], change[k], v[r.starts[k] :]
        if k:
            row_dots(z, qp.dynamics[k - 1], change[k - 1], nx, nx + qp.inputs[k - 1])
        for i in range(nu):
            z[nx + i] = part[i]
        row_dots(inputs, r.feedback[k], z, nu, nx + nu)
        for i in range(nu):
            z[nx + i] = inputs[i]


@kernel
def step_back(qp: StageQp, r: Riccati, k: int, slope: Array, later: Array) -> None:
    """Make a stage's slope in z that in (x, v). `later` is the next stage's, or empty."""
    nx, nu, weights = len(qp.x0), qp.inputs[k], r.step[0]
    if len(later):
        add_rows(slope, later, qp.dynamics[k], nx, nx + nu)
    for j in range(nu):
        weights[j], slope[nx + j] = slope[nx + j], 0.0
    add_rows(slope, weights, r.feedback[k], nu, nx + nu)


@routine
def sweep_back(qp: StageQp, r: Riccati, row: int, sign: float, normal: Array) -> None:
    """The gradient of sign · (the row's value) with respect to v."""
    nx, last, pattern = len(qp.x0), qp.row_stage[row], qp.patterns[qp.row_pattern[row]]
    for k in range(last, -1, -1):
        slope, part = r.adjoint[k & 1], normal[r.starts[k] :]
        for j in range(len(slope)):
            slope[j] = sign * pattern[j] if k == last else 0.0
        step_back(qp, r, k, slope, r.adjoint[~k & 1, : nx * (k < last)])
        for j in range(qp.inputs[k]):
            part[j] = slope[nx + j]
    for j in range(r.starts[last + 1], len(normal)):
        normal[j] = 0.0
