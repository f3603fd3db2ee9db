"""Which method suits a problem, by rough counts of their operations. The clock has no say."""

import numpy as np

from symmpc_ros.solvers.linear.arranged import Arranged
from symmpc_ros.solvers.linear.layout import CYCLIC, NONE
from symmpc_ros.solvers.linear.problem import MAX_WHOLE_SIZE, Mpc
from symmpc_ros.solvers.weights import is_definite

_MOST_ACTIVE_SET_INPUTS = 60
_MOST_ACTIVE_SET_STATES = 30
_MOST_TABLED_CHANNELS = 300
_MOST_TABLED_MAPS = 4e6
_MOST_TABLED_WITH_SYMMETRY = 60
_MOST_ACTIVE_ROWS = 2000
_MOST_WHOLE_ENTRIES = 5e7
# What Python adds to an iteration of the interior-point method, in operations.
_OVERHEAD = 1e6
_LEAST_PATIENCE = 400


def is_small(arranged: Arranged) -> bool:
    """Whether the parametric active-set method is quicker than the ADMM. It needs a definite R."""
    p, blocks = arranged.statement.problem, arranged.blocks
    small = p.horizon * p.nu <= _MOST_ACTIVE_SET_INPUTS and p.nx <= _MOST_ACTIVE_SET_STATES
    exact = not arranged.symmetry.distance
    return small and exact and is_definite(blocks.fixed.R) and is_definite(blocks.lanes.R)


def suits_tables(arranged: Arranged) -> bool:
    """Whether the dual active-set method goes first. It takes no profit from symmetry."""
    p, symmetric = arranged.statement.problem, arranged.symmetry.group != NONE
    nz, channels = p.nx + p.nu, arranged.statement.width
    fits = max(nz, channels) <= _MOST_TABLED_CHANNELS and p.horizon * nz**2 <= _MOST_TABLED_MAPS
    many_units = symmetric and nz > _MOST_TABLED_WITH_SYMMETRY
    return fits and not many_units and not arranged.symmetry.distance


def most_active_rows(arranged: Arranged) -> int:
    """With more, factorising their products would take longer than another method's solve."""
    p, soft = arranged.statement.problem, np.count_nonzero(arranged.statement.softness())
    affordable = (_OVERHEAD * 30 + 300.0 * p.horizon * (p.nx + p.nu) ** 3) ** (1 / 3)
    return int(min(p.horizon * (p.nu + soft) + 1, affordable, _MOST_ACTIVE_ROWS))


def prefers_blocks(arranged: Arranged) -> bool:
    """For the interior-point method. Units that were made equal get their true matrices."""
    symmetry, p = arranged.symmetry, arranged.statement.problem
    if symmetry.group == NONE or symmetry.distance or not arranged.has_symmetric_budget:
        return False
    # The whole matrices keep more digits, which is worth some time.
    return not fits_whole(p) or 10 * _in_blocks(arranged) < _whole(arranged)


def fits_whole(problem: Mpc) -> bool:
    small = max(problem.size(space) for space in "xuyt") <= MAX_WHOLE_SIZE
    return small and problem.horizon * (problem.nx + problem.nu) ** 2 <= _MOST_WHOLE_ENTRIES


def admm_patience(arranged: Arranged) -> int:
    """After so many iterations the interior-point method would have been done."""
    blocks, steps = arranged.blocks, arranged.blocks.horizon
    sweep = steps * (
        blocks.basis.lanes * sum(blocks.lanes.sizes) ** 2 + sum(blocks.fixed.sizes) ** 2
    )
    newton = _in_blocks(arranged) if prefers_blocks(arranged) else _whole(arranged)
    return int(np.clip(5 * newton / (sweep + 1e3 * steps), _LEAST_PATIENCE, 10_000))


def _whole(arranged: Arranged) -> float:
    p = arranged.statement.problem
    return _OVERHEAD + p.horizon * float(p.nx + p.nu) ** 2 * (p.nx + arranged.statement.width)


def _in_blocks(arranged: Arranged) -> float:
    blocks, steps = arranged.blocks, arranged.blocks.horizon
    (nx, nu, ny), m = blocks.unit_sizes, blocks.basis.units
    sweeps = 5 * _OVERHEAD + 300.0 * m * steps * (nx + nu + ny)
    if arranged.symmetry.group == CYCLIC:
        return sweeps + 3.0 * m * (steps * (2 * nx + nu)) ** 3
    coupled = float(steps * (2 * nu + ny))
    return sweeps + 0.1 * m * steps * (nx + nu) * coupled**2 + coupled**3
