"""Whether the hard rows can be kept, and if not, which of them is the first that cannot.

With those rows soft and no other cost there is always a minimum. It is zero if they can be kept,
and otherwise its forces are a certificate.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from symmpc_ros.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.interior import evidence
from symmpc_ros.solvers.interior.mehrotra import Watch
from symmpc_ros.solvers.interior.program import Program
from symmpc_ros.solvers.interior.starts import Starts

_MOST_ITERATIONS = 150
_PATIENCE = 16
# Of the rows before the conflict, while its amount is measured.
_FIRMNESS = 1e-8


class Conflict(NamedTuple):
    row: int
    upper: bool
    amount: float
    """What the row is broken by at best, while the others up to its stage hold."""


class Finding(NamedTuple):
    z: Array
    forces: Array
    kept: bool = False
    refuted: bool = False


class Feasibility:
    def __init__(self, program: Program, starts: Starts, budget: Budget) -> None:
        soft = ~program.hard
        self._program = replace(
            program,
            lower=np.where(soft, -np.inf, program.lower),
            upper=np.where(soft, np.inf, program.upper),
            softness=np.zeros(len(soft)),
        )
        self._starts, self._budget = starts, budget

    def decide(self, last_stage: float = math.inf, yielding: np.ndarray | bool = True) -> Finding:
        """For the rows up to that stage. Those that are not `yielding` give far less."""
        program, starts = self._program.up_to(last_stage), self._starts
        shares = np.where(yielding, 1.0, _FIRMNESS)
        softness = shares * starts.scales**2 * ~program.firm
        method = starts.balanced(replace(program, softness=softness, cost_share=0.0))
        watch = Watch()
        for _ in range(_MOST_ITERATIONS):
            z = program.clipped(method.z)
            check = evidence.check_plan(program, z, None, starts.typical)
            if check.feasible and check.shares.limits < 1e-3:
                return Finding(z, method.forces, kept=True)
            gap = method.complementarity
            settled = gap < 1e-5 * method.cost and method.shortfall < 1e-6
            if (settled or watch.stalled) and evidence.refutes(
                program, method.z, method.forces, starts.typical
            ):
                return Finding(z, method.forces, refuted=True)
            if watch.waited >= _PATIENCE or gap < 1e-20 * method.cost or not self._budget.take():
                break
            method.step()
            watch.note(method)
        return Finding(z, method.forces, kept=check.feasible)

    def first_conflict(self, found: Finding) -> Conflict:
        """By bisection, as far as the budget goes. The rows before its stage can all be kept."""
        stages = self._program.structure.row_stage
        broken = stages[self._shares(found) >= 1e-6 * self._shares(found).max()]
        low, high = 0, int(stages.max())
        # Most conflicts begin at the first row that is broken, and most others at the last.
        trials = [int(broken.max()), int(broken.min()) - 1, int(broken.min())]
        while low < high and not self._budget.is_spent():
            trial = trials.pop() if trials else (low + high) // 2
            if not low <= trial < high:
                continue
            if (shorter := self.decide(trial)).refuted:
                found, high = shorter, trial
            else:
                low = trial + 1
        if not self._budget.is_spent() and (firm := self.decide(high, stages == high)).refuted:
            found = firm
        blame = self._shares(found) * (stages == high)
        row = int(blame.argmax())
        if (blame > 1e-6 * blame[row]).sum() > 1 and not self._budget.is_spent():
            alone = self.decide(high, np.arange(len(stages)) == row)
            found = alone if alone.refuted else found
        values = self._program.structure.values(found.z)
        upper = bool(values[row] > self._program.upper[row])
        return Conflict(row, upper, float(self._program.excess(values)[row]))

    def _shares(self, found: Finding) -> Array:
        """Of the contradiction, for each row that may be blamed."""
        blamed = np.abs(found.forces) * self._starts.scales * ~self._program.firm
        broken = self._program.excess(self._program.structure.values(found.z)) > 0
        return np.asarray(blamed * broken if blamed[broken].any() else blamed)


def plain_conflict(program: Program, z: Array) -> Conflict | None:
    """A row that no inputs within their bounds can keep, at the first stage where z breaks any.

    That is the usual kind, and one sweep proves it. z keeps the dynamics and those bounds.
    """
    structure, values, (low, high) = program.structure, program.structure.values(z), program.box
    sizes = program.sizes(z, np.zeros(z.shape[1]))
    tolerances, excess = evidence.limit_tolerances(program, values, sizes), program.excess(values)
    broken = (excess > tolerances) & program.hard
    first = (
        broken & (structure.row_stage == structure.row_stage[broken.argmax()])
        if broken.any()
        else broken
    )
    if not first.any() or program.firm[first].any():
        return None
    row = int(np.where(first, excess / tolerances, 0.0).argmax())
    upper, pull = bool(values[row] > program.upper[row]), np.zeros(len(values))
    pull[row] = 1.0 if upper else -1.0
    # With a unit cost on the inputs alone, the minimum is how much each of them helps.
    structure.factorise(0 * pull, np.ones(structure.nu), 0.0)
    helps, inputs = (
        structure.minimise(structure.spread(pull))[:, structure.nx :],
        z[:, structure.nx :],
    )
    room = np.where(helps > 0, high - inputs, inputs - low)
    left = excess[row] - np.where(helps != 0, np.abs(helps) * room, 0.0).sum()
    return (
        Conflict(row, upper, float(left))
        if left > 10 * tolerances[row] + 1e-9 * excess[row]
        else None
    )
