"""Quadratic costs to go that ignore the limits: Algorithm 8's estimate, and a valid bound.

Each is a quadratic form of (x̃, 1), so the target need not be an equilibrium of any mode.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import entry, kernel, routine
from symmpc_ros.solvers._jit.products import multiply
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import eliminate, short_dot
from symmpc_ros.solvers.integer.switched.layout import Layout
from symmpc_ros.solvers.integer.switched.rules import BARRED, Rules
from symmpc_ros.solvers.qp.problem import Indices, indices

# A valid bound gives up this share of itself, so that rounding cannot lift it above the truth.
_SAFETY = 1e-6


@dataclass(eq=False)
class CostToGo(Struct):
    estimates: Array
    """(N + 1, phases, nx + 1, nx + 1): the cost of the sequence that the traces choose."""
    choices: Indices
    """(N, phases): that sequence's next mode."""
    bounds: Array
    """(N + 1, nx + 1, nx + 1): below the cost of every sequence."""
    step: Array
    step_transposed: Array
    weighted: Array
    tableau: Array

    @classmethod
    def of(cls, layout: Layout, rules: Rules) -> "CostToGo":
        (steps, nz), nx, phases = layout.centre.shape, len(layout.terminal), len(rules.successors)
        estimates, bounds = (
            np.zeros((steps, phases, nx + 1, nx + 1)),
            np.zeros((steps, nx + 1, nx + 1)),
        )
        estimates[-1, :, :nx, :nx] = bounds[-1, :nx, :nx] = layout.terminal
        return cls(
            estimates=estimates,
            choices=indices(steps - 1, phases),
            bounds=bounds,
            step=np.zeros((nx + 1, nz + 1)),
            step_transposed=np.zeros((nz + 1, nx + 1)),
            weighted=np.zeros((nx + 1, nz + 1)),
            tableau=np.zeros((nz + 1, nz + 1)),
        )


@routine
def _riccati_step(layout: Layout, c: CostToGo, step: int, mode: int, later: Array) -> None:
    """Equation (79). The tableau is in (x̃, 1, ũ), and its corner becomes the cost to go."""
    nx, nz = len(layout.terminal), len(layout.weight)
    for i in range(nx):
        row = layout.dynamics[mode, i]
        for j in range(nz):
            c.step[i, j + (j >= nx)] = c.step_transposed[j + (j >= nx), i] = row[j]
        offset = short_dot(row, layout.centre[step], nz) - layout.centre[step + 1, i]
        c.step[i, nx] = c.step_transposed[nx, i] = offset + layout.drift[mode, i]
    c.step[nx, nx] = c.step_transposed[nx, nx] = 1.0
    multiply(c.weighted, later, c.step, False)
    multiply(c.tableau, c.step_transposed, c.weighted, False)
    for i in range(nz):
        for j in range(nz):
            c.tableau[i + (i >= nx), j + (j >= nx)] += layout.weight[i, j]
    eliminate(c.tableau, nx + 1, nz + 1, nz + 1)


@kernel
def _store(c: CostToGo, value: Array) -> None:
    for i in range(len(value)):
        for j in range(len(value)):
            value[i, j] = 0.5 * (c.tableau[i, j] + c.tableau[j, i])


@entry
def prune_by_trace(layout: Layout, rules: Rules, c: CostToGo) -> None:
    """Algorithm 8, for each phase of the rules: keep the matrix with the least trace."""
    for step in range(len(c.choices) - 1, -1, -1):
        for phase in range(len(rules.successors)):
            least, c.choices[step, phase] = math.inf, BARRED
            for mode in range(len(layout.dynamics)):
                after = rules.successors[phase, mode]
                if after == BARRED:
                    continue
                _riccati_step(layout, c, step, mode, c.estimates[step + 1, after])
                trace = 0.0
                for i in range(len(layout.terminal)):
                    trace += c.tableau[i, i]
                if trace < least or c.choices[step, phase] == BARRED:
                    least, c.choices[step, phase] = trace, mode
                    _store(c, c.estimates[step, phase])


@routine
def follow_traces(rules: Rules, c: CostToGo, modes: Indices, step: int, phase: int) -> None:
    for k in range(step, len(modes)):
        modes[k] = c.choices[k, phase]
        phase = rules.successors[phase, modes[k]]


@entry
def _step_back(layout: Layout, c: CostToGo, step: int, values: Array) -> None:
    for mode in range(len(values)):
        _riccati_step(layout, c, step, mode, c.bounds[step + 1])
        _store(c, values[mode])


def bound_all_sequences(layout: Layout, c: CostToGo) -> None:
    """The Riccati step is monotone, so a form below that of each mode stays below all sequences."""
    values, nx = np.zeros((len(layout.dynamics), *c.bounds.shape[1:])), len(layout.terminal)
    own = np.pad(layout.weight[:nx, :nx], (0, 1))
    for step in range(len(c.bounds) - 2, -1, -1):
        _step_back(layout, c, step, values)
        below = values[0] - own if np.isfinite(values).all() else np.zeros_like(own)
        for value in values[1:] if below.any() else ():
            below = _below_both(below, value - own)
        c.bounds[step] = own + (1 - _SAFETY) * below


def _below_both(first: Array, second: Array) -> Array:
    """In a basis that makes both forms diagonal, the lesser of each two entries."""
    scales = np.sqrt(np.maximum(np.diag(first + second), 1e-300))
    sizes, axes = np.linalg.eigh((first + second) / scales[:, None] / scales)
    kept = sizes > 1e-8 * max(sizes[-1], 1.0)
    inward = axes[:, kept] / np.sqrt(sizes[kept]) / scales[:, None]
    shares, turn = np.linalg.eigh(inward.T @ first @ inward)
    outward = scales[:, None] * axes[:, kept] * np.sqrt(sizes[kept]) @ turn
    return np.asarray(outward * np.clip(np.minimum(shares, 1 - shares), 0, 1) @ outward.T)
