"""The buffers of the ADMM, made once.

The iteration keeps a single vector z, the point before projection (the Douglas-Rachford form).
The paper's variables follow from it: y = Π(z), γ = y − z, and the target r = y + γ. A *row* is one
limited value of a step, in the original domain: the inputs, then the outputs, channel by channel.
"""

from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel
from symmpc_ros.solvers._jit.structs import Struct
from symmpc_ros.solvers._jit.vectors import aligned_zeros
from symmpc_ros.solvers.linear.basis import Basis
from symmpc_ros.solvers.linear.blocks import Decomposition
from symmpc_ros.solvers.linear.part import Part, make_part
from symmpc_ros.solvers.linear.scaling import find_scaling

NO_BUDGET, WEIGHTED_SUM, ONE_NORM = range(3)

# One input or output at one step: m rows for the units, or one row if it is shared.
CHANNEL = np.dtype(
    [
        ("start", np.uint64),  # of its rows
        ("end", np.uint64),
        ("twin", np.int64),  # the channel that decides its penalty: itself, or an earlier one
        ("soft_weight", np.float64),
        ("compliance", np.float64),  # how far it gives to a unit force; zero if no input moves it
        ("reach", np.float64),  # how far it moves with a unit change of the inputs
        # These follow from the penalty.
        ("leak", np.float64),  # the share of an excess that a soft bound lets through
        ("relaxation", np.float64),
        ("sensitivity", np.float64),  # the error in the inputs that a unit residual stands for
        # What the last review or plan saw, and what is to become of the penalty.
        ("excess", np.float64),  # over its bounds, in units of the inputs
        ("primal", np.float64),  # the squared step of y
        ("dual", np.float64),  # the squared step of γ
        ("limited", np.float64),  # 1 if any of its rows has a limit at all
        ("size", np.float64),  # the largest |z|
        ("next_penalty", np.float64),
        ("kept_penalty", np.float64),  # while others stand in for it
    ]
)
STEP = np.dtype(
    [
        ("outputs", np.int64),  # channels up to the last that is awake
        ("budget_min", np.float64),
        ("budget_max", np.float64),
        ("price", np.float64),  # of the budget, in the last projection
    ]
)
FLAGS = np.dtype(
    [("bounds_vary", np.bool_), ("affine", np.bool_), ("budget", np.int64)], align=True
)


@dataclass(eq=False)
class Workspace(Struct):
    basis: Basis
    lanes: Part
    fixed: Part
    flags: np.ndarray
    """`affine`: whether there are references or disturbances."""
    steps: np.ndarray
    channels: np.ndarray
    """(N, channels) of CHANNEL."""
    penalties: Array
    """(N, channels): ρ, which is zero while an output is asleep."""
    lower: Array
    """(N, rows), like the next five. Only step 0 of the bounds is used unless they vary."""
    upper: Array
    z: Array
    y: Array
    gap: Array
    """v − y of the last thorough iteration, or the values v of the last plan."""
    offset: Array
    """What the references and disturbances add to v."""
    certificate: Array
    """Three more such arrays, for a proof of infeasibility."""
    budget_weights: Array
    signal: Array
    """The targets or the values of one step."""
    scratch: Array
    """Three more like it, each with room for a state too."""


def make_workspace(
    problem: Decomposition, soft_weights: Array, twins: np.ndarray | None
) -> Workspace:
    """Pages that a problem does not need are never touched, and so cost no memory."""
    horizon, widths, basis = problem.horizon, problem.channel_widths, problem.basis
    (_, lane_spread), (_, fixed_spread) = problem.stages
    channels = np.zeros((horizon, len(widths)), CHANNEL)
    channels["end"] = widths.cumsum()
    channels["start"] = widths.cumsum() - widths
    channels["twin"] = np.arange(len(widths)) if twins is None else twins
    channels["soft_weight"] = np.r_[np.full(problem.fixed.sizes[1], np.inf), soft_weights]
    channels["compliance"], channels["reach"] = find_scaling(problem)
    rows = int(widths.sum())
    states = problem.fixed.sizes[0] + problem.unit_sizes[0] * (basis.units - 1)
    return Workspace(
        basis,
        make_part(problem.lanes, lane_spread, basis.lanes, horizon),
        make_part(problem.fixed, fixed_spread, 1, horizon),
        np.zeros(1, FLAGS),
        np.zeros(horizon, STEP),
        channels,
        np.zeros(channels.shape),
        *(aligned_zeros(horizon, rows) for _ in range(6)),
        np.zeros((3, horizon, rows)),
        np.zeros(int(widths[: problem.fixed.sizes[1]].sum())),
        aligned_zeros(rows),
        np.zeros((3, max(rows, states))),
    )  # type: ignore[call-arg]


@kernel
def bounds_at(work: Workspace, k: int) -> tuple[Array, Array]:
    step = k if work.flags[0].bounds_vary else 0
    return work.lower[step], work.upper[step]
