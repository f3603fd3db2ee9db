"""The last word on a convex program: a checked plan, a checked certificate, or neither."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from symmpc_ros.core.checks import Array
from symmpc_ros.solvers.budget import Budget
from symmpc_ros.solvers.qp.interior import evidence
from symmpc_ros.solvers.qp.interior.conflicts import Conflict, Feasibility
from symmpc_ros.solvers.qp.interior.mehrotra import Mehrotra, Watch
from symmpc_ros.solvers.qp.interior.plain_conflicts import plain_conflict
from symmpc_ros.solvers.qp.interior.program import Program
from symmpc_ros.solvers.qp.interior.starts import Starts
from symmpc_ros.solvers.solution import Status
from symmpc_ros.solvers.verdict import GAP, Check

METHOD = "interior-point"
_MOST_ITERATIONS = 150
# The method aims far beyond the check, since a cost that is right says little about cheap inputs.
_NEAR, _EXACT = 1e-8, 1e-18


@dataclass(frozen=True, eq=False)
class Answer:
    status: Status
    z: Array
    """Its inputs are within the box."""
    forces: Array
    check: Check
    conflict: Conflict | None = None


def settle(program: Program, budget: Budget, guess: Array | None = None) -> Answer:
    """Each iteration is charged to the budget, and only between two is the clock read.

    `guess` has the inputs that another method came to. They may show a conflict at once.
    """
    with np.errstate(all="ignore"):
        if guess is not None:
            z = program.centre.copy()
            z[: len(guess), program.structure.nx :] = np.nan_to_num(guess)
            z = program.simulated(program.clipped(z))
            finite = np.isfinite(program.cost(z, program.structure.values(z))[0])
            if finite and (conflict := plain_conflict(program, z)):
                answer = _judged(program, z, None, np.zeros(z.shape[1]))
                return replace(answer, status=Status.INFEASIBLE, conflict=conflict)
        return _Settling(program, budget).run()


def judge(program: Program, z: Array, forces: Array | None) -> Answer:
    """Of another solver's answer, moved onto the dynamics by the step that costs least."""
    with np.errstate(all="ignore"):
        typical, z, structure = Starts(program).typical, program.clipped(z), program.structure
        # The rows that bind stay where they are.
        stiff = np.abs(0.0 if forces is None else forces) / (1e-6 * program.terms(typical) + 1e-300)
        structure.factorise(stiff, np.zeros(structure.nu), 1.0, 1e-10)
        z = z + structure.minimise(np.zeros_like(z), program.defects(z))
        return _judged(program, z, forces, typical)


def _judged(program: Program, z: Array, forces: Array | None, typical: Array) -> Answer:
    z = program.clipped(z)
    check = evidence.check_plan(program, z, forces, typical)
    return Answer(
        check.status, z, np.zeros(len(program.lower)) if forces is None else forces, check
    )


class _Settling:
    def __init__(self, program: Program, budget: Budget) -> None:
        self._program, self._budget, self._starts = program, budget, Starts(program)
        self._best = self._judged(self._starts.free, np.zeros(len(program.lower)))
        self._last = self._best.z

    def run(self) -> Answer:
        program, budget, starts = self._program, self._budget, self._starts
        if self._best.check.passed:
            return self._best
        if not (np.isfinite(starts.free).all() and np.isfinite(starts.scales).all()):
            return self._unsettled(Status.NUMERICAL_ERROR)
        first = starts.balanced(program)
        if answer := self._follow(first):
            return answer
        feasibility = Feasibility(program, starts, budget)
        found = feasibility.decide()
        if found.refuted:
            conflict = feasibility.first_conflict(found)
            answer = self._judged(found.z, found.forces)
            return replace(answer, status=Status.INFEASIBLE, conflict=conflict)
        if found.kept:
            self._keep(self._judged(found.z, 0 * found.forces))
            if self._best.check.passed:
                return self._best
        for method in self._further_starts(first, found.z):
            if answer := self._follow(method):
                return answer
        if budget.is_spent():
            return self._unsettled(budget.status)
        return self._best if self._best.check.feasible else self._unsettled(Status.NUMERICAL_ERROR)

    def _further_starts(self, first: Mehrotra, inside: Array) -> Iterator[Mehrotra]:
        program, starts = self._program, self._starts
        for attempt in range(4):
            if self._budget.is_spent():
                return
            if attempt == 1:
                yield starts.simulated(program, first)
            else:
                yield starts.stiff(program, inside, 1e4 ** max(attempt, 0.5))

    def _follow(self, method: Mehrotra) -> Answer | None:
        """None if the method stalls, or the budget is spent."""
        watch, near = Watch(), list[tuple[Array, Array]]()
        for _ in range(_MOST_ITERATIONS):
            if not self._budget.take():
                break
            method.step()
            if not np.isfinite(method.z).all():
                break
            self._last, gap, shortfall = method.z, method.complementarity, method.shortfall
            sizes = np.maximum(np.abs(method.z).max(axis=0), 1e-4 * self._starts.typical)
            moved = (np.abs(method.change) / sizes.clip(min=1e-300)).max()
            watch.note(method)
            if shortfall < 1e-7 and gap <= GAP * method.cost:
                near.append((method.z, method.forces))
            exact = gap <= _EXACT * method.cost or (moved < 1e-7 and gap <= _NEAR * method.cost)
            done = bool(near) and (exact or watch.waited >= 1 or len(near) > 6)
            if done or watch.stalled or method.cost < 1e-24 * method.first_cost:
                # At the very end rounding may spoil the forces, so the earlier ones get a try.
                for z, forces in reversed(near or [(method.z, method.forces)]):
                    self._keep(self._judged(z, forces))
                    if self._best.check.passed:
                        return self._best
                near.clear()
            if (shortfall < 1e-7 or moved > 0.1) and self._is_endless(method):
                return replace(self._judged(method.z, None), status=Status.UNBOUNDED)
            if watch.stalled or gap < 1e-25 * method.cost * bool(gap):
                break
        return None

    def _is_endless(self, method: Mehrotra) -> bool:
        program, typical = self._program, self._starts.typical
        if program.structure.definite or not program.gradient.any():
            return False
        lengths = np.abs(method.change) / typical
        ray = np.where(lengths > 1e-9 * lengths.max(), method.change, 0.0)
        return evidence.is_endless(program, ray) and (
            Feasibility(program, self._starts, self._budget).decide().kept
        )

    def _judged(self, z: Array, forces: Array | None) -> Answer:
        return _judged(self._program, z, forces, self._starts.typical)

    def _keep(self, answer: Answer) -> None:
        def rank(one: Answer) -> tuple[bool, float]:
            return not one.check.passed, self._program.cost(one.z, values(one.z))[0]

        values = self._program.structure.values
        if answer.check.feasible and (
            not self._best.check.feasible or rank(answer) < rank(self._best)
        ):
            self._best = answer

    def _unsettled(self, status: Status) -> Answer:
        return replace(self._judged(np.nan_to_num(self._last), None), status=status)
