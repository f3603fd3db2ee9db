"""Explicit Runge-Kutta steps, with the exact derivatives of what they compute."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.blocks import copy_row
from symmpc_ros.solvers._jit.compiled import routine
from symmpc_ros.solvers._jit.packs import load_like, store, zeros
from symmpc_ros.solvers._jit.vectors import add
from symmpc_ros.solvers.nonlinear.native import evaluate
from symmpc_ros.solvers.nonlinear.shooting import COLUMNS, Shooting, combine


@routine
def step_explicitly(g: Shooting, step: int, sensitivities: Array) -> None:
    """`sensitivities` are (N, nx · nz), and are carried through the step; or there are none."""
    for i in range(len(g.b)):
        combine(g, g.a[i], g.results, g.tape[step, i])
        evaluate(g.forward if len(sensitivities) else g.values, g.tape[step, i], g.results[i])
    combine(g, g.b, g.results, g.ends)
    if len(g.b) == len(g.tape) == 1:
        _add_jacobians(g, sensitivities)
        return
    for k in range(len(sensitivities)):
        for i in range(len(g.b)):
            values, by_row = g.results[i, k, g.ends.shape[1] :], g.by_row[i]
            for entry in range(len(by_row)):
                by_row[entry] = values[g.row_order[entry]]
        for first in range(0, len(g.inner), COLUMNS):
            _carry(g, sensitivities[k], first)


@routine
def _carry(g: Shooting, sensitivity: Array, first: int) -> None:
    """Some columns through the whole step, so that all stays in the nearest cache.

    Each slope of these methods builds on the one before it alone.
    """
    nx, nz, last, nothing = g.ends.shape[1], len(g.inner), len(g.b) - 1, zeros(12)
    start, total, count = g.columns[2], g.columns[3], min(COLUMNS, nz - first)
    for row in range(nz):
        store(start, row * COLUMNS, nothing)
        if row < nx:
            copy_row(start[row], sensitivity[row * nz + first :], count)
        elif first <= row < first + count:
            start[row, row - first] = 1.0
        for copy in range(2 * (row >= nx)):
            store(g.columns[copy], row * COLUMNS, load_like(start, row * COLUMNS, nothing))
    for i in range(last + 1):
        inner, after, values = g.columns[~i & 1] if i else start, g.columns[i & 1], g.by_row[i]
        so_far, onward, weight = total if i else start, g.a[min(i + 1, last), i], g.b[i]
        entry = np.uintp(0)
        for row in range(np.uintp(nx)):
            slope, at, end = nothing, np.intp(row) * COLUMNS, g.pattern.starts[row + np.uintp(1)]
            while entry < end:
                source = np.intp(g.pattern.columns[entry]) * COLUMNS
                slope += values[entry] * load_like(inner, source, nothing)
                entry += np.uintp(1)
            store(total, at, load_like(so_far, at, nothing) + weight * slope)
            store(after, at, load_like(start, at, nothing) + onward * slope)
    for row in range(nx):
        copy_row(sensitivity[row * nz + first :], total[row], count)


@routine
def _add_jacobians(g: Shooting, sensitivities: Array) -> None:
    """One slope in one step needs no product."""
    nx, nz = g.ends.shape[1], len(g.inner)
    for entry in range(g.entries.shape[1]):
        place = g.entries[0, entry] * nz + g.entries[1, entry]
        for k in range(len(sensitivities)):
            sensitivities[k, place] += g.b[0] * g.results[0, k, nx + entry]


@routine
def pull_back_explicitly(g: Shooting, step: int, adjoint: Array) -> None:
    """`adjoint` is (N, nz): the weights of (x, u) after the step become those before it."""
    nx, slopes = g.ends.shape[1], len(g.b)
    for i in range(slopes - 1, -1, -1):
        for k in range(len(g.ends)):
            seed = g.tape[step, i, k, g.tape.shape[3] - nx :]
            for j in range(nx):
                seed[j] = g.b[i] * adjoint[k, j]
            for later in range(i + 1, slopes):
                for j in range(nx if g.a[later, i] else 0):
                    seed[j] += g.a[later, i] * g.pulled[later, k, j]
        evaluate(g.adjoint, g.tape[step, i], g.pulled[i])
    for i in range(slopes):
        for k in range(len(g.ends)):
            add(adjoint[k], 1.0, g.pulled[i, k])
