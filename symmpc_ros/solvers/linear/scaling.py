"""Penalties and scales from the problem's own curvature, so that nothing needs tuning."""

from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.linear.riccati import Recursion
from symmpc_ros.solvers.linear.symmetric_problem import SymmetricMpc
from symmpc_ros.solvers.linear.workspace import unit_rows

# √(least · greatest curvature) is best in the worst case; active limits favour a little more.
_ABOVE_GEOMETRIC_MEAN = 1.4


class Scaling(NamedTuple):
    penalties: Array
    """(N, inputs + outputs): each row's ρ when it is awake."""
    reach: Array
    """(N, inputs + outputs): the most that one input moves each row."""
    amplification: float
    """How far the inputs can be from the optimum, per unit of residual."""


def find_scaling(problem: SymmetricMpc, deviation: Recursion, mean: Recursion) -> Scaling:
    """Work on each block's condensed form, whose size does not depend on the number of units."""
    m, horizon, unit_nu = problem.units, problem.horizon, problem.deviation.nu
    unit_hessian, unit_response = _condense(deviation, horizon)
    mean_hessian, mean_response = _condense(mean, horizon)
    owned, nu = unit_rows(problem), problem.mean.nu

    # An output's penalty is the curvature that the cost has along it.
    compliance = _compliance(mean_hessian, mean_response)
    compliance[:, owned] /= m
    compliance[:, owned] += (1 - 1 / m) * _compliance(unit_hessian, unit_response)
    movable = compliance > 0
    penalties = 1 / np.where(movable, compliance, compliance.max())

    share = np.tile(np.where(np.arange(nu) < unit_nu, 1 / m, 1.0), horizon)
    reach = np.abs(mean_response * share).max(axis=2)
    reach[:, owned] = np.maximum(reach[:, owned], np.abs(unit_response).max(axis=2, initial=0.0))

    budgeted = np.isfinite(problem.input_budget)
    penalties[:, :nu] = _input_penalties(mean_hessian, nu, equal=False)
    penalties[:, :unit_nu] = _input_penalties(unit_hessian, unit_nu, equal=budgeted)
    reach[:, :nu] = 1.0
    amplification = max(
        1 / _curvatures(unit_hessian, penalties[0, :unit_nu])[0],
        1 / _curvatures(mean_hessian, penalties[0, :nu])[0],
        1.0,
    )
    return Scaling(penalties, np.where(movable, reach, 1.0), amplification)


def _condense(block: Recursion, horizon: int) -> tuple[Array, Array]:
    """The cost's Hessian in all inputs, and the response (N, values, N · nu) of the values."""
    nx = len(block.dynamics)
    nu = block.dynamics.shape[1] - nx
    stages = np.zeros((horizon + 1, nx + nu, horizon * nu))
    for k in range(horizon):
        stages[k, nx:, k * nu : (k + 1) * nu] = np.eye(nu)
        stages[k + 1, :nx] = block.dynamics @ stages[k]
    running, last = stages[:-1], stages[-1, :nx]
    hessian = np.tensordot(running, block.weight @ running, axes=([0, 1], [0, 1]))
    return hessian + last.T @ block.terminal_weight @ last, block.values @ running


def _compliance(hessian: Array, response: Array) -> Array:
    """diag(G H⁻¹ Gᵀ), shaped (N, values)."""
    curvatures, directions = _spectrum(hessian)
    return np.asarray(((response @ directions) ** 2 / curvatures).sum(axis=2))


def _input_penalties(hessian: Array, nu: int, *, equal: bool) -> Array:
    scales = np.ones(nu) if equal else np.diag(hessian).reshape(-1, nu).mean(axis=0)
    curvatures = _curvatures(hessian, scales)
    return np.asarray(_ABOVE_GEOMETRIC_MEAN * np.sqrt(curvatures[0] * curvatures[-1]) * scales)


def _curvatures(hessian: Array, scales: Array) -> Array:
    root = np.sqrt(np.resize(scales, len(hessian)))
    return _spectrum(hessian / np.outer(root, root))[0]


def _spectrum(hessian: Array) -> tuple[Array, Array]:
    curvatures, directions = np.linalg.eigh(hessian)
    return np.maximum(curvatures, 1e-15 * curvatures[-1]), directions
