"""The straight path from the last QP that was solved to the next, on which τ goes from 0 to 1.

Between two changes of the active set every slack and multiplier is linear in τ. So it is enough to
know their present values, and those at τ = 1 if the set stayed as it is. Errors do not add up.
"""

import math
from dataclasses import dataclass

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers._jit.compiled import kernel, now, routine
from symmpc_ros.solvers._jit.packs import entry_at, load_like, total, zeros
from symmpc_ros.solvers._jit.structs import Float, Struct
from symmpc_ros.solvers.qp.outcomes import (
    FAILED,
    OPTIMAL,
    OUT_OF_ITERATIONS,
    OUT_OF_TIME,
)
from symmpc_ros.solvers.qp.problem import Indices, StageQp, indices

NO_BOUND = 1e30
HUGE = 1e19
"""A bound of this size is how many programs and files write infinity."""
_LEAST_SLACK = 1e-10


@dataclass(eq=False)
class Path(Struct):
    softness: Array
    """(rows,): a row may be broken by e at the cost ½e² / softness. 0: it is hard."""
    sides: Indices
    """(rows,): +1 if active at the lower bound, −1 at the upper, else 0."""
    slack: Array
    """(2, rows): to the lower and the upper bound."""
    final_slack: Array
    z: Array
    """(stages, nz): the optimum at τ."""
    multipliers: Array
    """(rows,): positive at a lower bound."""
    tau = Float()
    iterations = Float()
    broken_row = Float()
    """An infeasible QP names a row that cannot be kept, and its `excess`."""
    excess = Float()
    warm = Float()
    unit = Float(1.0)
    """Tolerances are multiples of this, which is 1 unless the QP's owner knows better."""

    @classmethod
    def of(cls, qp: StageQp, softness: Array) -> "Path":
        rows = len(qp.lower)
        return cls(
            softness=softness,
            sides=indices(rows),
            slack=np.zeros((2, rows)),
            final_slack=np.zeros((2, rows)),
            z=np.zeros_like(qp.gradient),
            multipliers=np.zeros(rows),
        )

    def forget(self) -> None:
        for array in (self.sides, self.z, self.multipliers):
            array[:] = 0
        self.tau = self.iterations = self.broken_row = self.excess = self.warm = 0.0


@routine
def begin(p: Path, qp: StageQp) -> None:
    """A cold path starts at z = 0, with the bounds that this breaks turned round it."""
    for row in range(len(p.sides)):
        for side in range(2):
            bound = qp.upper[row] if side else qp.lower[row]
            if not p.warm or p.slack[side, row] > 1e-3 * NO_BOUND > abs(bound):
                p.slack[side, row] = min(abs(bound), NO_BOUND)
    separate(p)
    p.tau, p.iterations, p.warm = 0.0, 0, 1


@routine
def separate(p: Path) -> None:
    """Give each free row a slack of its own, so that no two tie and nothing cycles.

    That only moves the path's start.
    """
    least = _LEAST_SLACK * p.unit
    for row in range(len(p.sides)):
        for side in range(2):
            if p.sides[row] != 1 - 2 * side and p.slack[side, row] < least:
                p.slack[side, row] = least * spread(2 * row + side)


@kernel
def spread(number: int) -> float:
    """In 1..2, and different for each."""
    turns = 0.6180339887498949 * number
    return 1.0 + turns - math.floor(turns)


@routine
def first_to_bind(p: Path, tolerance: float) -> tuple[int, int, float]:
    """The free row that reaches a bound first, its side, and the share of the way; or −1, 0, 1."""
    first, which, share = -1, 0, 1.0
    for side in range(2):
        for row in range(len(p.sides)):
            final = p.final_slack[side, row]
            if final < -tolerance and not p.sides[row]:
                present = max(p.slack[side, row], 0.0)
                if present <= share * (present - final):
                    first, which, share = row, 1 - 2 * side, present / (present - final)
    return first, which, share


@routine
def advance(p: Path, share: float) -> None:
    for side in range(2):
        slack, final = p.slack[side], p.final_slack[side]
        for row in range(len(slack)):
            slack[row] = (1 - share) * slack[row] + share * final[row]
    p.tau = 1 - (1 - share) * (1 - p.tau)


@kernel
def limit_reached(p: Path, deadline: float, limit: float) -> int:
    """Count a change of the active set, unless there is no room for it."""
    if p.iterations >= limit:
        return OUT_OF_ITERATIONS
    if deadline < math.inf and now() >= deadline:
        return OUT_OF_TIME
    p.iterations += 1
    return FAILED if p.iterations > 200 + 20 * len(p.sides) else OPTIMAL


@routine
def is_finite(z: Array) -> bool:
    """For a contiguous array."""
    whole, sums = z.size & -16, zeros(16)
    for at in range(0, whole, 16):
        sums += load_like(z, at, sums)
    rest = total(sums)
    for at in range(whole, z.size):
        rest += entry_at(z, at)
    return math.isfinite(rest)
