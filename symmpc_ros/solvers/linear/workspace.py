"""The buffers of the ADMM, made once, and the table that says where each limited value lives.

The iteration keeps a single vector z, the point before projection (the Douglas-Rachford form).
The paper's variables follow from it: y = Π(z), γ = y − z, and the target r = y + γ.
"""

import math
from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.linear.sweep import Signals
from symmpc_ros.solvers.linear.symmetric_problem import SymmetricMpc

# A row is one input or output at one step: m values for the units, or one value if it is shared.
ROW = np.dtype(
    [
        ("start", np.int64),  # of its values in z
        ("width", np.int64),
        ("target", np.int64),  # of r in the memory
        ("value", np.int64),  # of v in the memory
        ("mean_target", np.int64),  # of the mean of r in the memory
        ("unit_output", np.int64),  # its index among a unit's outputs, or -1
        ("lower", np.float64),
        ("upper", np.float64),
        ("soft_weight", np.float64),  # per unit, like every cost here
        ("penalty", np.float64),  # ρ; zero while an output is asleep
        ("reach", np.float64),  # the most that one input moves it
        ("threshold", np.float64),  # of the last projection on the 1-norm ball
    ]
)


class Workspace(NamedTuple):
    memory: Array
    """The storage behind `signals`, so that a row can be addressed by one offset."""
    signals: Signals
    rows: np.ndarray
    """(N, inputs + outputs of the mean block) of ROW."""
    z: Array
    residual: Array
    """v − y, laid out like z."""
    inputs: int
    """How many rows of a step are inputs."""
    budgeted: int
    """How many of those share the 1-norm budget."""
    budget: float


def unit_rows(problem: SymmetricMpc) -> np.ndarray:
    """Which of the mean block's inputs and outputs belong to the units."""
    unit, mean = problem.deviation, problem.mean
    return np.concatenate([np.arange(unit.nu), mean.nu + np.arange(unit.ny)])


def make_workspace(problem: SymmetricMpc) -> Workspace:
    """Allocate everything that grows with the number of units."""
    m, steps, unit, mean = problem.units, problem.horizon + 1, problem.deviation, problem.mean
    owned = unit_rows(problem)
    unit_nv, mean_nv = len(owned), mean.nu + mean.ny
    unit_slots, mean_slots = 2 * (unit.nx + unit_nv), 2 * (mean.nx + mean_nv)
    split = steps * unit_slots * m
    memory = np.zeros(split + steps * mean_slots)
    half = np.r_[np.arange(unit.nx), mean.nx + owned]
    signals = Signals(
        memory[:split].reshape(steps, unit_slots, m),
        memory[split:].reshape(steps, mean_slots),
        np.r_[half, half + mean_slots // 2],
    )

    rows = np.zeros((problem.horizon, mean_nv), ROW)
    step = np.arange(problem.horizon)[:, None]
    rows["mean_target"] = rows["target"] = split + step * mean_slots + mean.nx + np.arange(mean_nv)
    rows["value"] = rows["target"] + mean_slots // 2
    rows["target"][:, owned] = (step * unit_slots + unit.nx + np.arange(unit_nv)) * m
    rows["value"][:, owned] = rows["target"][:, owned] + unit_slots // 2 * m
    rows["width"] = 1
    rows["width"][:, owned] = m
    rows["start"] = rows["width"].cumsum().reshape(rows.shape) - rows["width"]
    rows["unit_output"] = -1
    rows["unit_output"][:, mean.nu : mean.nu + unit.ny] = np.arange(unit.ny)
    limits = problem.input_limits + problem.output_limits
    rows["lower"] = [limit.lower for limit in limits]
    rows["upper"] = [limit.upper for limit in limits]
    rows["soft_weight"] = [limit.soft_weight for limit in limits] * (rows["width"] / m)

    size = int(rows["width"].sum())
    budget = float(problem.input_budget)
    budgeted = unit.nu if math.isfinite(budget) else 0
    return Workspace(
        memory, signals, rows, np.zeros(size), np.zeros(size), mean.nu, budgeted, budget
    )
