"""The usual kind of infeasibility, which a few sweeps prove: limits out of the inputs' reach."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.qp.interior import evidence
from symmpc_ros.solvers.qp.interior.conflicts import Conflict
from symmpc_ros.solvers.qp.interior.program import Program

_BISECTIONS = 50


def plain_conflict(program: Program, z: Array) -> Conflict | None:
    """Among the rows that z breaks at the first stage where it breaks any. z keeps the dynamics.

    The worst of them is tried alone, and then their sum.
    """
    structure, values = program.structure, program.structure.values(z)
    sizes, excess = program.sizes(z, np.zeros(z.shape[1])), program.excess(values)
    tolerances = evidence.limit_tolerances(program, values, sizes)
    broken = (excess > tolerances) & program.hard
    if not broken.any():
        return None
    stage = int(structure.row_stage[broken.argmax()])
    first = np.flatnonzero(broken & (structure.row_stage == stage))
    if program.firm[first].any():
        return None
    shares, signs = excess[first] / tolerances[first], np.sign(values - program.upper)[first] > 0
    worst, pull = shares.argmax(), np.zeros(len(values))
    # With a unit cost on the inputs alone, the minimum is how much each of them helps.
    structure.factorise(pull, np.ones(structure.nu), 0.0)
    tries = [np.arange(len(first)) == worst, np.ones(len(first)), shares / shares[worst]]
    for weights in tries[: 1 if len(first) == 1 else None]:
        weights = weights * tolerances[first[worst]] / tolerances[first]
        pull[first] = np.where(signs, weights, -weights)
        helps = structure.minimise(structure.spread(pull))[: stage + 1, structure.nx :]
        left = weights @ excess[first] - _most_help(program, helps, z[: stage + 1, structure.nx :])
        if left > weights @ (10 * tolerances[first] + 1e-9 * excess[first]):
            return Conflict(int(first[worst]), bool(signs[worst]), float(left))
    return None


def _most_help(program: Program, helps: Array, inputs: Array) -> float:
    """A bound on helps · (u − inputs). Any price on the budget gives one."""
    low, high = (side[: len(helps)] - inputs for side in program.box)

    def best(gains: Array) -> Array:
        return np.where(gains > 0, high, np.where(gains < 0, low, 0.0))

    bounds = (helps * best(helps)).sum(axis=1)
    if program.budget is None:
        return float(bounds.sum())
    weights, (least, most) = (
        program.budget[0],
        program.budget[1][:, : len(helps)] - inputs @ program.budget[0],
    )
    used = weights != 0
    above = np.abs(helps[:, used] / weights[used]).max(axis=1)
    below = -above
    for _ in range(_BISECTIONS):
        price = 0.5 * (below + above)
        gains, limit = helps - price[:, None] * weights, np.where(price > 0, most, least)
        moves = best(gains)
        bounds = np.fmin(bounds, (gains * moves).sum(axis=1) + price * limit)
        over = moves[:, used] @ weights[used] > limit
        below, above = np.where(over, price, below), np.where(over, above, price)
    return float(bounds.sum())
