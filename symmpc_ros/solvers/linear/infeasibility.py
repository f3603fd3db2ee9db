"""A proof that no inputs keep the hard limits.

Take any multipliers λ on the outputs. Every output within its bounds has λᵀy ≤ σ(λ). If even the
least λᵀy that admissible inputs can reach is above that, the problem is infeasible (Farkas). The
iteration's own multipliers turn toward such a λ when there is one.
"""

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.linear.projection import multipliers
from symmpc_ros.solvers.linear.sweep import Factors, sweep
from symmpc_ros.solvers.linear.workspace import Workspace


def proves_infeasible(work: Workspace, adjoint: Factors, tolerance: float) -> bool:
    """Whether all plans miss a hard limit by over `tolerance`, in units of the inputs."""
    dual, m = multipliers(work), work.signals.units.shape[2]
    support = size = 0.0
    for (_, column), row in np.ndenumerate(work.rows):
        start, width, target = row["start"], row["width"], row["target"]
        weights = np.zeros(width)
        if column >= work.inputs and row["penalty"] > 0 and np.isinf(row["soft_weight"]):
            weights = row["penalty"] * dual[start : start + width]
            support += m / width * _support(weights, row["lower"], row["upper"])
            size += m / width * row["reach"] * np.abs(weights).sum()
        work.memory[target : target + width] = weights
        work.memory[row["mean_target"]] = weights.mean()
    if not size > 0:
        return False
    sweep(work.signals, adjoint)
    least = _free_response(work, adjoint) - _best_effort(work)
    return bool(least - support > tolerance * size)


def _support(weights: Array, lower: float, upper: float) -> float:
    """The greatest weightsᵀy over lower ≤ y ≤ upper."""
    up, down = weights[weights > 0].sum(), weights[weights < 0].sum()
    return float((up * upper if up else 0.0) + (down * lower if down else 0.0))


def _free_response(work: Workspace, adjoint: Factors) -> float:
    """λᵀy with all inputs at zero, which is p₀ᵀx₀."""
    units, mean, slot = work.signals
    _, nx, state = adjoint.deviation.backward.shape
    _, mean_nx, mean_state = adjoint.mean.backward.shape
    centred = units[0, : state + nx] - mean[0, slot[: state + nx], None]
    deviation = np.sum(adjoint.deviation.backward[0] @ centred[:state] * centred[state:])
    shared = mean[-1, :mean_nx] @ mean[0, mean_state : mean_state + mean_nx]
    return float(deviation + units.shape[2] * shared)


def _best_effort(work: Workspace) -> float:
    """The most that admissible inputs can lower λᵀy, whose gradient the sweep left in u."""
    total, m = 0.0, work.signals.units.shape[2]
    for rows in work.rows[:, : work.inputs]:
        slopes = [work.memory[row["value"] : row["value"] + row["width"]] for row in rows]
        if work.budgeted:
            total += work.budget * np.abs(slopes[: work.budgeted]).max()
        for row, slope in zip(rows[work.budgeted :], slopes[work.budgeted :], strict=True):
            total += m / row["width"] * _support(-slope, row["lower"], row["upper"])
    return total
