"""The matrices of the unconstrained sub-problem (SP1) for one block.

SP1 minimises the cost plus Σ ρⱼ (vⱼ − rⱼ)², where v = (u, y) are the limited values and r their
targets. With the cost-to-go xᵀPx − 2pᵀx, its solution is two sweeps over the steps:

    backward   pₖ = backward[k] · (pₖ₊₁, rₖ)
    forward    uₖ = gain[k] · (pₖ₊₁, rₖ, xₖ),   (xₖ₊₁, yₖ) = forward · (xₖ, uₖ)
"""

from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel
from symmpc_ros.solvers.linear.symmetric_problem import Block
from symmpc_ros.solvers.vectors import eliminate


class Recursion:
    """The sweep matrices of one block, and the room to compute them again for new penalties."""

    def __init__(self, block: Block, on_state_alone: np.ndarray, horizon: int) -> None:
        nx, nu, nv = block.nx, block.nu, block.nu + block.ny
        self.dynamics = np.hstack([block.A, block.B])
        # An output of the state alone is moved one step on, so that x0 is never constrained.
        outputs = np.where(
            on_state_alone[:, None], block.C @ self.dynamics, np.hstack([block.C, block.D])
        )
        self.values = np.vstack([np.eye(nu, nx + nu, nx), outputs])
        self.forward = np.vstack([self.dynamics, outputs])
        self.weight = block.stage_weight
        self.terminal_weight = block.P.copy()
        self._horizon, self._nx, self._nu, self._nv = horizon, nx, nu, nv
        self._scratch = _Scratch(
            np.zeros((nx, nx)), np.zeros((nx, nx + nu)), np.zeros((nx + nu, 2 * nx + nu + nv))
        )

    def new_tables(self) -> "Tables":
        """Room for the result of `factor`."""
        n, nx, nu, nv = self._horizon, self._nx, self._nu, self._nv
        return Tables(np.zeros((n, nx, nx + nv)), np.zeros((n, nu, 2 * nx + nv)), self.forward)

    def factor(self, penalties: Array, tables: "Tables") -> None:
        """Fill `tables` for the penalties (N, nu + ny)."""
        _factor(
            self.dynamics, self.values, self.weight, self.terminal_weight,
            np.ascontiguousarray(penalties), tables, self._scratch,
        )  # fmt: skip

    def adjoint_tables(self) -> "Tables":
        """Tables whose sweep turns multipliers r into u = ∂(rᵀv)/∂u and p₀ = ∂(rᵀv)/∂x₀."""
        tables = self.new_tables()
        transposed = np.vstack([self.dynamics, self.values]).T
        tables.backward[:] = transposed[: self._nx]
        tables.gain[:, :, : self._nx + self._nv] = transposed[self._nx :]
        return tables


class Tables(NamedTuple):
    backward: Array
    gain: Array
    forward: Array


class _Scratch(NamedTuple):
    cost_to_go: Array
    product: Array
    tableau: Array


@kernel
def _factor(
    dynamics: Array,
    values: Array,
    weight: Array,
    terminal_weight: Array,
    penalties: Array,
    tables: Tables,
    scratch: _Scratch,
) -> None:
    cost_to_go, tableau = scratch.cost_to_go, scratch.tableau
    nx, nz = dynamics.shape
    linear = nx + len(values)
    for i in range(nx):
        for j in range(nx):
            cost_to_go[i, j] = terminal_weight[i, j]
    for k in range(len(penalties) - 1, -1, -1):
        _fill_tableau(dynamics, values, weight, penalties[k], scratch)
        eliminate(tableau, nx, nz, nz + linear)
        for i in range(nx):
            for j in range(nx):
                cost_to_go[i, j] = 0.5 * (tableau[i, j] + tableau[j, i])
            for j in range(linear):
                tables.backward[k, i, j] = tableau[i, nz + j]
        for i in range(nz - nx):
            for j in range(linear):
                tables.gain[k, i, j] = tableau[nx + i, nz + j]
            for j in range(nx):
                tables.gain[k, i, linear + j] = -tableau[nx + i, j]


@kernel
def _fill_tableau(
    dynamics: Array, values: Array, weight: Array, penalties: Array, scratch: _Scratch
) -> None:
    """[H | L], for the stage's cost-to-go zᵀHz − 2zᵀL(p, r) in z = (x, u)."""
    cost_to_go, product, tableau = scratch
    nx, nz = dynamics.shape
    for i in range(nx):
        for j in range(nz):
            product[i, j] = 0.0
        for inner in range(nx):
            for j in range(nz):
                product[i, j] += cost_to_go[i, inner] * dynamics[inner, j]
    for i in range(nz):
        for j in range(nz):
            tableau[i, j] = weight[i, j]
        for inner in range(nx):
            factor = tableau[i, nz + inner] = dynamics[inner, i]
            for j in range(nz):
                tableau[i, j] += factor * product[inner, j]
        for inner in range(len(values)):
            factor = tableau[i, nz + nx + inner] = penalties[inner] * values[inner, i]
            if factor != 0.0:
                for j in range(nz):
                    tableau[i, j] += factor * values[inner, j]
