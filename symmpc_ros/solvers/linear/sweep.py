"""Solve (SP1) for all units at once.

The m − 1 deviation blocks are equal, so they act on "unit minus mean" in any orthonormal basis,
and no transform is needed: the mean block is swept as one small vector, and each signal of the
units is then its mean plus a short sum of other signals less their means.
"""

from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.compiled import kernel, vector_kernel
from symmpc_ros.solvers.linear.riccati import Tables


class Signals(NamedTuple):
    """Step k holds the slots (pₖ₊₁, rₖ, xₖ, uₖ, yₖ). Step N holds x_N, and begins with p₀."""

    units: Array
    """(N + 1, slots of a unit, m)."""
    mean: Array
    """(N + 1, slots of the mean block)."""
    mean_slot: np.ndarray
    """For each slot of a unit, the slot that holds its mean."""


class Factors(NamedTuple):
    deviation: Tables
    mean: Tables


@kernel
def sweep(signals: Signals, factors: Factors) -> None:
    """From the targets r and the state x₀, find all states and inputs, and the mean outputs."""
    _sweep_mean(signals.mean, factors.mean)
    backward, gain, forward = factors.deviation
    horizon, nx, state = backward.shape
    for k in range(horizon - 1, 0, -1):
        for i in range(nx):
            mix(signals, k - 1, i, backward[k, i], k, 0)
    for k in range(horizon):
        for i in range(gain.shape[1]):
            mix(signals, k, state + nx + i, gain[k, i], k, 0)
        for i in range(nx if k + 1 < horizon else 0):
            mix(signals, k + 1, state + i, forward[i], k, state)


@kernel
def _sweep_mean(mean: Array, tables: Tables) -> None:
    backward, gain, forward = tables
    horizon, nx, state = backward.shape
    for k in range(horizon - 1, -1, -1):
        multiply(mean[k - 1 if k else horizon], backward[k], mean[k])
    for k in range(horizon):
        multiply(mean[k, state + nx :], gain[k], mean[k])
        step_mean(mean, forward, k, state, nx)


@kernel
def step_mean(mean: Array, forward: Array, k: int, state: int, nx: int) -> None:
    """The mean block's outputs at step k, and its next state."""
    multiply(mean[k + 1, state:], forward[:nx], mean[k, state:])
    multiply(mean[k, state + forward.shape[1] :], forward[nx:], mean[k, state:])


@vector_kernel
def multiply(result: Array, matrix: Array, vector: Array) -> None:
    """The first entries of `result` become `matrix` times the first entries of `vector`."""
    for i in range(matrix.shape[0]):
        total = 0.0
        for j in range(matrix.shape[1]):
            total += matrix[i, j] * vector[j]
        result[i] = total


@vector_kernel
def mix(signals: Signals, step: int, slot: int, weights: Array, source: int, first: int) -> None:
    """One signal of all units becomes its mean + Σⱼ weights[j] · (slot first + j − its mean)."""
    units, mean, mean_slot = signals
    result = units[step, slot]
    offset = mean[step, mean_slot[slot]]
    for j in range(len(weights)):
        if weights[j] != 0.0:
            offset -= weights[j] * mean[source, mean_slot[first + j]]
    # Three terms a pass and no zero terms, since memory traffic sets the speed.
    j = _next_term(weights, 0)
    if j == len(weights):
        for unit in range(len(result)):
            result[unit] = offset
    fresh = True
    while j < len(weights):
        a, x = weights[j], units[source, first + j]
        b, y, c, z = 0.0, x, 0.0, x
        j = _next_term(weights, j + 1)
        if j < len(weights):
            b, y = weights[j], units[source, first + j]
            j = _next_term(weights, j + 1)
        if j < len(weights):
            c, z = weights[j], units[source, first + j]
            j = _next_term(weights, j + 1)
        if fresh:
            for unit in range(len(result)):
                result[unit] = offset + a * x[unit] + b * y[unit] + c * z[unit]
        else:
            for unit in range(len(result)):
                result[unit] += a * x[unit] + b * y[unit] + c * z[unit]
        fresh = False


@kernel
def _next_term(weights: Array, j: int) -> int:
    while j < len(weights) and weights[j] == 0.0:
        j += 1
    return j
