"""Which sign a plan's quaternions should have. With the wrong one it turns the long way round."""

from symmpc_ros.checks import Array
from symmpc_ros.solvers.nonlinear.attitudes import flipped
from symmpc_ros.solvers.nonlinear.level import Level
from symmpc_ros.solvers.nonlinear.smooth import Smooth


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
