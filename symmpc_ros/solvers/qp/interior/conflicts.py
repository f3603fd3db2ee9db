"""Whether the hard rows can be kept, and if not, which of them is the first that cannot.

With those rows soft and no other cost there is always a minimum. It is zero if they can be kept,
and otherwise its forces are a certificate.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.qp.interior import evidence
from symmpc_ros.solvers.qp.interior.mehrotra import Watch
from symmpc_ros.solvers.qp.interior.program import Program
from symmpc_ros.solvers.qp.interior.starts import Starts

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
            settled = (
                gap < (1e-5 if yielding is True else 1e-9) * method.cost and method.shortfall < 1e-6
            )
            for forces in self._purified(method.forces) if settled or watch.stalled else ():
                if evidence.refutes(program, method.z, forces, starts.typical):
                    return Finding(z, forces, refuted=True)
            if watch.waited >= _PATIENCE or gap < 1e-20 * method.cost or not self._budget.take():
                break
            method.step()
            watch.note(method)
        return Finding(z, method.forces, kept=check.feasible)

    def _purified(self, forces: Array) -> Iterator[Array]:
        """These, and then the large ones alone, changed a little so that they cancel exactly."""
        yield forces
        structure, starts = self._program.structure, self._starts
        sizes = np.abs(forces) * starts.scales
        forces = np.where(sizes > 1e-5 * sizes.max(initial=0.0), forces, 0.0)
        weights = np.abs(forces) / starts.scales
        structure.factorise(
            weights, 1e-9 * sizes.max(initial=0.0) / starts.typical[structure.nx :] ** 2, 0.0
        )
        for _ in range(4):
            change = weights * structure.values(structure.minimise(structure.spread(forces)))
            forces = np.where(forces * (forces + change) > 0, forces + change, 0.0)
        yield forces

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
        blame = self._shares(found)
        # That is the stage itself, unless a shorter problem was left undecided.
        high = int(stages[blame > 0].max(initial=0))
        blame = blame * (stages == high)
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
