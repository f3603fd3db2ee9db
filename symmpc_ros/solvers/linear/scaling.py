"""Scales from the problem's own curvature, so that nothing needs tuning.

Read the cost as a Gaussian's exponent: the *compliance* of a value is then its variance, which the
Riccati recursion gives without ever condensing an unstable plant. It is the same in any basis.
"""

from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.linear.basis import FOURIER
from symmpc_ros.solvers.linear.blocks import Blocks, Decomposition
from symmpc_ros.solvers.weights import is_definite

# A variance this far below what the row's coefficients could give is rounding.
_ROUNDING = 1e-13


class Scaling(NamedTuple):
    """Each is (N, channels)."""

    compliance: Array
    """Zero where no input moves the channel."""
    reach: Array


def find_scaling(problem: Decomposition) -> Scaling:
    """Raises `LinAlgError` if the inputs have no curvature to go by."""
    (lane_stage, _), (fixed_stage, _) = problem.stages
    basis, nu = problem.basis, problem.fixed.sizes[1]
    both = _variances(problem.fixed, fixed_stage, problem.horizon)[:, 0]
    if basis.lanes:
        copies = np.full(len(lane_stage), basis.units - 1.0)
        if basis.kind == FOURIER:
            copies[:] = 2.0
            copies[-1] = 1.0 + basis.units % 2
        in_lanes = _variances(problem.lanes, lane_stage, problem.horizon)[..., :: basis.rows]
        owned = problem.lane_channels[:: basis.rows]
        both[..., owned] += np.einsum("l,slkc->skc", copies, in_lanes)
        both[..., owned] /= basis.units
    variance, ceiling = both
    compliance = np.where(variance > _ROUNDING * ceiling, variance, 0.0)
    if not (np.isfinite(both).all() and compliance[:, :nu].all()):
        raise np.linalg.LinAlgError("rounding has swamped the cost's curvature")
    reach = np.sqrt(compliance / compliance[:, :nu].max())
    reach[:, :nu] = 1.0
    return Scaling(compliance, np.where(compliance > 0, reach, 1.0))


def _variances(blocks: Blocks, stage: Array, horizon: int) -> Array:
    """(2, blocks, N, values): the variances, and what they would be if no terms cancelled."""
    nx, nu, ny = blocks.sizes
    dynamics, values, weight = stage[:, :nx], stage[:, nx:], blocks.stage_weight
    cost_to_go, laws, definite = blocks.P, [], is_definite(blocks.R)
    result = np.zeros((2, len(stage), horizon, nu + ny))
    for _ in range(horizon):
        hessian = weight + dynamics.swapaxes(1, 2) @ cost_to_go @ dynamics
        if not (definite or is_definite(hessian[:, nx:, nx:])):
            raise np.linalg.LinAlgError("the cost is flat in some inputs")
        noise = np.linalg.inv(hessian[:, nx:, nx:])
        gain = -noise @ hessian[:, nx:, :nx]
        cost_to_go = hessian[:, :nx, :nx] + hessian[:, :nx, nx:] @ gain
        cost_to_go = 0.5 * (cost_to_go + cost_to_go.swapaxes(1, 2))
        laws.append((gain, noise))
    states = np.zeros_like(blocks.A)
    for k, (gain, noise) in enumerate(reversed(laws)):
        cross = gain @ states
        joint = np.block(
            [[states, cross.swapaxes(1, 2)], [cross, cross @ gain.swapaxes(1, 2) + noise]]
        )
        result[0, :, k] = np.sum(values @ joint * values, axis=2)
        result[1, :, k] = np.einsum("lvz,lzz->lv", values**2, joint)
        states = dynamics @ joint @ dynamics.swapaxes(1, 2)
        # No feedback acts on the skew part, so an unstable plant would blow its rounding up.
        states = 0.5 * (states + states.swapaxes(1, 2))
    return result
