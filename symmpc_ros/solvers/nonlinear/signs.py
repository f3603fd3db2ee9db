"""Which sign a plan's quaternions should have. With the wrong one it turns the long way round."""

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.nonlinear.attitudes import flipped, make_continuous
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.smooth import Smooth


def aim_and_turn(level: Level, smooth: Smooth, reference: Array, parameters: Array) -> bool:
    """Take new aims. Returns whether the plan had to change a sign for them."""
    t, attitudes = level.iterate, level.problem.attitudes
    # Parameters may hold a quaternion too, which the reference must not be set against.
    follows = attitudes and level.started and np.array_equal(parameters, t.parameters)
    make_continuous(reference, attitudes, t.plan if follows else None)
    level.aim_at(reference, parameters)
    return bool(attitudes) and level.started and choose_signs(level, smooth)


def choose_signs(level: Level, smooth: Smooth) -> bool:
    """The ones that break the hard limits less, or else cost less. Returns whether any changed."""
    plan = chosen = level.iterate.plan
    nx, hard = level.problem.nx, level.rows.softness == 0

    def rank(z: Array) -> tuple[float, float]:
        values = smooth.values(z)
        excess = level.rows.excess(values.rows)
        return excess[hard].sum(), values.cost + 0.5 * excess[~hard] ** 2 @ (
            1 / level.rows.softness[~hard]
        )

    for first in level.problem.attitudes:
        smooth.aim(plan[0, :nx], level.aims)
        other = flipped(chosen, first)
        (broken, cost), (other_broken, other_cost) = rank(chosen), rank(other)
        level_with = abs(other_broken - broken) <= 1e-6 * (1 + broken)
        if other_cost < cost - 1e-6 * abs(cost) if level_with else other_broken < broken:
            chosen = other
    if chosen is not plan:
        level.start(chosen[:, :nx], chosen[:-1, nx:])
    return chosen is not plan
